# 5. Cloud ports
products:
  cloud-port:
    title: Cloud port
    clause: "5"
    like: [one-month-minimum]
    meters:
      gb-out: {unit: GB}
    charges:
      port: {title: Cloud port, bill: monthly-in-advance, rate: 200.00, clause: "5.1"}
      data-out:
        title: Data sent
        bill: usage
        meters: [gb-out]
        free: 1000
        rate: 0.02
        graduated:
          - {above: 10000, rate: 0.01}
        clause: "5.2"

examples:
  a cloud port sends 12,000 GB:
    opened: 2025-01-01
    events:
      - [2024-12-01, service.installed, {service: p1, product: cloud-port}]
      - [2025-01-10, usage.metered, {service: p1, meter: gb-out, quantity: 7000}]
      - [2025-01-20, usage.metered, {service: p1, meter: gb-out, quantity: 5000}]
    bills:
      2025-02-01: {recurring: 400.00, usage: 200.00}  # 9,000 x 0.02 + 2,000 x 0.01
