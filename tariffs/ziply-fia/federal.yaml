# XII. The Federal Payment Plan's rates are the `federal-term` rows of the DS1, DDS and voiceband tables.
attributes:
  federal_government: {type: flag, title: "The customer is the federal government, which pays in arrears (XII.F)"}

payment:
  arrears_flag: federal_government

products:
  federal-optical:
    title: Banded optical transport for the federal government
    clause: XII.H.1.f
    like: [special-access]
    attributes:
      speed: {allowed: ds0|ds1|ds3|sts1, required: true}
      miles: {type: integer, required: true, title: "Airline miles between the wire centers, rounded up"}
      contract_years: {type: integer, allowed: 1|3|5|6..15, required: true}
    limits: [{require: {state: OR|WA}, reason: banded optical transport is offered only in Oregon and Washington, clause: XII.H.3.h}]
    charges:
      optical-transport: {title: Banded optical transport, bill: monthly-in-advance, rate: federal-optical.csv, tags: [universal-service], clause: XII.H.3.h}

  # The quantity is the offices.
  emergency-routing:
    title: Government Emergency Telecommunications Service
    clause: XII.H.1.d
    attributes:
      feature: {allowed: acr|hpc, required: true, title: "Alternate carrier routing, or high probability of completion"}
    charges:
      gets-feature: {title: GETS routing feature, bill: monthly-in-arrears, rate: federal.csv, clause: XII.H.3.g}
      gets-feature-installation: {title: GETS routing feature installation, bill: installation, rate: federal.csv, clause: XII.H.3.g}

  emergency-setup:
    title: GETS set-up
    clause: XII.H.1.d
    attributes:
      gtd5: {type: flag, title: The offices have GTD5 switches}
    charges:
      gets-implementation: {title: GETS implementation, bill: request, flat: true, rate: "37455.00", clause: XII.H.3.g.(1)}
      expanded-routing: {title: GETS expanded alternate carrier routing, bill: request, rate: "145.00", clause: XII.H.3.g.(4)}
      expanded-completion: {title: GETS expanded completion and queuing, bill: request, rate: federal.csv, clause: XII.H.3.g.(5)}
