# XVII: modem-based dial-up aggregation. A service is one central office, and its quantity is the channels there.
templates:
  dial-up:
    like: [access-order, prorated-cancellation]

products:
  dial-up-1:
    title: Dial-up aggregation, option 1
    clause: XVII.E.4.a
    like: [dial-up]
    attributes:
      nationwide_channels: {type: integer, required: true, title: "The customer's billed channels in all, which set the tier"}
      beyond_300000: {type: flag, title: "These channels are past the first 300,000 of a seven-year plan"}
    limits:
      - {require: {quantity: 23..}, reason: an office takes 23 ISDN or 24 analog channels at least, clause: XVII.E.4.a.(6)}
      - when: {beyond_300000: "true"}
        require: {nationwide_channels: 300001..}
        reason: beyond_300000 needs more than 300,000 channels nationwide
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

plans:
  dial-up-term:
    title: Dial-up aggregation rate plan
    clause: XVII.E.4.a
    products: [dial-up-1]
    terms: 48|60|72|84
    expiry: {then: continue, clause: XVII.E.4.a.(10)(a)}
    increases: {terms: 60|72|84, clause: XVII.E.4.a.(10)(b)-(d)}
    liability:
      clause: XVII.E.4.a.(11)
      "on": service
      schedule: [{percent: 50}]
      rate_rise: {clause: XVII.E.4.a.(12)}
    waivers:
      allowance: {title: The channels are within the 2% that a quarterly review allows, clause: XVII.E.4.a.(5)}
      availability: {title: The office was available for under 95% of a month, clause: XVII.E.4.a.(9)}
      option-3: {title: The channels convert to option 3, clause: XVII.E.4.c.(4)(a)}
