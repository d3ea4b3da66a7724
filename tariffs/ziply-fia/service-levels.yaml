# III.H.1, III.H.2.a and III.H.4: the credits that need no subscription.
templates:
  outage-limits:
    service_levels:
      cap: III.H.1.a.(1)
      least: {amount: "1.00", clause: III.H.4.b.(13)}
      outage_exclusions:
        customer: III.H.4.b.(2)
        third_party: III.H.4.b.(3)
        no_access: III.H.4.b.(4)
        maintenance: III.H.4.b.(5)-(6)
        force_majeure: III.H.4.b.(12)

  access-order:
    like: [outage-limits]
    attributes:
      special_construction: {type: flag, title: The installation needs special construction}
    service_levels:
      delay_exclusions:
        customer: III.H.4.a.(1)
        third_party: III.H.4.a.(2)
        no_access: III.H.4.a.(3)
        force_majeure: III.H.4.a.(15)
      excluded_orders:
        changed: {when: {changed: "true"}, reason: the customer changed the order, clause: III.H.4.a.(4)}
        held: {when: {held: "true"}, reason: the customer was not ready to accept the service, clause: III.H.4.a.(6)}
        meet-point: {when: {billing_percent: "!100|false"}, reason: another company provides part of the service, clause: III.H.4.a.(7)}
        construction: {when: {special_construction: "true"}, reason: the order needed special construction, clause: III.H.4.a.(10)}
        individual-case: {when: {product: individual-case|switched-individual-case|ds1c|ds3c|wideband-analog}, reason: the service is priced case by case, clause: III.H.4.a.(11)}
        interconnection: {when: {product: cross-connect|switched-cross-connect|physical-collocation|virtual-collocation|splice-terminal|optical-termination}, reason: the order is for expanded interconnection, clause: III.H.4.a.(16)}
      credits:
        missed-date:
          title: Missed service date refund
          clause: III.H.1.b.(1)
          measure: business-days-late
          capped: false
          ladder: [{installation: true}]

  half-hourly-credit:
    like: [outage-limits]
    service_levels:
      credits:
        interruption:
          title: Interruption credit
          clause: III.H.1.a.(1)(a)
          measure: outage-minutes
          causes: [company, force_majeure]
          ladder: [{at_least: 30, every: 30, remainder: 16, parts: 1440}]

  # Audio and video. Each product puts its own rate in place of the half-hourly one.
  five-minute-credit:
    like: [half-hourly-credit]
    service_levels:
      joining: {within_seconds: 300, least_seconds: 30}

  special-access:
    like: [half-hourly-credit]
    service_levels:
      credits:
        out-of-service:
          title: Out-of-service credit
          clause: III.H.1.a.(1)(c)
          measure: outage-minutes
          when: {product: "!video-switched|video-dedicated|data-transmission|individual-case|ds1c|ds3c|wideband-analog"}
          causes: [company, force_majeure]
          grandfathered: 2006-06-01
          once_a: month
          ladder: [{above: 30, percent: 100, most: "200.00"}]
        guarantee:
          title: Service guarantee credit
          clause: III.H.1.a.(1)(d)
          measure: outage-minutes
          when: {product: voiceband|program-audio|video-switched|video-dedicated|dds|ds1|ds3}
          once_a: month
          unless: out-of-service
          ladder:
            - {when: {product: voiceband}, at_least: 240, amount: "20.00"}
            - {when: {product: program-audio, top_hertz: 3500}, at_least: 240, amount: "10.00"}
            - {when: {product: program-audio, top_hertz: 5000}, at_least: 240, amount: "15.00"}
            - {when: {product: program-audio, top_hertz: 8000}, at_least: 240, amount: "20.00"}
            - {when: {product: program-audio, top_hertz: 15000}, at_least: 240, amount: "25.00"}
            - {when: {product: video-switched|video-dedicated}, at_least: 240, amount: "100.00"}
            - {when: {product: dds, kbps: 2.4}, at_least: 240, amount: "40.00"}
            - {when: {product: dds, kbps: 4.8}, at_least: 240, amount: "45.00"}
            - {when: {product: dds, kbps: 9.6}, at_least: 240, amount: "50.00"}
            - {when: {product: dds, kbps: 19.2}, at_least: 240, amount: "55.00"}
            - {when: {product: dds, kbps: 56}, at_least: 240, amount: "60.00"}
            - {when: {product: dds, kbps: 64}, at_least: 240, amount: "65.00"}
            - {when: {product: ds1}, at_least: 240, amount: "160.00"}
            - {when: {product: ds3}, at_least: 240, amount: "400.00"}

  optical-rider:
    attributes:
      connected: {type: flag, title: The rider carries part of a DS1 or DS3 special access circuit (XXV.C)}
    service_levels:
      credits:
        rider-availability:
          title: Rider availability credit
          clause: III.H.2.a.(2)
          measure: availability-percent
          when: {connected: "false"}
          of: [appearance]
          claim_days: 60
          capped: false
          ladder: [{below: "99.999", percent: 25}]
        rider-repair:
          title: Rider repair time credit
          clause: III.H.2.a.(3)
          measure: repair-hours
          threshold: "2.5"
          when: {connected: "false"}
          of: [appearance]
          claim_days: 60
          capped: false
          ladder: [{above: "2.5", percent: 25}]

  tv1:
    like: [five-minute-credit]
    service_levels:
      credits:
        interruption:
          clause: III.H.1.a.(1)(b)
          doubt: the clause promises full-time video a credit and prints no rate for it, so this is the rate of monthly audio
          measure: outage-seconds
          ladder: [{at_least: 30, every: 300, remainder: 1, parts: 8640}]

  switched-facility:
    like: [half-hourly-credit]
    service_levels:
      credits:
        out-of-service:
          title: Out-of-service credit
          clause: III.H.1.a.(1)(g)
          measure: outage-minutes
          causes: [company, force_majeure]
          once_a: month
          ladder: [{above: 30, percent: 100, most: "200.00"}]

  switched-calls:
    service_levels:
      credits:
        isolation:
          title: NXX isolation credit
          clause: III.H.1.a.(1)(f)
          measure: outage-minutes
          when: {nxx_isolation: "true"}
          causes: [company, force_majeure]
          once_a: month
          ladder: [{at_least: 30, minutes: 300}]

  may-be-unmeasured:
    service_levels:
      credits:
        assumed-usage:
          title: Interruption credit on assumed minutes
          clause: III.H.1.a.(1)(e)
          measure: outage-minutes
          when: {unmeasured: "true"}
          causes: [company, force_majeure]
          assumed_usage: true
          ladder: [{at_least: 1440, every: 1440, remainder: 780, parts: 30}]

  signaling-credit:
    like: [half-hourly-credit]
    service_levels:
      credits:
        interruption: {clause: III.H.1.a.(1)(h)}

  optical-service:
    service_levels:
      excluded_orders:
        optical: {when: {}, reason: the order is for a service of Section XXI, clause: III.H.4.a.(17)}

  # Any outage of more than a second means that the ring failed to switch. The period's cap holds a series to one month.
  ring-credit:
    service_levels:
      credits:
        ring:
          title: Ring protection credit
          clause: III.H.1.a.(1)(i)
          measure: outage-seconds
          ladder: [{above: 1, percent: 100}]

  whole-month-credit:
    service_levels:
      credits:
        whole-month: {title: Optical service credit, measure: outage-seconds, once_a: period}

  ethernet-private-line:
    like: [whole-month-credit]
    service_levels:
      credits:
        whole-month:
          clause: III.H.1.a.(1)(k)
          ladder:
            - {when: {protected: "true"}, above: 60, percent: 100}
            - {when: {protected: "false"}, above: 14400, percent: 100}

  dial-up:
    service_levels:
      credits:
        availability: {title: Availability credit, measure: availability-percent, averaged: true, capped: false}

