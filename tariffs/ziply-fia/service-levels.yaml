# III.H.1, III.H.2.a and III.H.4: the credits that need no subscription.
templates:
  access-order:
    service_levels:
      cap: III.H.1.a.(1)
      least: {amount: "1.00", clause: III.H.4.b.(13)}
      outage_exclusions:
        customer: III.H.4.b.(2)
        third_party: III.H.4.b.(3)
        no_access: III.H.4.b.(4)
        maintenance: III.H.4.b.(5)-(6)
        force_majeure: III.H.4.b.(12)
      delay_exclusions:
        customer: III.H.4.a.(1)
        third_party: III.H.4.a.(2)
        no_access: III.H.4.a.(3)
        changed: III.H.4.a.(4)
        held: III.H.4.a.(6)
        force_majeure: III.H.4.a.(15)
      credits:
        missed-date:
          title: Missed service date refund
          clause: III.H.1.b.(1)
          measure: business-days-late
          ladder: [{installation: true}]

  special-access:
    service_levels:
      credits:
        interruption:
          title: Interruption credit
          clause: III.H.1.a.(1)(a)
          measure: outage-minutes
          causes: [company, force_majeure]
          ladder: [{at_least: 30, every: 30, remainder: 16, parts: 1440}]
        out-of-service:
          title: Out-of-service credit
          clause: III.H.1.a.(1)(c)
          measure: outage-minutes
          causes: [company, force_majeure]
          grandfathered: 2006-06-01
          once_a: month
          ladder: [{above: 30, percent: 100, most: "200.00"}]
        guarantee:
          title: Service guarantee credit
          clause: III.H.1.a.(1)(d)
          measure: outage-minutes
          when: {product: ds1|ds3}
          once_a: month
          unless: out-of-service
          ladder:
            - {when: {product: ds1}, at_least: 240, amount: "160.00"}
            - {when: {product: ds3}, at_least: 240, amount: "400.00"}

  optical-rider:
    service_levels:
      credits:
        rider-availability:
          title: Rider availability credit
          clause: III.H.2.a.(2)
          measure: availability-percent
          of: [appearance]
          claim_days: 60
          ladder: [{below: "99.999", percent: 25}]
        rider-repair:
          title: Rider repair time credit
          clause: III.H.2.a.(3)
          measure: repair-hours
          threshold: "2.5"
          of: [appearance]
          claim_days: 60
          ladder: [{above: "2.5", percent: 25}]
