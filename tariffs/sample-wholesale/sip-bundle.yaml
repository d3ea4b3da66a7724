# 7. SIP bundles
products:
  sip-bundle:
    title: SIP bundle
    clause: "7"
    like: [one-month-minimum]
    usage:
      per_call: {initial_seconds: 60, increment_seconds: 60}
      clause: "7.1"
    charges:
      bundle: {title: SIP bundle, bill: monthly-in-advance, rate: 25.00, clause: "7.1"}
      further-minutes: {title: Minutes beyond the bundle, bill: usage, free: 1000, rate: 0.015, clause: "7.1"}