products:
  ccs7-link: {like: [signaling-credit]}
  ss7-transport: {like: [signaling-credit]}

  program-audio:
    like: [five-minute-credit]
    attributes:
      top_hertz: {type: integer, allowed: 3500|5000|8000|15000, title: "The top of the band, which sets the guarantee credit"}
    service_levels:
      credits:
        interruption:
          clause: III.H.1.a.(1)(b)(i)
          measure: outage-seconds
          ladder: [{at_least: 30, every: 300, remainder: 1, parts: 8640}]

  part-time-audio:
    like: [five-minute-credit]
    service_levels:
      credits:
        interruption:
          clause: III.H.1.a.(1)(b)(ii)
          when: {element: daily-line|daily-transport}
          measure: outage-seconds
          ladder: [{at_least: 30, every: 300, remainder: 1, parts: 288}]

  part-time-video:
    like: [five-minute-credit]
    service_levels:
      credits:
        interruption:
          when: {element: daily-line|daily-port|daily-dedicated-line}
          clause: III.H.1.a.(1)(b)
          doubt: the clause promises daily video a credit and prints no rate for it, so this is the rate of daily audio
          measure: outage-seconds
          ladder: [{at_least: 30, every: 300, remainder: 1, parts: 288}]

  temporary-video:
    like: [five-minute-credit]
    service_levels:
      credits:
        interruption:
          clause: III.H.1.a.(1)(b)(iii)
          when: {element: hop}
          measure: outage-seconds
          ladder: [{at_least: 30, every: 300, remainder: 1, parts: 12}]

  federal-optical:
    like: [ring-credit]
    attributes:
      ring: {type: flag, title: The transport is on-net and on a ring that the company's surveillance system watches}
    service_levels:
      credits:
        interruption: {when: {ring: "false"}}
        ring: {when: {ring: "true"}}

  optical-ring: {like: [ring-credit]}

  dsots-node:
    like: [whole-month-credit]
    service_levels:
      credits:
        whole-month: {clause: III.H.1.a.(1)(j), measure: outage-minutes, ladder: [{at_least: 240, percent: 100}]}

  dsots-channel:
    like: [whole-month-credit]
    service_levels:
      credits:
        whole-month: {clause: III.H.1.a.(1)(j), when: {protected: "true"}, ladder: [{above: 60, percent: 100}]}

  sonet-ring-node:
    like: [whole-month-credit]
    service_levels:
      credits:
        whole-month:
          clause: III.H.1.a.(1)(l)
          doubt: the clause opens with the name of the service in (j), and goes on to speak of the Dedicated SONET Ring
          ladder: [{above: 60, percent: 100}]

  sonet-entrance-facility:
    like: [half-hourly-credit, whole-month-credit]
    service_levels:
      credits:
        whole-month: {clause: III.H.1.a.(1)(m), measure: outage-minutes, ladder: [{at_least: 60, percent: 100}]}

  dial-up-1:
    service_levels:
      credits:
        availability: {clause: XVII.E.4.a.(9), ladder: [{below: "95", percent: 40}]}

  dial-up-2:
    service_levels:
      credits:
        availability: {clause: XVII.E.4.b.(5), ladder: [{below: "99.9", percent: 40}]}

  dial-up-3:
    service_levels:
      credits:
        availability: {clause: XVII.E.4.c.(5), ladder: [{below: "95", percent: 40}]}

  # A major fraction of a day is 13 hours, as in III.H.1.a.(1)(e).
  common-line:
    service_levels:
      cap: III.H.1.a.(1)
      outage_exclusions: {customer: III.H.4.b.(2), third_party: III.H.4.b.(3), no_access: III.H.4.b.(4), maintenance: III.H.4.b.(5)-(6)}
      credits:
        interruption:
          title: Interruption credit
          clause: XIV.I.5
          measure: outage-minutes
          causes: [company, force_majeure]
          of: [common-line]
          ladder: [{at_least: 1440, every: 1440, remainder: 780, parts: 30}]
