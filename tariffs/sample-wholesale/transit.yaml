# 4. Burstable IP transit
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

examples:
  a port bursts above its commitment:
    opened: 2025-01-01
    events:
      - [2024-12-01, service.installed, {service: t1, product: transit, attributes: {commit_mbps: 500}}]
      - [2025-01-10, usage.metered, {service: t1, meter: in, quantity: 410}]
      - [2025-01-10, usage.metered, {service: t1, meter: out, quantity: 619.2}]
    bills:
      2025-02-01: {recurring: 1000.00, usage: 180.00}  # January and February; 120 Mbps x 1.50
