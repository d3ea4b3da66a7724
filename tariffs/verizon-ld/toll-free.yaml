# Section 4.14. A service's quantity is its toll-free numbers.
templates:
  toll-free-number:
    like: [calls, switched-or-dedicated, one-month-minimum]
    attributes:
      routing_plans: {type: integer, allowed: 1..99, default: "1", title: Routing plans of each number}
      real_time_ani: {allowed: in_band|out_of_band, title: How the calling number is delivered}
    usage:
      from_numbers: [jurisdiction, scope]  # The called number is the customer's own.
      fields:
        call_type: {allowed: direct}
        off_net_advance: {type: flag, title: The call was advanced to a number off the network}
    charges:
      minutes: {title: Toll-free calls, rate: toll-free.csv, tags: [minutes], clause: 4.14.1.A}
      off-net-advance: {title: Off-net route advance, bill: usage, when: {off_net_advance: "true"}, rate: "0.13", tags: [minutes], clause: 4.14.1.C}
      ani: {title: Real-time calling number, bill: usage, when: {real_time_ani: "*"}, per: [calls], rate: "0.02", clause: 4.14.1.C}
      payphone: {title: Payphone compensation, bill: usage, when: {payphone: "true"}, per: [calls], rate: "0.24", clause: 4.5.G}
      toll-free-number: {title: Toll-free number, bill: monthly-in-advance, when: {access: switched}, rate: "5.00", clause: 4.14.1.A}
      routing-plans: {title: Routing plans, bill: monthly-in-advance, when: {routing_plans: 4..}, rate: toll-free.csv, clause: 4.14.1.B}
      toll-free-number-installation: {title: Toll-free number installation, bill: installation, rate: "25.00", clause: 4.14.3.B}
      ani-installation: {title: Real-time calling number installation, bill: installation, when: {real_time_ani: "*"}, rate: toll-free.csv, clause: 4.14.1.C}
      routing-feature: {title: "Area code, exchange, time, day or allocation feature", bill: request, rate: "100.00", clause: 4.14.1.C}
      routing-feature-change: {title: Change of a routing feature, bill: request, rate: "100.00", clause: 4.14.1.C}
      dialed-number-identification: {title: Dialed number identification on a trunk group, bill: request, when: {access: dedicated}, rate: "325.00", clause: 4.14.1.C}
      command-routing: {title: Activation of a routing set, bill: request, rate: "25.00", clause: 4.14.1.C}
      directory-listing: {title: Toll-free directory listing, bill: request, rate: "20.00", clause: 4.14.3.C}
      circuit-expedite: {title: Expedited dedicated circuit, bill: expedite, flat: true, when: {access: dedicated}, rate: "500.00", clause: 4.14.3.A}

products:
  enhanced-toll-free: {title: Enhanced Toll Free Service with enhanced routing, clause: 4.14.1, like: [toll-free-number]}

  interactive-toll-free:
    title: Interactive Toll Free
    clause: 4.14.2
    like: [toll-free-number]
    attributes:
      route_advance: {type: list, allowed: on_net|off_net, title: The kinds of route advance}
      voice_slots: {type: integer, default: "0", title: Stored voice slots of 30 seconds}
      speed_dial_codes: {type: integer, allowed: 0..3000, default: "0", title: Stored agent transfer codes}
      monthly_ivr_reports: {type: integer, default: "0", title: "Management, marketing and raw data reports, monthly"}
      weekly_ivr_reports: {type: integer, default: "0", title: "The same, weekly"}
      monthly_reports: {type: integer, default: "0", title: "Other reports, monthly"}
      weekly_reports: {type: integer, default: "0", title: "Other reports, weekly"}
    charges:
      interactive-call: {title: Interactive surcharge, bill: usage, per: [calls], rate: "0.16", clause: 4.14.2.A}
      interactive: {title: Interactive features, bill: monthly-in-advance, flat: true, rate: "100.00", clause: 4.14.2.A}
      interactive-installation: {title: Interactive features installation, bill: installation, flat: true, rate: "750.00", clause: 4.14.2.A}
      interactive-change: {title: "Feature added or removed, or voice slot changed", bill: request, rate: "225.00", clause: 4.14.2.A}
      on-net-route-advance: {title: On-net route advance, bill: monthly-in-advance, flat: true, when: {route_advance: on_net}, rate: "32.00", clause: 4.14.2.B}
      off-net-route-advance: {title: Off-net route advance, bill: monthly-in-advance, flat: true, when: {route_advance: off_net}, rate: "45.50", clause: 4.14.2.B}
      voice-slots: {title: Voice slot storage, bill: monthly-in-advance, flat: true, per: [voice_slots], rate: "50.00", clause: 4.14.2.B}
      speed-dial: {title: Speed dial storage, bill: monthly-in-advance, flat: true, when: {speed_dial_codes: 16..}, rate: toll-free.csv, clause: 4.14.2.B}
      building-block: {title: Building block for a program, bill: request, rate: "375.00", clause: 4.14.2.B}
      voicing: {title: "Voicing by the carrier, for each hour", bill: request, rate: "100.00", clause: 4.14.2.B}
      voice-loading: {title: "Loading voice from tape, for each hour", bill: request, rate: "100.00", clause: 4.14.2.B}
      script-translation: {title: "Script translation, for each hour", bill: request, rate: "150.00", clause: 4.14.2.B}
      agent-transfer: {title: "Agent transfer, direct or with consultation", bill: request, rate: "1000.00", clause: 4.14.2.B}
      agent-conference: {title: Agent transfer with three-way conference, bill: request, rate: "1250.00", clause: 4.14.2.B}
      ivr-report-setup: {title: "Setting up a management, marketing or raw data report", bill: request, rate: "150.00", clause: 4.14.2.C}
      report-setup: {title: Setting up another report, bill: request, rate: "100.00", doubt: the table prints six prices for seven reports, clause: 4.14.2.C}
      monthly-ivr-reports: {title: Monthly IVR reports, bill: monthly-in-advance, flat: true, per: [monthly_ivr_reports], rate: "150.00", clause: 4.14.2.C}
      weekly-ivr-reports: {title: Weekly IVR reports, bill: monthly-in-advance, flat: true, per: [weekly_ivr_reports], rate: "200.00", clause: 4.14.2.C}
      monthly-reports: {title: Monthly reports, bill: monthly-in-advance, flat: true, per: [monthly_reports], rate: "35.00", clause: 4.14.2.C}
      weekly-reports: {title: Weekly reports, bill: monthly-in-advance, flat: true, per: [weekly_reports], rate: "50.00", clause: 4.14.2.C}
      interactive-expedite: {title: Expedited interactive order, bill: expedite, flat: true, rate: "475.00", clause: 4.14.3.A}
