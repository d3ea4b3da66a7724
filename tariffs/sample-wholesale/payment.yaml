# 1. Payment
payment:
  clause: "1.1"
  due_days: 45
  late_fee_clause: "1.2"
  dispute_clause: general terms
