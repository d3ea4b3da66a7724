# Term plans for frame relay and One WAN. The filed pages print no shortfall, and no formula for leaving early.
templates:
  by-contract:
    attributes:
      liability_percent: {type: number, allowed: 0..100, title: The contract's share of what is left when the plan ends early}
    liability: {on: plan}

  frame-relay-plan:
    like: [by-contract]
    commitment: {unit: dollars a month, measure: monthly-revenue, least: 1000}
    discounts:
      fixed-rate: {title: Rate held, elements: [port, pvc], holds_rate: true}
      volume: {title: Term and volume discount, elements: [port, pvc]}

  # Frame Relay IV and One WAN's Options 1, 3 and 4 print the same table.
  twelve-to-thirty-five:
    terms: 12|24|36|60
    discounts:
      volume:
        tiers:
          - {least: 1000, percent: {12: 12, 24: 17, 36: 20, 60: 24}}
          - {least: 10000.01, percent: {12: 14, 24: 19, 36: 22, 60: 27}}
          - {least: 25000.01, percent: {12: 16, 24: 21, 36: 24, 60: 29}}
          - {least: 40000.01, percent: {12: 18, 24: 23, 36: 28, 60: 32}}
          - {least: 50000.01, percent: {12: 20, 24: 25, 36: 30, 60: 35}}

  one-wan-plan:
    like: [by-contract]
    clause: 4.19.1
    products: [one-wan-access, one-wan-port, one-wan-pvc]
    offer: {closed: 2013-02-15, clause: 4.19.1}
    expiry: {then: end}
    liability: {clause: 4.19.1}
    discounts:
      volume: {title: Term and volume discount, elements: [port, pvc], by: spend}
      installation: {title: Installation waived, elements: [port-installation, pvc-installation], percent: 100}

plans:
  frame-relay-3-term:
    title: Frame Relay III Term Plan
    clause: 4.15.G
    like: [frame-relay-plan]
    products: [frame-relay-3-access, frame-relay-3-port, frame-relay-3-nni-port, frame-relay-3-pvc]
    terms: 12|24|36
    offer: {closed: 1970-01-01, existing_may_add: true, clause: "4.15", reason: "only existing customers keep it, and the tariff prints no date"}
    attributes:
      waive_installation: {type: flag, title: The company granted the waiver of 4.15.H}
    expiry: {then: renew, months: 12, clause: 4.15.I}
    liability: {clause: 4.15.H}
    discounts:
      fixed-rate: {clause: 4.15.G}
      volume:
        clause: 4.15.G
        tiers:
          - {least: 1000, percent: {12: 12, 24: 15, 36: 18}}
          - {least: 2000, percent: {12: 14, 24: 17, 36: 21}}
          - {least: 5000, percent: {12: 15, 24: 19, 36: 24}}
          - {least: 10000, percent: {12: 17, 24: 22, 36: 28}}
          - {least: 18000, percent: {12: 18, 24: 25, 36: 30}}
          - {least: 25000, percent: {12: 20, 24: 28, 36: 31}}
          - {least: 50000, percent: {12: 21, 24: 29, 36: 32}}
      installation:
        title: Installation waived
        clause: 4.15.H
        elements: [port-installation, pvc-installation, access-installation]
        when: {waive_installation: "true", term_months: 24..}
        percent: 100
        clawback: {months: 24, prorated: true}

  frame-relay-4-term:
    title: Frame Relay IV Term Plan
    clause: 4.18.E
    like: [frame-relay-plan, twelve-to-thirty-five]
    products: [frame-relay-4-access, frame-relay-4-port, frame-relay-4-pvc]
    offer: {closed: 2013-02-15, clause: "4.18"}
    expiry: {then: continue, clause: 4.18.G}
    liability: {clause: 4.18.E}
    discounts:
      fixed-rate: {clause: 4.18.E}
      volume: {clause: 4.18.E}
      coordination: {title: Coordination waived, elements: [access-coordination], when: {term_months: 13..}, percent: 100, clause: 4.18.F.1}

  one-wan-term:
    title: One WAN Contract, Options 1, 3 and 4
    like: [one-wan-plan, twelve-to-thirty-five]
    when: {option: 1|3|4}
    discounts:
      volume: {clause: "4.19.1.A.4, C.4, D.4"}
      installation: {clause: "4.19.1.A.2, C.2, D.2"}

  one-wan-2-term:
    title: One WAN Contract, Option 2
    like: [one-wan-plan]
    when: {option: 2}
    elements: [port, pvc]
    terms: 12|24|36
    discounts:
      volume:
        clause: 4.19.1.B.5
        tiers:
          - {least: 10000, percent: {12: 1, 24: 11, 36: 21}}
          - {least: 24000, percent: {12: 2, 24: 13, 36: 23}}
          - {least: 50000, percent: {12: 3, 24: 15, 36: 25}}
          - {least: 75000, percent: {12: 4, 24: 17, 36: 28}}
          - {least: 100000.01, percent: {12: 5, 24: 20, 36: 30}}
      installation: {when: {term_months: 24..}, clause: "4.19.1.B.2, 3"}
      ds1-access: {title: Access discount, elements: [access], when: {speed: "!ds3|oc3c|oc12c|oc48c"}, percent: 31, clause: 4.19.1.B.1}
      ds1-access-installation: {title: Installation waived, elements: [access-installation], when: {speed: "!ds3|oc3c|oc12c|oc48c"}, percent: 100, clause: 4.19.1.B.1}
      ds3-access-installation: {title: Installation credit, elements: [access-installation], when: {speed: ds3}, percent: 100, most_each: 4000, clause: 4.19.1.B.1}
      oc3-access-installation: {title: Installation credit, elements: [access-installation], when: {speed: oc3c}, percent: 100, most_each: 6000, clause: 4.19.1.B.1}
