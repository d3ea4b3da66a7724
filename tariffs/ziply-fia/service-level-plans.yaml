# III.H.2.c-d and III.H.3: the plans that a customer subscribes to. Each year's plan is a template with dates.
templates:
  enhanced-sla:
    products: [ds1, ds3]
    replaces: [interruption, out-of-service, guarantee, missed-date]
    notice_day: 20
    eligibility: {states: 2, transactions: 35, grace_months: 2}
    credits:
      on-time:
        title: On-time provisioning credit
        measure: business-days-late
        ladder: [{installation: true, percent: 10}]
      availability:
        title: Availability credit
        measure: availability-percent
        ladder:
          - {below: "98.90", percent: 40}
          - {below: "99.25", percent: 30}
          - {below: "99.57", percent: 20}
          - {below: "99.90", percent: 10}

  national-sla:
    products: [ds1, ds3]
    replaces: [out-of-service, guarantee, missed-date]
    notice_day: 20
    may_return: false
    least_transactions: 50
    credits:
      missed-date:
        title: Missed due date refund
        measure: business-days-late
        ladder: [{installation: true}]
      ds1-on-time:
        title: DS1 on-time provisioning credit
        measure: business-days-late
        when: {product: ds1}
        threshold: 95
        ladder:
          - {above: 20, percent: 100, most: "2500.00"}
          - {above: 5, percent: 50, most: "2500.00"}
          - {at_least: 1, percent: 25, most: "2500.00"}
      ds3-on-time:
        title: DS3 on-time provisioning credit
        measure: business-days-late
        when: {product: ds3}
        threshold: 95
        ladder:
          - {above: 20, percent: 100, most: "2500.00"}
          - {above: 5, percent: 50, most: "2500.00"}
          - {at_least: 1, percent: 25, most: "2500.00"}
      ds1-repair:
        title: DS1 repair time credit
        measure: repair-hours
        when: {product: ds1}
        causes: [company, no_trouble_found]
        threshold: "3.99"
        ladder: [{above: "3.99", amount: "250.00"}]
      ds3-repair:
        title: DS3 repair time credit
        measure: repair-hours
        when: {product: ds3}
        causes: [company, no_trouble_found]
        threshold: "2.99"
        ladder: [{above: "2.99", amount: "1000.00"}]

service_level_plans:
  enhanced-sla-2009:
    like: [enhanced-sla]
    title: 2009 Enhanced SLA Plan
    clause: III.H.2.c
    since: 2009-01-01
    until: 2009-12-31
    cap: III.H.2.c.(1)(f)
    eligibility: {clause: III.H.2.c.(2)}
    credits:
      on-time: {clause: III.H.2.c.(3)}
      availability: {clause: III.H.2.c.(4)}

  enhanced-sla-2010:
    like: [enhanced-sla]
    title: 2010 Enhanced SLA Plan
    clause: III.H.2.d
    since: 2010-01-01
    until: 2010-12-31
    cap: III.H.2.d.(1)(f)
    eligibility: {clause: III.H.2.d.(2)}
    credits:
      on-time: {clause: III.H.2.d.(3)}
      availability: {clause: III.H.2.d.(4)}

  national-sla-2009:
    like: [national-sla]
    title: 2009 National SLA Plan
    clause: III.H.3.a
    since: 2009-01-01
    until: 2009-12-31
    cap: III.H.3.a.(1)(h)
    eligibility:
      clause: III.H.3.a.(2)(d)
      enrolment_days: 60
      enrolment: [[2008-10-20, 2008-12-12], [2009-02-09, 2009-03-27], [2009-06-01, 2009-08-01]]
    credits:
      missed-date: {clause: III.H.3.a.(3)(b)}
      ds1-on-time: {clause: III.H.3.a.(3)(c)}
      ds3-on-time: {clause: III.H.3.a.(3)(c)}
      ds1-repair: {clause: III.H.3.a.(4)}
      ds3-repair: {clause: III.H.3.a.(4)}

  national-sla-2010:
    like: [national-sla]
    title: 2010 National SLA Plan
    clause: III.H.3.b
    since: 2010-01-01
    until: 2010-12-31
    cap: III.H.3.b.(1)(h)
    eligibility:
      clause: III.H.3.b.(2)(d)
      enrolment_days: 60
      enrolment: [[2009-10-19, 2009-12-13], [2010-02-08, 2010-03-26], [2010-06-07, 2010-08-06]]
    credits:
      missed-date: {clause: III.H.3.b.(3)(b)}
      ds1-on-time: {clause: III.H.3.b.(3)(c)}
      ds3-on-time: {clause: III.H.3.b.(3)(c)}
      ds1-repair: {clause: III.H.3.b.(4)}
      ds3-repair: {clause: III.H.3.b.(4)}
