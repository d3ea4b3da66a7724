# XVIII and XIX: collocation (Expanded Interconnection Service). Cross connects are in features.yaml.
templates:
  collocated:
    like: [access-order]
    minimum_period: [{months: 6, clause: XVIII.I.2}]

  cable-space:
    attributes:
      fibers: {type: integer, default: "0", title: Fibers brought into the office}
    charges:
      cable-space: {title: "Cable space, for each 12 fibers", bill: monthly-in-advance, per: [fibers], block: 12, rate: collocation.csv, clause: XVIII.K.1}

  collocated-equipment:
    like: [collocated, cable-space]
    attributes:
      amps: {type: integer, required: true, title: Amps of dc power}
      innerduct_feet: {type: integer, default: "0", title: Feet of cable rack to another provider's splice terminal}
    charges:
      cable-pull: {title: "Cable pull, for each 12 fibers", bill: installation, per: [fibers], block: 12, rate: collocation.csv, clause: XVIII.K.1}
      power: {title: "dc power, for each 40 amps", bill: monthly-in-advance, per: [amps], block: 40, rate: collocation.csv, clause: XVIII.K.2}
      power-installation: {title: "dc power installation, for each 40 amps", bill: installation, per: [amps], block: 40, rate: collocation.csv, clause: XVIII.K.2}
      innerduct: {title: Cable rack space to the splice terminal, bill: monthly-in-advance, per: [innerduct_feet], rate: "0.01", clause: XVIII.O.8.d}

products:
  physical-collocation:
    title: Physical collocation
    clause: XVIII.G
    like: [collocated-equipment]
    attributes:
      square_feet: {type: integer, required: true}
      cage: {type: flag, title: The company builds the cage}
      timing_ports: {type: integer, default: "0", title: BITS timing ports}
    charges:
      floor-space: {title: Partition space, bill: monthly-in-advance, per: [square_feet], rate: collocation.csv, clause: XVIII.L.4}
      cage: {title: "Cage enclosure, for each 100 square feet", bill: installation, when: {cage: "true"}, per: [square_feet], block: 100, tiers_each: true, rate: collocation.csv, clause: XVIII.L.3}
      timing: {title: BITS timing, bill: monthly-in-advance, per: [timing_ports], rate: "11.00", clause: XVIII.L.5}
      timing-installation: {title: BITS timing installation, bill: installation, per: [timing_ports], rate: collocation.csv, clause: XVIII.L.5}
      cooling: {title: "Environmental conditioning, for each 40 amps", bill: monthly-in-advance, per: [amps], block: 40, rate: collocation.csv, clause: XVIII.L.9}
      building-modification: {title: Building modification, bill: monthly-in-advance, rate: collocation.csv, clause: XVIII.L.10}

  virtual-collocation:
    title: Virtual collocation
    clause: XVIII.H
    like: [collocated-equipment]
    attributes:
      module: {allowed: oc1|90mbps|oc3|oc12|oc24|oc48|ngdlc, required: true, title: The kind of base module}
      modules: {type: integer, default: "1", title: Base modules}
      converted: {type: flag, title: "An existing arrangement, which paid the conversion fee in place of installation"}
      card: {allowed: ds0|ds1|ds3, title: The kind of card to install}
      ds0s: {type: integer, allowed: 144..3024, title: DS0s in the block to install}
    limits: [{require: {state: OR|WA}, reason: virtual collocation has rates only in Oregon and Washington, clause: XVIII.M}]
    charges:
      cable-pull: {when: {converted: "false"}}
      power-installation: {when: {converted: "false"}}
      module-maintenance: {title: Base module maintenance, bill: monthly-in-advance, per: [modules], rate: virtual-collocation.csv, clause: XVIII.M}
      module-installation: {title: Base module installation, bill: installation, when: {converted: "false"}, per: [modules], rate: virtual-collocation.csv, clause: XVIII.M}
      card: {title: Card installation, bill: request, rate: virtual-collocation.csv, clause: XVIII.M}
      ds0-block: {title: DS0 block installation, bill: request, rate: virtual-collocation.csv, clause: XVIII.M}

  splice-terminal:
    title: Competitive Alternate Transport Terminal
    clause: XVIII.O
    like: [collocated, cable-space]
    attributes:
      trays: {type: integer, required: true, title: Splice trays}
    limits: [{require: {fibers: 72..432}, reason: a terminal takes 72 to 432 fibers for each entrance manhole, clause: XVIII.O.2}]
    charges:
      splice-tray: {title: Relay rack space, bill: monthly-in-advance, per: [trays], rate: collocation.csv, clause: XVIII.O.8.c}
      splice-engineering: {title: Splice terminal engineering, bill: installation, rate: collocation.csv, clause: XVIII.O.8.b}

  optical-termination:
    title: Optical facility termination
    clause: XVIII.I.3
    like: [collocated]
    attributes:
      fibers: {type: integer, required: true, title: Fibers terminated}
      cables: {type: integer, default: "1", title: Patch cord runs}
      company_cables: {type: flag, title: The company supplies the patch cords}
    charges:
      fiber-termination: {title: Patch cord termination, bill: monthly-in-advance, per: [fibers], rate: collocation.csv, clause: XVIII.P.1}
      patch-rack: {title: Patch cord rack space, bill: monthly-in-advance, per: [cables], rate: collocation.csv, clause: XVIII.P.2}
      patch-engineering: {title: Patch cord pull engineering, bill: installation, flat: true, rate: "79.52", clause: XVIII.P.3}
      patch-pull: {title: Patch cord pull, bill: installation, per: [cables], rate: "209.05", clause: XVIII.P.4}
      fiber-termination-installation: {title: Patch cord termination installation, bill: installation, per: [fibers], rate: "1.13", doubt: "the table says for each cable run, and XVIII.I.3.d.(5) for each fiber", clause: XVIII.P.5}
      patch-cord: {title: 24-fiber patch cord, bill: installation, when: {company_cables: "true"}, per: [cables], rate: collocation.csv, clause: XVIII.P.6}

  # One service for each order, and its quantity is the jumpers. The cross connects are services of their own.
  dedicated-transit:
    title: Dedicated Transit Service
    clause: XIX
    attributes:
      speed: {allowed: ds0|ds1|ds3|dark-fiber, required: true}
    charges:
      transit-order: {title: Transit service order, bill: installation, flat: true, rate: transit.csv, clause: XIX.E.1}
      transit-provisioning: {title: Transit provisioning, bill: installation, flat: true, rate: transit.csv, clause: XIX.E.2}
      transit-wiring: {title: Transit wiring, bill: installation, rate: transit.csv, clause: XIX.E.3}

  # Fees that fall due before an arrangement exists, and additions to one.
  collocation-work:
    title: Collocation applications and additions
    clause: XVIII.E
    attributes:
      cable: {allowed: ds0|ds1|coaxial|shielded|1/0|2/0|3/0|4/0|350-mcm|500-mcm|750-mcm, title: The kind of cable supplied}
      withdrawn_on_day: {type: integer, title: "Days from the application to its withdrawal, which refunds nothing after the 15th"}
    charges:
      engineering-fee: {title: Physical collocation engineering fee, bill: request, rate: "4998.00", clause: XVIII.L.1}
      no-space-refund: {title: Engineering fee refunded for lack of space, bill: request, rate: "-4998.00", clause: XVIII.F.1.d}
      withdrawal-refund: {title: Half of the engineering fee refunded on withdrawal, bill: request, when: {withdrawn_on_day: "!16.."}, rate: "-2499.00", clause: XVIII.F.1.d}
      virtual-application: {title: Virtual collocation application fee, bill: request, rate: "2500.00", clause: XVIII.E.2.a}
      conversion: {title: Conversion to virtual collocation, bill: request, flat: true, rate: "2500.00", clause: XVIII.I.1.b.(1)}
      splice-application: {title: Splice terminal application fee, bill: request, rate: "919.65", clause: XVIII.O.8.a}
      superstructure: {title: Overhead superstructure, bill: request, rate: "2460.00", clause: XVIII.L.2}
      cable-material: {title: "Cable material, for each run", bill: request, rate: collocation.csv, clause: XVIII.L.6}
      minor-augment: {title: Minor augment fee, bill: request, rate: "200.00", clause: XVIII.L.7}
      access-card: {title: Access card, bill: request, rate: "21.00", clause: XVIII.L.8}
      cable-addition: {title: "Cable pull, for each 12 fibers", bill: request, rate: collocation.csv, clause: XVIII.K.1}
      power-addition: {title: "dc power installation, for each 40 amps", bill: request, rate: collocation.csv, clause: XVIII.K.2}
      timing-addition: {title: BITS timing installation, bill: request, rate: collocation.csv, clause: XVIII.L.5}
      splice-augment: {title: Splice terminal engineering, bill: request, rate: collocation.csv, clause: XVIII.O.8.b}
