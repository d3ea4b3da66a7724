plans:
  # A commitment below the table, as in the printed examples, is allowed and earns no discount.
  tvdp:
    title: Term Volume Discount Plan
    clause: 24.2(B)
    products: [one-way-port, two-way-port]
    elements: [port]
    terms: 12|24|36
    commitment: {unit: ports}
    notice: {days: 30, clause: 24.2(B)(5)(a)}
    expiry:
      then: end
      clause: 24.2(B)(7)
      renewal_order: {months: 6, days: 30, clause: 24.2(B)(6)}
    conversions:
      - {to: [tvdp], when: {term_change: 1.., commitment_change: 0..}, paid_months: 3, clause: 24.2(B)(5)(i)}
      - {to: [tvdp], when: {term_change: 0.., commitment_change: 1..}, paid_months: 3, clause: 24.2(B)(5)(i)}
    reviews:
      - clause: 24.2(B)(3)
        count: whole-months
        paid_only: true
        rate: billed
        on_termination: 24.2(B)(4)
        low_count: {percent: 50, months: 3, clause: 24.2(B)(5)(b)}
    liability:
      clause: 24.2(B)(5)
      on: plan
      on_commitment: true
      from_last_service: true
      schedule: [{percent: 75}]
    discounts:
      ports:
        title: Term and volume discount
        clause: 24.2(B)(8)
        elements: [port, port-installation]
        forfeited: 24.2(B)(2)
        tiers:
          - {least: 1000, percent: {12: 1, 24: 2, 36: 3}}
          - {least: 2000, percent: {12: 2, 24: 4, 36: 6}}
          - {least: 3000, percent: {12: 3, 24: 6, 36: 9}}
          - {least: 4000, percent: {12: 4, 24: 8, 36: 12}}
          - {least: 5000, percent: {12: 5, 24: 10, 36: 15}}
          - {least: 6000, percent: {12: 6, 24: 12, 36: 18}}
          - {least: 7000, percent: {12: 7, 24: 14, 36: 21}}
