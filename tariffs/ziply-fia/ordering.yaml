# Section IV: the terms that products share.
templates:
  access-order:
    notice: [{business_days: 2, clause: IV.B.2.c}]
    minimum_period: [{months: 1, clause: IV.B.4.a}]
    charges:
      date-change: {title: Service date change, bill: date-change, flat: true, rate: order-changes.csv, clause: IV.B.2.a}
      expedite: {title: Expedited order, bill: expedite, flat: true, rate: order-changes.csv, clause: IV.B.2.e}

  dedicated-order:
    like: [access-order]
    ordering:
      acceptance: {days: 30, may_bill: true, clause: IV.B.6.a}
    charges:
      design-change: {title: Design change, bill: design-change, flat: true, rate: "150.00", clause: VI.G.1}

  prorated-cancellation:
    ordering:
      cancellation:
        - percent_of: {installation-charges: 100}
          prorated: true
          in_full: [order-charges]
          clause: IV.B.6.c.(2)
          partial_clause: IV.B.2.b.(2)

  special-access:
    like: [dedicated-order, prorated-cancellation]

  # VI.F.9, for a service of one channel: once for two points, and once more for each further access line.
  channel-surcharge:
    attributes:
      surcharge_exempt: {type: flag, title: The customer has certified every channel exempt}
    charges:
      special-access-surcharge:
        title: Special access surcharge
        bill: monthly-in-advance
        kind: surcharge
        when: {surcharge_exempt: "false"}
        per: [access_lines]
        free: 1
        least: 1
        rate: "25.00"
        clause: VI.F.9

  # A product that takes this sets `units` to its voiceband equivalents.
  special-access-surcharge:
    attributes:
      surcharge_exempt: {type: flag, title: The customer has certified every channel exempt}
      exempt_channels: {type: integer, title: Channels of each circuit that are certified exempt}
    charges:
      special-access-surcharge:
        title: Special access surcharge
        bill: monthly-in-advance
        kind: surcharge
        when: {surcharge_exempt: "false"}
        less: exempt_channels
        rate: "25.00"
        clause: VI.F.9
