# 6. Wholesale voice
products:
  sip-trunk:
    title: SIP trunk
    clause: "6"
    usage:
      clause: "6.1"
      per_call:
        deck: {file: sip-trunk.csv}
        round_cost: {places: 4, direction: up}
      thresholds:
        - {of: {seconds: ..6}, percent: 15, count: calls, sets: {many_short_calls: true}, clause: "6.3"}
    charges:
      calls: {title: Calls, bill: usage, rate: sip-trunk.csv, clause: "6.2"}
      short-calls:
        title: Calls of six seconds or less
        bill: usage
        when: {many_short_calls: true, seconds: ..6}
        per: [calls]
        rate: 0.01
        clause: "6.3"

examples:
  one call in two is short:
    opened: 2025-01-01
    events:
      - [2024-12-01, service.installed, {service: trunk-1, product: sip-trunk}]
      - [2025-01-10T09:00, usage.recorded, {service: trunk-1, called: "+33639980000", seconds: 61}]
      - [2025-01-10T10:00, usage.recorded, {service: trunk-1, called: "+33639980001", seconds: 5}]
    bills:
      2025-02-01: {usage: 0.20}  # 66 and 30 seconds at 0.12 a minute, and 0.01 for the short call
