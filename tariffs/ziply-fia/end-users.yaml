# XIV and XIII.D.5: the monthly charges on local lines. The quantity is the lines or ISDN arrangements.
products:
  common-line:
    title: End user common line
    clause: XIV
    attributes:
      line:
        title: The class of line. A dormitory Centrex line is a residence line (XIV.J.3)
        allowed: primary-residence|non-primary-residence|single-line-business|multiline-business|centrex|payphone|isdn-bri|isdn-pri
        required: true
      lifeline: {type: flag, title: The subscriber has Lifeline assistance}
      exchange: {title: "The exchange's name, which sets a residence's recovery charge in Oregon"}
    notice: [{business_days: 2, clause: IV.B.2.c}]
    minimum_period: [{months: 1, clause: IV.B.4.a}]
    limits:
      - {when: {lifeline: "true"}, require: {line: primary-residence}, reason: Lifeline is only for a primary residence line, clause: XIV.J.2}
    charges:
      common-line: {title: End user common line, bill: monthly-in-advance, rate: common-line.csv, tags: [universal-service], clause: XIV.K}
      access-recovery:
        title: Access recovery charge
        bill: monthly-in-advance
        when: {lifeline: "false"}
        rate: access-recovery.csv
        tags: [universal-service]
        clause: XIV.K.2
      isdn-port:
        title: ISDN line port
        bill: monthly-in-arrears
        when: {line: isdn-bri|isdn-pri}
        rate: common-line.csv
        tags: [universal-service]
        clause: VII.N.2

  # On the account of the presubscribed carrier, or of an end user who has none. Payphone lines pay nothing.
  presubscribed-line:
    title: Presubscribed interexchange carrier charge
    clause: XIII.D.5
    attributes:
      line: {allowed: multiline-business|isdn-pri|centrex, required: true}
      centrex_lines: {type: integer, highest: [quantity], title: "Lines in the whole Centrex group, if not the quantity"}
    minimum_period: [{months: 1, clause: IV.B.4.a}]
    charges:
      presubscribed-line: {title: Presubscribed carrier charge, bill: monthly-in-advance, rate: presubscription.csv, tags: [universal-service], clause: XIII.D.5.b}

  # Sent to the account that pays: VII.E says which, and which changes are free.
  carrier-change:
    title: Change of presubscribed carrier
    clause: VII.E.13
    attributes:
      manual: {type: flag, title: "Requested in person, by fax or in writing"}
      with_intralata: {type: flag, title: The same order changes the line's intraLATA carrier}
    charges:
      carrier-change: {title: Change of presubscribed carrier, bill: request, rate: presubscription.csv, tags: [universal-service], clause: VII.E.13.b}
