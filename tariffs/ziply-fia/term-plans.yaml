# Term and volume plans. Their rates are the rows with a `plan` in the products' tables.
templates:
  closed-in-2017:
    offer: {closed: 2017-11-21, existing_may_add: true}

  movable:
    waivers:
      move: {title: a move within the building or its wire center, clause: VI.F.4}

  high-capacity-plan:
    like: [movable]
    waivers:
      rider: {title: a conversion to an optical rider, clause: XXV.E}

  ds1-plan:
    like: [closed-in-2017, high-capacity-plan]
    clause: VI.F.14
    products: [ds1]
    elements: [access-line]
    offer: {clause: VI.F.14}
    attributes:
      regulator_raised_rates: {type: flag, title: "A rate rise came from the regulator, so it does not free the customer"}
    commitment: {unit: access lines, per: access_lines}
    expiry: {then: renew, grace_days: 60, clause: VI.F.14.l}
    liability:
      clause: VI.F.14.o
      on: plan
      rate_rise: {clause: VI.F.14.p, when: {regulator_raised_rates: "false"}}
    waivers:
      upgrade: {title: an upgrade to a higher speed, clause: VI.F.14.n}
      optical-upgrade: {title: an upgrade to an optical service, clause: VI.F.14.n, still_counts: true}

