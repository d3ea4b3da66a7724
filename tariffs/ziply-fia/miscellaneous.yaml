# The rest of section VII. Monthly charges are billed in arrears (III.D.1.c).
products:
  # The quantity is the circuits.
  service-priority:
    title: Telecommunications Service Priority
    clause: VII.D
    attributes:
      restoration: {type: flag, title: The circuits have a restoration priority}
    minimum_period: [{months: 1, clause: VII.D.4}]
    charges:
      priority-installation: {title: Service priority establishment, bill: installation, rate: "14.50", clause: VII.D.7.d}
      priority-change: {title: Change of priority level, bill: request, rate: "14.50", clause: VII.D.7.a}
      restoration-priority: {title: Restoration priority, bill: monthly-in-arrears, when: {restoration: "true"}, rate: "4.90", clause: VII.D.7.e}

  call-screening:
    title: Selective class of call screening
    clause: VII.L
    attributes:
      options: {type: integer, allowed: 1..2, default: "1", title: Screening options on each line}
    charges:
      call-screening: {title: Call screening, bill: monthly-in-arrears, per: [options], rate: miscellaneous.csv, clause: VII.L.2}

  answer-supervision:
    title: Answer supervision
    clause: VII.M
    charges:
      answer-supervision: {title: Answer supervision, bill: monthly-in-arrears, rate: miscellaneous.csv, clause: VII.M.2}

  span-power:
    title: DS1 span power
    clause: VII.Q
    charges:
      span-power: {title: DS1 span power, bill: monthly-in-arrears, rate: "71.00", clause: VII.Q}
      span-power-installation: {title: DS1 span power installation, bill: installation, rate: "340.00", clause: VII.Q}

  call-blocking:
    title: Call blocking
    clause: VII.J-K
    attributes:
      first_request: {type: flag, title: The customer's first request to block 900 calls}
    charges:
      international-blocking: {title: International blocking, bill: request, rate: "19.95", clause: VII.J}
      900-blocking: {title: Blocking of 900 calls, bill: request, when: {first_request: "false"}, rate: "5.00", clause: VII.K}

  # Send each processing fee once for a state and calendar year.
  customer-records:
    title: End user lists, names and addresses
    clause: VII.G-I
    charges:
      snapshot-order: {title: Snapshot list order, bill: request, rate: "75.00", clause: VII.G.5.b}
      snapshot-listing: {title: Snapshot listings, bill: request, rate: "0.05", clause: VII.G.5.b}
      name-search: {title: Billing name and address searches, bill: request, rate: "0.14", clause: VII.H.3.a}
      name-processing: {title: Billing name and address processing fee, bill: request, rate: "50.00", clause: VII.H.3.a}
      data-record: {title: Data gathering records, bill: request, rate: "0.18", clause: VII.H.3.b}
      data-processing: {title: Data gathering processing fee, bill: request, rate: "75.00", clause: VII.H.3.b}
      denial-notice: {title: Denial or restoral notices, bill: request, rate: "0.10", clause: VII.I.5}

  # Install it on the earliest subscription date under this tariff or Tariff 4 or 5, which starts the ramp-up.
  call-signaling:
    title: Call management signaling
    clause: VII.S
    charges:
      call-signal: {title: Call signals, bill: request, kind: usage, rate: "0.014", clause: VII.S.5}
      signal-elsewhere: {title: "Call signals under Tariffs 4 and 5, which count toward the minimum", bill: request, kind: usage, rate: "0", clause: VII.S.4}
    minimums:
      signal-minimum:
        title: Call signals short of the minimum
        clause: VII.S.4
        elements: [call-signal, signal-elsewhere]
        units: 1000000
        after_months: 12
        pooled: true

  # One month's shortfall, for an account that has no call-signaling service installed.
  call-signaling-minimum:
    title: The monthly minimum of call management signaling
    clause: VII.S.4
    attributes:
      all_signals: {type: integer, required: true, title: "The month's call signals under this tariff and Tariffs 4 and 5"}
    charges:
      signal-shortfall: {title: Call signals short of the minimum, bill: request, kind: shortfall, flat: true, units: 1000000, less: all_signals, rate: "0.014", clause: VII.S.4}

  portability-fee:
    title: The number portability fee
    clause: VII.O.1
    offer: {withdrawn: true, clause: VII.O.1, reason: "its recovery ended in 2004, and for wireless in 2005"}

  payphone-digits:
    title: The payphone coding digits charge
    clause: VII.P
    offer: {withdrawn: true, clause: VII.P, reason: its recovery ended in 2002}
