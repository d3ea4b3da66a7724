# 1. Payment
payment:
  clause: "1.1"
  due: {days: 45}
  late_fee: {method: flat, percent: 1.5, clause: "1.2"}
  dispute_clause: general terms
