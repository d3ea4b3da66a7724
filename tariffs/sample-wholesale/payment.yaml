# 1. Payment
payment:
  clause: "1.1"
  due: {days: 45}
  late_fee: {method: flat, percent: 1.5, clause: "1.2"}
  dispute_clause: general terms

examples:
  a bill that is part paid draws a fee on the rest:
    opened: 2025-01-01
    events:
      - [2024-01-01, service.installed, {service: wave-1, product: wave}]
      - [2025-03-18, payment.received, {payment: first, amount: 3000.00}]
    bills:
      2025-03-01: {recurring: 2000.00}
      2025-04-01: {recurring: 2000.00, late_fee: 15.00}
