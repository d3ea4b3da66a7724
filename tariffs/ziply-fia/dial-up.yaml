# XVII: modem-based dial-up aggregation. A service is one central office, and its quantity is the channels there.
templates:
  dial-up:
    like: [access-order]
    ordering: {prorated_cancellation: IV.B.6.c.(2), partial_cancellation: IV.B.2.b.(2)}

products:
  dial-up-1:
    title: Dial-up aggregation, option 1
    clause: XVII.E.4.a
    like: [dial-up]
    attributes:
      contract_years: {type: integer, allowed: 4..7, required: true}
      nationwide_channels: {type: integer, required: true, title: "The customer's billed channels in all, which set the tier"}
      beyond_300000: {type: flag, title: "These channels are past the first 300,000 of a seven-year plan"}
    limits:
      - {require: {quantity: 23..}, reason: an office takes 23 ISDN or 24 analog channels at least, clause: XVII.E.4.a.(6)}
      - when: {beyond_300000: "true"}
        require: {contract_years: "7", nationwide_channels: 300001..}
        reason: beyond_300000 needs a seven-year plan with more than 300,000 channels
        clause: XVII.E.4.a.(2)
    charges:
      dial-up-channel: {title: Dial-up channel, bill: monthly-in-advance, rate: dial-up.csv, clause: XVII.E.5.a}

  dial-up-2:
    title: Dial-up aggregation, option 2
    clause: XVII.E.4.b
    like: [dial-up]
    notice: [{days: 60, clause: XVII.E.4.b.(1)(b)}]
    minimum_period: [{months: 36, clause: XVII.E.4.b.(1)(a)}]
    limits: [{require: {quantity: 144..}, reason: an office takes 144 channels at least, clause: XVII.E.1.b}]
    charges:
      # A twelfth of 280.00, to enough places that no bill differs by a cent.
      dial-up-channel: {title: Dial-up channel at 280.00 a year, bill: monthly-in-advance, rate: "23.3333333333", clause: XVII.E.5.b.(1)}
      early-channel-move: {title: Channel moved within the first 60% of the quarter's allowance, bill: request, rate: "25.00", clause: XVII.E.5.b.(2)}
      channel-move: {title: Channel moved, bill: request, rate: "45.00", clause: XVII.E.5.b.(2)}

  dial-up-3:
    title: Dial-up aggregation, option 3
    clause: XVII.E.4.c
    like: [dial-up]
    notice: [{days: 60, clause: XVII.E.4.c.(3)}]
    minimum_period: []
    charges:
      dial-up-channel: {title: Dial-up channel, bill: monthly-in-advance, rate: "19.00", clause: XVII.E.5.c.(1)}
      channel-move: {title: Channel moved, bill: request, rate: "45.00", clause: XVII.E.5.c.(2)}

  packet-switching:
    title: Packet Switching Network Service
    clause: XVII.A
    offer: {withdrawn: true, clause: XVII.A, reason: it closed to orders in 2005 and has since been detariffed}
