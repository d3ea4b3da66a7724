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
