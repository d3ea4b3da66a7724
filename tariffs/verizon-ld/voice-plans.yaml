# Plans by revenue commitment and term. Their rates are the rows of business-minutes.csv.
templates:
  annual-revenue:
    like: [by-contract]
    terms: 12|24|36
    commitment: {unit: dollars a year, measure: annual-revenue}
    expiry: {then: continue}
    liability: {on_commitment: true}

plans:
  large-business-1:
    title: Large Business Voice Service I
    clause: 4.8.1
    like: [annual-revenue]
    products: [large-business-1]
    terms: 12|24|36|48|60
    commitment: {least: 24000}
    liability: {clause: 4.8.1}

  large-business-2:
    title: Large Business Voice Service II
    clause: 4.8.2
    like: [annual-revenue]
    products: [large-business-2]
    commitment: {least: 24000}
    liability: {clause: 4.8.2}

  flat-rate-10k:
    title: 10K Flat Rate Connections
    clause: "4.9"
    like: [annual-revenue]
    products: [flat-rate-10k]
    offer: {closed: 1970-01-01, clause: "4.9", reason: "only existing customers keep it, and the tariff prints no date"}
    commitment: {optional: true}
    liability: {clause: "4.9"}

  enterprise-connections:
    title: Enterprise Connections
    clause: "4.16"
    like: [annual-revenue]
    products: [enterprise-connections]
    offer: {closed: 2013-04-22, clause: "4.16"}
    commitment: {least: 6000}
    liability: {clause: "4.16"}

  simple-connections:
    title: Simple Connections
    clause: "4.17"
    like: [annual-revenue]
    products: [simple-connections]
    terms: false|12|24|36
    offer: {closed: 2013-04-22, clause: "4.17"}
    commitment: {optional: true}
    expiry: {then: end}
    liability: {clause: "4.17"}

  toll-free-discount:
    title: Enhanced Toll Free Discount Plan
    clause: 4.14.4
    like: [annual-revenue]
    products: [enhanced-toll-free, interactive-toll-free]
    attributes:
      waive_installation: {type: flag, title: The company granted the waiver of 4.14.5}
    commitment: {optional: true}
    expiry: {then: end}
    liability: {clause: 4.14.5}
    discounts:
      minutes:
        title: Toll-free discount
        clause: 4.14.4
        elements: [minutes]
        tiers:
          - {least: 120000, percent: {12: 2, 24: 3, 36: 5}}
          - {least: 240000, percent: {12: 3, 24: 5, 36: 10}}
          - {least: 360000, percent: {12: 5, 24: 10, 36: 15}}
          - {least: 480000, percent: {12: 10, 24: 15, 36: 20}}
          - {least: 720000, percent: {12: 15, 24: 20, 36: 25}}
          - {least: 960000, percent: {12: 20, 24: 25, 36: 30}}
      installation:
        title: Installation waived
        clause: 4.14.5
        on: [nonrecurring]
        when: {waive_installation: "true", term_months: 24..}
        percent: 100
        most: 2000
        clawback: {months: 24}
