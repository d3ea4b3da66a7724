# 4, 5 and 7. Products that are billed by a meter
products:
  transit:
    title: Burstable IP transit
    clause: "4"
    like: [one-month-minimum]
    attributes:
      commit_mbps: {type: number, required: true, title: The committed rate in Mbps}
    meters:
      in: {unit: Mbps, measure: percentile, percentile: 95}
      out: {unit: Mbps, measure: percentile, percentile: 95}
    charges:
      commitment: {title: Committed bandwidth, bill: monthly-in-advance, per: [commit_mbps], rate: 1.00, clause: "4.1"}
      burst:
        title: Bandwidth above the commitment
        bill: usage
        meters: [in, out]
        take: higher
        less: commit_mbps
        block: 1
        rate: 1.50
        clause: "4.2"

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

examples:
  a cloud port sends 12,000 GB:
    opened: 2025-01-01
    events:
      - [2024-12-01, service.installed, {service: p1, product: cloud-port}]
      - [2025-01-10, usage.metered, {service: p1, meter: gb-out, quantity: 7000}]
      - [2025-01-20, usage.metered, {service: p1, meter: gb-out, quantity: 5000}]
    bills:
      2025-02-01: {recurring: 400.00, usage: 200.00}  # 9,000 x 0.02 + 2,000 x 0.01