plans:
  ds1-tvp:
    title: DS1 Term Volume Plan
    like: [ds1-plan]
    terms: 12|24|36|60
    commitment: {least: 2}
    increases: {clause: VI.F.14.e, terms: 24|36|60}
    conversions:
      - {to: [ds1-ettvp], keeps_start: true, clause: VI.F.14.e}
      - {to: [ds1-tvp], when: {beyond: 0..}, clause: VI.F.14.k}
    reviews:
      - clause: VI.F.14.i
        count: last-day
        allowance: 3
        rate: lowest
        months: 4
        reset: {to_count_after_days: 30, clause: "VI.F.14.e, g"}
        buy_down: {days: 30, months: 4, clause: VI.F.14.g}
    liability:
      schedule:
        - {percent: 50, when: {month: 1..12}}
        - {percent: 5, when: {term_months: 24}}
        - {percent: 10, when: {term_months: 36}}
        - {percent: 15, when: {term_months: 60}}

  # A ten-year term is extended two years at a time, by lengthening it.
  ds1-ettvp:
    title: DS1 Eight and Ten Year Term Volume Plan
    like: [ds1-plan]
    terms: 96|120
    commitment: {least: 4000, also_counts: {fiberconnect: 4}}
    increases: {clause: "VI.F.14.e, m", terms: 120|144|168|192|216|240|264|288|312|336|360}
    conversions:
      - {to: [ds1-ettvp], when: {term_change: 1..}, keeps_start: true, clause: VI.F.14.e}
      - {to: [ds1-ettvp, ds1-tvp], when: {beyond: 0..}, clause: VI.F.14.k}
    reviews: [{clause: VI.F.14.i, count: last-day, rate: average, months: 6}]
    minimum_period: {months: 12, elements: [access-line], clause: VI.F.14.h}
    liability:
      schedule: [{percent: 100, when: {own_month: 1..12}}, {percent: 25}]
    waivers:
      upgrade: {still_counts: true}

  ds3-term:
    title: DS3 Minimum Service Period
    clause: VI.F.11.b
    like: [high-capacity-plan]
    products: [ds3]
    terms: 12|36|60|84
    required_months: 12
    expiry: {then: renew, grace_days: 60, clause: VI.F.11.c}
    conversions:
      - {to: [ds3-term], when: {term_change: 1..}, clause: VI.F.11.b}
      - {to: [ds3-tvp], clause: VI.F.19.b.(2)}
    liability:
      clause: VI.F.11.e
      on: service
      own_term: true
      schedule:
        - {percent: 20, when: {renewed: "true"}}
        - {percent: 45, when: {month: 1..12}}
        - {percent: 30, when: {month: 13..24}}
        - {percent: 25, when: {month: 25..36}}
        - {percent: 20}
      rate_rise: {percent: 10, clause: VI.F.11.d}
      cap: {begun_by: 1992-09-17, when: {term_months: 36..}, terms: [12, 36, 60, 84], clause: VI.F.11.e}
    waivers:
      upgrade: {title: an upgrade to a higher speed, clause: VI.F.11.g}

  ds3-tvp:
    title: DS3 Term Volume Plan
    clause: VI.F.19
    like: [closed-in-2017, high-capacity-plan]
    products: [ds3]
    when: {system: individual}
    elements: [access-line]
    terms: 36|60|84
    offer: {clause: VI.F.19}
    attributes:
      time_in_service_credit: {type: flag, title: The customer asked for the credit at enrolment}
      conversion_credit: {type: integer, allowed: 0..84, title: Months of credit for an earlier plan; by default all that it ran}
    commitment: {unit: access lines, per: access_lines, least: 20}
    expiry: {then: renew, grace_days: 60, clause: VI.F.19.i}
    increases: {clause: VI.F.19.g.(1)}
    conversions: [{to: [ds3-tvp], when: {term_change: 0..}, credits_time: true, clause: VI.F.19.h.(1)}]
    reviews:
      - clause: VI.F.19.f
        count: month-ends
        allowance: 3
        whole_units: true
        rate: predominant
        months: 12
        reset: {over_percent: 30, adds_percent: 50, clause: VI.F.19.e.(5)}
        buy_down: {days: 30, percent: 20, clause: VI.F.19.g.(3)}
    minimum_period: {months: 12, elements: [access-line], clause: VI.F.19.m}
    liability:
      clause: VI.F.19.k
      on: plan
      schedule: [{percent: 100, when: {month: 1..12}}, {percent: 15}]
      time_credits:
        - {months: 12, when: {time_in_service_credit: "true", oldest_months: 36.5.., term_months: 60..}, clause: VI.F.19.k.(2)}
        - {months: 6, when: {time_in_service_credit: "true", oldest_months: 24..}, clause: VI.F.19.k.(2)}
      rate_rise: {percent: 8, inclusive: true, within_days: 30, clause: VI.F.19.l.(2)}
    waivers:
      upgrade: {title: an upgrade to an equal or higher speed, clause: VI.F.19.j, still_counts: true}

  opp:
    title: Optional Payment Plan
    clause: VI.F.12
    like: [closed-in-2017, movable]
    products: [dds, ft1, fiberconnect]
    elements: [access-line]
    terms: 12|36|60
    offer: {clause: VI.F.12}
    expiry: {then: renew, clause: VI.F.12.c}
    notice: {days: 30, clause: VI.F.12.d}
    service_notice: {days: 30, clause: VI.F.12.d}
    conversions: [{to: [opp], when: {beyond: 0..}, clause: VI.F.12.b}]
    liability:
      clause: VI.F.12.f
      on: service
      own_term: true
      schedule:
        - {percent: 50, when: {month: 1..12}}
        - {percent: 10, when: {term_months: 36}}
        - {percent: 20, when: {term_months: 60}}
      rate_rise: {clause: VI.F.12.g}
    waivers:
      upgrade: {title: an upgrade to a higher speed, clause: "VI.F.12.e, h, i"}

  # The tariff has no charge for leaving early, only the review. An extension is a new subscription.
  rsp:
    title: Rate Stability Plan
    clause: VI.F.13
    products: [voiceband, dds]
    when: {wires: "!2"}
    elements: [access-line]
    terms: 36|60
    offer: {closed: 2013-09-07, existing_may_add: true, clause: VI.F.13}
    attributes:
      extension: {type: flag, title: The subscription is the extension option (RSP-EX)}
    commitment: {unit: access lines, per: access_lines, least: 500}
    expiry: {then: end, grace_months: 1, clause: VI.F.13.f.(2)(a)}
    increases: {clause: VI.F.13.c.(2)}
    reviews:
      - when: {extension: "false"}
        clause: VI.F.13.c.(4)
        count: last-day
        allowance: 2
        rate: unweighted
        months: 1
        buy_down: {days: 30, months: 1, clause: VI.F.13.c.(2)}
      - when: {extension: "true"}
        clause: VI.F.13.f.(2)(d)(i)
        count: last-day
        allowance: 25
        rate: unweighted
        months: 1
        on_termination: VI.F.13.f.(2)(d)(ii)
        buy_down: {days: 0, months: 1, percent: 0, clause: VI.F.13.f.(2)(d)(ii)}
    discounts:
      stable-rate: {title: Rate held, elements: [access-line], holds_rate: true, clause: VI.F.13.f.(1)}
    waivers:
      upgrade: {title: an upgrade to a high capacity service, clause: VI.F.13.f.(3), still_counts: true}

  e1-term:
    title: E1 Minimum Service Period
    clause: VI.F.15
    like: [movable]
    products: [e1]
    terms: 12|36|60
    expiry: {then: continue, clause: VI.F.15.b}
    increases: {clause: VI.F.15.a, terms: 36|60}
    conversions: [{to: [e1-term], when: {term_change: 1..}, keeps_start: true, clause: VI.F.15.a}]
    liability:
      clause: VI.F.15.d
      on: service
      own_term: true
      schedule:
        - {percent: 50, when: {month: 1..12}}
        - {percent: 35, when: {month: 13..24}}
        - {percent: 30, when: {month: 25..36}}
        - {percent: 25, when: {month: 37..48}}
        - {percent: 20}
      rate_rise: {percent: 10, clause: VI.F.15.c}

  video-tcp:
    title: Video Term Commitment Plan
    clause: VI.F.8.b.(1)(b)
    like: [closed-in-2017, movable]
    products: [video-switched, video-dedicated]
    terms: 12|24|36|60
    offer: {clause: VI.F.8.b.(1)(b)}
    expiry: {then: renew, clause: VI.F.8.b.(1)(b)(iii)}
    notice: {days: 30, clause: VI.F.8.b.(1)(b)(iv)}
    service_notice: {days: 30, clause: VI.F.8.b.(1)(b)(iv)}
    conversions: [{to: [video-tcp], when: {beyond: 0..}, clause: VI.F.8.b.(1)(b)(ii)}]
    liability:
      clause: VI.F.8.b.(1)(b)(vi)
      on: service
      own_term: true
      schedule:
        - {percent: 50, when: {month: 1..12}}
        - {percent: 10, when: {term_months: 24|36}}
        - {percent: 20, when: {term_months: 60}}
      rate_rise: {clause: VI.F.8.b.(1)(b)(vii)}
    waivers:
      upgrade: {title: an upgrade to digital video, clause: VI.F.8.b.(1)(b)(v)}

  # A rider's first year is owed as its minimum period, which no waiver lifts.
  rider-term:
    title: Optical Rider Term Plan
    clause: XXV.G
    products: [ds1-rider, ds3-rider]
    terms: 12|24|36|60|84
    expiry: {then: continue, clause: XXV.H}
    conversions: [{to: [rider-term], when: {term_change: 0..}, clause: XXV.I.2.b}]
    liability:
      clause: XXV.I.1
      on: service
      own_term: true
      schedule: [{percent: 100, when: {month: 1..24}}, {percent: 25}]
    waivers:
      upgrade: {title: an upgrade to a higher capacity, clause: XXV.I.2.a}

  # Services that are added later end with the plan (XII.H.1.c.(3)).
  federal-term:
    title: Federal Payment Plan
    clause: XII.H.1.c
    products: [ds1, dds, voiceband]
    when: {wires: "!2"}
    elements: [access-line]
    terms: 36|60|72..180
    expiry: {then: end, grace_days: 90, clause: XII.H.1.c.(7)}
    increases: {clause: XII.H.1.c.(7), terms: 60|72..180}
    liability:
      clause: XII.H.1.c.(10)
      on: service
      schedule: [{percent: 20, when: {ended_in: 1..36}}, {percent: 10}]
    waivers:
      rebid: {title: a rebid of the government's contract, clause: XII.H.1.c.(4)}
      closure: {title: a mandated site closing, clause: XII.H.1.c.(5)}
      move: {title: a move that keeps as many services, clause: XII.H.1.c.(6)}
      upgrade: {title: an upgrade to a higher speed, clause: XII.H.1.c.(9)}

  # A shortfall is counted twice: in unit-months over the year, and in units in its last month.
  switched-ds1-term:
    title: Switched Access DS1 Optional Payment Plan
    clause: V.E.6
    products: [ds1-entrance-facility]
    elements: [entrance-facility]
    terms: 12|24|36|48|60
    offer: {closed: 2004-01-01, clause: V.E.6}
    commitment: {unit: entrance facilities}
    expiry: {then: end, clause: V.E.6}
    notice: {days: 30, next_month: true, clause: V.E.6}
    service_notice: {days: 30, next_month: true, clause: V.E.6}
    reviews:
      - {clause: V.E.6, count: month-ends, rate: average, percent: 20, on_termination: V.E.6, due_after_months: 3}
      - {clause: V.E.6, count: last-day, rate: average, months: 1, percent: 20, on_termination: V.E.6, due_after_months: 3}
    liability:
      clause: V.E.6
      on: plan
      on_commitment: true
      schedule: [{percent: 100, when: {ended_in: 1..6, term_months: 24..}}]
      most_months: 6
      repays: {terms: [24, 36, 48, 60], round_up: true, clause: V.E.6}
      rate_rise: {clause: V.E.6}
    discounts:
      rate-cap: {title: Rate cap, elements: [entrance-facility], holds_rate: true, clause: V.E.6}
    waivers:
      upgrade: {title: an upgrade to a higher speed, clause: V.E.6, still_counts: true}
