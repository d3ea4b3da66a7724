# Section VI: what is added to a circuit. Each is a service of its own, so that it can start and end by itself.
products:
  # Bridging ports, conditioning, clear channel and the like. VI.D, which priced them, is now empty.
  supplemental-feature:
    title: Supplemental feature
    clause: VI.A.1.e
    like: [special-access]
    charges:
      feature: {title: Supplemental feature, bill: monthly-in-advance, tags: [universal-service], clause: VI.A.1.e}
      feature-installation: {title: Supplemental feature installation, bill: installation, tags: [universal-service], clause: VI.F.1.f.(2)}

  # Options A, B and C cost the same, as do the three bands. XX.B puts its wire centers in bands, not under N-MSA.
  diversity:
    title: Enhanced Access Diversity
    clause: VI.B.8
    like: [special-access]
    attributes:
      band: {allowed: A|B|C|N-MSA, title: "The price band, or N-MSA"}
    limits: [{require: {state: OR|WA}, reason: Enhanced Access Diversity is offered only in Oregon and Washington, clause: VI.G.17}]
    charges:
      diversity: {title: Enhanced Access Diversity, bill: monthly-in-advance, rate: features.csv, tags: [universal-service], clause: VI.G.17}
      diversity-installation: {title: Enhanced Access Diversity installation, bill: installation, rate: "55.00", tags: [universal-service], clause: VI.G.17}

  # One service for each location.
  high-voltage:
    title: High Voltage Protection
    clause: VI.F.17
    like: [special-access]
    attributes:
      terminations: {type: integer, allowed: 1.., required: true, title: Circuits protected at the location}
    charges:
      common-equipment: {title: High voltage common equipment, bill: monthly-in-advance, per: [terminations], block: 8, rate: "108.22", tags: [universal-service], clause: VI.G.20}
      common-equipment-installation: {title: High voltage common equipment installation, bill: installation, per: [terminations], block: 8, rate: "500.00", tags: [universal-service], clause: VI.G.20}
      common-equipment-addition: {title: High voltage common equipment added later, bill: request, rate: "500.00", tags: [universal-service], clause: VI.G.20}
      terminating-equipment: {title: High voltage terminating equipment, bill: monthly-in-advance, per: [terminations], rate: "28.81", tags: [universal-service], clause: VI.G.20}
      terminating-equipment-installation: {title: High voltage terminating equipment installation, bill: installation, per: [terminations], rate: "50.00", tags: [universal-service], clause: VI.G.20}
      terminating-equipment-addition: {title: High voltage terminating equipment added later, bill: request, rate: "50.00", tags: [universal-service], clause: VI.G.20}

  cross-connect:
    title: Special access cross connect for collocation
    clause: VI.A.1.d
    like: [special-access]
    attributes:
      speed: {allowed: ds0|ds1|ds3, required: true}
      ds0s: {type: integer, allowed: 1|2|4|6, default: "1", title: "2, 4 or 6 for Fractional T1 at 128, 256 or 384 Kbps"}
      ordering_waived: {type: flag, title: "The ordering charge is waived, or is on another service of the same ASR"}
    limits: [{when: {speed: ds1|ds3}, require: {ds0s: "1"}, reason: ds0s is only for DS0 cross connects, clause: VI.A.1.d}]
    charges:
      cross-connect: {title: Special access cross connect, bill: monthly-in-advance, per: [ds0s], rate: features.csv, tags: [universal-service], clause: VI.J}
      collocation-ordering: {title: Access ordering charge, bill: order, flat: true, when: {ordering_waived: "false"}, rate: "100.00", clause: XVIII.I.1.b.(9)}
