# Section V: the feature groups and basic serving arrangements that carry calls, with XIII's common line charge.
templates:
  switched-order:
    like: [access-order]
    minimum_period: [{months: 1, clause: IV.B.5.a}]
    ordering:
      cancellation:
        - percent_of: {installation-charges: 100}
          prorated: true
          in_full: [order-charges]
          clause: IV.B.6.c.(1)
          partial_clause: IV.B.2.b
      acceptance: {days: 30, clause: IV.B.6.a}
    attributes:
      piu: {type: integer, allowed: 0..100, title: "Percent interstate use, until a report replaces it"}
      ordering_waived: {type: flag, title: "The ordering charge is waived, or is on another service of the same ASR"}
    charges:
      switched-ordering: {title: Switched access ordering, bill: order, flat: true, when: {ordering_waived: "false"}, share: [piu], rate: "100.00", clause: V.F.1.b}
      design-change: {title: Design change, bill: design-change, flat: true, share: [piu], rate: "38.04", clause: V.F.1.b}
      change-order: {title: Order to change or move a service, bill: request, share: [piu], rate: "100.00", clause: V.F.1.b}
      service-design-change: {title: Design change to a working service, bill: request, share: [piu], rate: "38.04", clause: V.F.1.b}

  # Trunks cannot be put off by more than 30 days, unless they wait for a new direct-trunked facility.
  trunk-order:
    like: [switched-order]
    attributes:
      existing_facility: {type: flag, title: The order activates more trunks on a direct-trunked facility that is in service}
    ordering:
      postponement: [{when: {existing_facility: "true"}, days: 30, clause: IV.B.2.a}]

  switched-calls:
    like: [trunk-order]
    ordering:
      postponement:
        - {when: {route: tandem}, days: 30, clause: IV.B.2.a}
        - {when: {existing_facility: "true"}, days: 30, clause: IV.B.2.a}
    attributes:
      end_office: {title: The CLLI code of the end office}
      zone: {type: integer, allowed: 1..3, title: "The office's zone; all three have the same rates by the minute", lookup: {table: wire-centers.csv, column: zone, by: {state: state, clli: end_office}, optional: true}}
      route: {allowed: direct|tandem, title: Whether calls reach the end office through an access tandem}
      owns: {type: list, allowed: end_office|tandem, default: end_office|tandem, title: The offices that are the company's}
      tandem_v: {type: integer, title: V coordinate of the tandem}
      tandem_h: {type: integer, title: H coordinate of the tandem}
      office_v: {type: integer, title: V coordinate of the end office}
      office_h: {type: integer, title: H coordinate of the end office}
      miles: {type: integer, distance: [tandem_v, tandem_h, office_v, office_h], title: Miles from the tandem to the end office}
      billing_percent: {type: number, allowed: 0..100, default: "100", title: The company's share of those miles}
      remote_miles: {type: integer, title: Miles from a host end office to its remote}
      office_type: {allowed: ordinary|class_4_5|mobile, default: ordinary, title: "An end office, the end office part of a tandem, or a mobile switch on a tandem"}
      premium: {type: flag, default: "true", title: Premium rates apply}
      queries: {type: flag, default: "true", title: The company's database routes the toll-free calls}
    usage:
      clause: V.E.2.i
      fields:
        direction: {allowed: originating|terminating, required: true}
        jurisdiction: {allowed: interstate|intrastate|local}
        toll_free: {type: flag}
        # A tandem's trunk group reaches many offices, so a call may give its own.
        end_office: {}
        miles: {type: integer}
        billing_percent: {type: number, allowed: 0..100}
        owns: {type: list, allowed: end_office|tandem}
        remote_miles: {type: integer}
        office_type: {allowed: ordinary|class_4_5|mobile}
        premium: {type: flag}
      from_numbers: [jurisdiction, toll_free]
      classes:
        - {when: {direction: originating}, sets: {traffic: originating}}
        - {when: {direction: originating, toll_free: "true"}, sets: {traffic: toll_free}}
        - {when: {direction: terminating}, sets: {traffic: terminating}}
        - {sets: {terminations: "0"}}
        - {when: {owns: end_office|tandem}, sets: {terminations: "2"}}
        - {when: {owns: "!end_office", terminations: "2"}, sets: {terminations: "1"}}
        - {when: {owns: "!tandem", terminations: "2"}, sets: {terminations: "1"}}
        - {when: {office_type: "!ordinary", terminations: "2"}, sets: {terminations: "1"}}
        - {when: {owns: "!end_office", route: tandem, traffic: terminating}, sets: {third_party: "true"}, clause: III.G.3.c.(3)}
        - {when: {owns: "!tandem", route: tandem, traffic: terminating}, sets: {third_party: "true"}, clause: III.G.3.c.(3)}
      excluded:
        - {when: {jurisdiction: intrastate}, reason: intrastate minutes are billed under a state tariff, clause: V.E.2.d}
        - {when: {jurisdiction: local}, reason: local minutes are not interstate access, clause: V.E.2.d}
      needs:
        - {require: {route: "*"}, reason: the service needs the attribute `route`, clause: V.E.2.h.(2)}
        - {require: {end_office: "*"}, reason: the service or its calls need the attribute `end_office`, clause: V.E.2.i}
      total_by: [end_office, traffic]
      splits:
        - {when: {jurisdiction: "false"}, factors: [piu], sets: {jurisdiction: interstate}, rest: {jurisdiction: intrastate}, clause: V.C.3}
    charges:
      end-office-switching: {title: End office switching, bill: usage, when: {owns: end_office, office_type: "!mobile"}, rate: switched-minutes.csv, clause: V.F.3.b}
      shared-trunk-port: {title: Shared trunk port, bill: usage, when: {route: tandem, owns: end_office, office_type: ordinary}, rate: switched-minutes.csv, clause: V.F.3.e}
      tandem-facility: {title: Tandem-switched transport facility, bill: usage, when: {route: tandem, traffic: "!toll_free", office_type: ordinary}, per: [miles], share: [billing_percent], rate: switched-minutes.csv, clause: V.F.2.a}
      tandem-termination: {title: Tandem-switched transport termination, bill: usage, when: {route: tandem, traffic: "!toll_free"}, per: [terminations], rate: switched-minutes.csv, clause: V.F.2.b}
      tandem-switching: {title: Tandem switching, bill: usage, when: {route: tandem, traffic: "!toll_free", owns: tandem, office_type: "!class_4_5", product: "!fga|bsa-a"}, rate: switched-minutes.csv, clause: V.F.2.c}
      joint-tandem-transport: {title: Toll-free joint tandem-switched transport, bill: usage, when: {route: tandem, traffic: toll_free, owns: tandem}, rate: switched-minutes.csv, clause: V.F.2.d}
      shared-multiplexing: {title: Shared multiplexing, bill: usage, when: {route: tandem, traffic: "!toll_free", owns: tandem, office_type: ordinary, product: "!fga|bsa-a"}, rate: "0.0000000", clause: V.F.2.e}
      remote-facility: {title: Host-remote transport facility, bill: usage, when: {remote_miles: "*", traffic: "!toll_free", owns: end_office}, per: [remote_miles], rate: switched-minutes.csv, clause: V.F.2.a}
      remote-termination: {title: Host-remote transport termination, bill: usage, when: {remote_miles: "*", traffic: "!toll_free", owns: end_office}, units: 2, rate: switched-minutes.csv, clause: V.F.2.b}
      remote-trunk-port: {title: Shared trunk port at a remote, bill: usage, when: {remote_miles: "*", route: direct, owns: end_office}, rate: switched-minutes.csv, clause: V.F.3.e}
      interconnection: {title: Interconnection, bill: usage, when: {owns: end_office, office_type: "!mobile"}, rate: "0.0000000", clause: V.F.2.f}
      information-surcharge: {title: Information surcharge, bill: usage, when: {owns: end_office, office_type: "!mobile"}, rate: "0.00000000", clause: V.F.4}
      carrier-common-line: {title: Carrier common line, bill: usage, when: {owns: end_office, office_type: "!mobile"}, rate: "0.0000000", clause: XIII.E}
      toll-free-query: {title: Toll-free database query, bill: usage, when: {traffic: toll_free, queries: "true"}, per: [calls], rate: "0.000200", clause: V.F.3.a}

  trunk-side:
    charges:
      blocked-calls: {title: Network blocking, bill: request, kind: usage, share: [piu], rate: "0.016", clause: V.F.1.d}
      zero-plus-900: {title: 0+900 service in an end office, bill: request, share: [piu], rate: "300.00", clause: V.F.1.f}

  # Calls enter the network away from the caller, so the calling number says nothing of their jurisdiction.
  may-be-unmeasured:
    attributes:
      unmeasured: {type: flag, title: The office cannot record one direction or both}
      assumed_minutes: {type: number, title: "The monthly surrogate for a line or trunk, which the tariff does not print"}
      originating_percent: {type: number, allowed: 0..100, default: "50", title: The originating share of assumed minutes; 100 or 0 if one-way}
    usage:
      from_numbers: [toll_free]
      assumed: {when: {unmeasured: "true"}, minutes: assumed_minutes, originating_percent: originating_percent, clause: V.E.2.i.(3)}

  line-side:
    like: [switched-calls, may-be-unmeasured]
    attributes:
      originating_percent: {default: "53"}
    usage:
      total_by: [service, traffic]
    charges:
      usage-credit: {title: Usage-sensitive credit, bill: usage, when: {traffic: originating, owns: end_office, office_type: "!mobile"}, rate: switched-minutes.csv, clause: V.F.5}
      toll-blocking: {title: Optional toll blocking, bill: request, share: [piu], rate: "5.32", clause: V.F.1.e}

  conversation-timed:
    attributes:
      setup_seconds: {type: number, title: "Non-conversation seconds for each completed originating call, by study"}
    usage:
      additions: [{when: {direction: originating}, seconds: setup_seconds, clause: V.E.2.i.(4)}]

  unbundled-trunk:
    attributes:
      ani: {type: flag, title: The calling number is delivered with each originating call}
    charges:
      end-office-switching: {clause: V.F.3.d}
      ani: {title: Automatic number identification, bill: usage, when: {ani: "true", direction: originating}, per: [calls], rate: switched-elements.csv, clause: V.F.11.b}

  # Trunks that are ordered ahead of their end office's conversion to equal access. The quantity is the trunks.
  equal-access:
    attributes:
      conversion_date: {type: date, title: The day on which the end office converts to equal access}
      upgraded_trunks: {type: integer, title: "Feature Group B or C, BSA-B or C, or SAC trunks that these replace"}
    charges:
      equal-access-cancellation:
        title: Cancellation of trunks before conversion to equal access
        bill: cancellation
        amortized: {up_to: conversion_date, months: 12}
        share: [piu]
        rate: "392.09"
        clause: IV.B.6.d, B.8
      equal-access-late-cancellation:
        title: Cancellation of trunks after conversion to equal access
        bill: cancellation
        amortized: {down_from: conversion_date, months: 12}
        flat: true
        per: [quantity]
        less: upgraded_trunks
        share: [piu]
        rate: "392.09"
        clause: IV.B.4.g, B.7, B.8
      equal-access-discontinuance:
        title: Discontinuance of trunks after conversion to equal access
        bill: discontinuance
        kind: cancellation
        amortized: {down_from: conversion_date, months: 12}
        flat: true
        per: [quantity]
        less: upgraded_trunks
        share: [piu]
        rate: "392.09"
        clause: IV.B.7, B.8

  always-premium:
    attributes:
      premium: {allowed: "true"}
    usage:
      fields:
        premium: {allowed: "true"}

products:
  fga: {title: Feature Group A, clause: V.B.1.a, like: [line-side]}
  fgb: {title: Feature Group B, clause: V.B.1.b, like: [switched-calls, trunk-side, may-be-unmeasured]}
  fgc: {title: Feature Group C, clause: V.B.1.c, like: [switched-calls, trunk-side, always-premium, conversation-timed]}
  fgd: {title: Feature Group D, clause: V.B.1.d, like: [switched-calls, trunk-side, always-premium, equal-access]}
  bsa-a:
    title: Basic Serving Arrangement A
    clause: V.B.2.a
    like: [line-side]
    charges:
      end-office-switching: {clause: V.F.3.c}
  bsa-b: {title: Basic Serving Arrangement B, clause: V.B.2.b, like: [switched-calls, trunk-side, may-be-unmeasured, unbundled-trunk]}
  bsa-c: {title: Basic Serving Arrangement C, clause: V.B.2.c, like: [switched-calls, trunk-side, always-premium, conversation-timed, unbundled-trunk]}
  bsa-d: {title: Basic Serving Arrangement D, clause: V.B.2.d, like: [switched-calls, trunk-side, always-premium, unbundled-trunk, equal-access]}
  sac:
    title: "Service access code (500, toll-free and 900) access"
    clause: V.B.1.e
    like: [switched-calls, trunk-side]
    attributes:
      codes: {type: integer, default: "1", title: The 500 NXX codes that one order turns on or off}
    charges:
      nxx-translation: {title: 500 NXX translation in each switch, bill: request, per: [codes], tiers_each: true, share: [piu], rate: switched-elements.csv, clause: V.F.1.c}
