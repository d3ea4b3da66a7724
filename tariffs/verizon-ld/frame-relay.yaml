# 4.15 and 4.18. Speeds are in Kbps. Local access is passed on at cost, so it takes a contract price.
templates:
  frame-relay-3:
    like: [one-month-minimum]
    clause: "4.15"
    offer: {closed: 1970-01-01, existing_may_add: true, clause: "4.15", reason: "only existing customers keep it, and the tariff prints no date"}

  frame-relay-3-node:
    like: [frame-relay-3]
    charges:
      port: {bill: monthly-in-advance, rate: frame-relay.csv}
      port-installation: {bill: installation}
      expedite: {title: Expedited order, bill: expedite, rate: "750.00", clause: 4.15.J}

  frame-relay-4:
    like: [one-month-minimum]
    clause: "4.18"
    offer: {closed: 2013-02-15, clause: "4.18"}  # the date of its first page
    notice: [{days: 30, clause: 4.18.G}]
    ordering: {expedite_if_missed: true}
    charges:
      date-change: {title: Date change, bill: date-change, flat: true, rate: "100.00", clause: 4.18.D.2}
      design-change: {title: Order change, bill: design-change, flat: true, rate: "250.00", clause: 4.18.D.2}

  local-access:
    charges:
      access: {title: Local access, bill: monthly-in-advance}
      access-installation: {title: Local access installation, bill: installation}

products:
  frame-relay-3-access:
    title: Frame Relay III local access
    like: [frame-relay-3, local-access]
    charges:
      access: {clause: 4.15.A}
      access-installation: {clause: 4.15.A}

  frame-relay-3-port:
    title: Frame Relay III port
    like: [frame-relay-3-node]
    attributes:
      kbps: {type: integer, required: true, allowed: 56|64|128|192|256|320|384|448|512|576|640|704|768|896|1024|1280|1544, title: Port speed}
    charges:
      port: {title: Frame relay port, clause: 4.15.B}
      port-installation: {title: Frame relay port installation, rate: "300.00", clause: 4.15.B}

  frame-relay-3-nni-port:
    title: Frame Relay III virtual NNI port
    like: [frame-relay-3-node]
    attributes:
      kbps: {type: integer, required: true, allowed: 64|128|192|256|384|512|768|1024|1544, title: Port speed}
    charges:
      port: {title: Virtual NNI port, clause: 4.15.D}
      port-installation: {title: Virtual NNI port installation, rate: "100.00", clause: 4.15.D}

  # UNI and NNI circuits cost the same (4.15.C, E). A management circuit is one of 0 Kbps.
  frame-relay-3-pvc:
    title: Frame Relay III permanent virtual circuit
    like: [frame-relay-3]
    attributes:
      kbps: {type: number, required: true, allowed: 0|16|19.2|32|38.4|56|64|128|192|256|320|384|448|512|576|640|704|768|832|896|960|1024, title: Committed rate}
      nni_port: {title: The service id of the virtual NNI port that it ends on}
    limits:
      - reason: a virtual NNI port must hold the committed rates of all its circuits
        clause: 4.15.D
        attachment: {ends: [nni_port], load: kbps, capacity: kbps, each_percent: 100, total_percent: 100}
    charges:
      pvc: {title: Permanent virtual circuit, bill: monthly-in-advance, rate: frame-relay.csv, clause: 4.15.C}
      pvc-installation: {title: Permanent virtual circuit installation, bill: installation, rate: "25.00", clause: 4.15.C}
      reconfiguration: {title: Circuit reconfiguration, bill: request, rate: "25.00", clause: 4.15.F}

  frame-relay-4-access:
    title: Frame Relay IV local access
    like: [frame-relay-4, local-access]
    attributes:
      speed: {required: true, allowed: ds0|ds1|ds3, title: The access line}
    charges:
      access: {clause: 4.18.A}
      access-installation: {clause: 4.18.A}
      access-coordination: {title: Local access coordination, bill: installation, rate: frame-relay-orders.csv, clause: 4.18.A.1}

  frame-relay-4-port:
    title: Frame Relay IV port
    like: [frame-relay-4]
    attributes:
      kbps: {type: integer, required: true, allowed: 56|64|128|256|384|512|768|1536|4000|6000|10000|22000|44736, title: Port speed}
      nni: {type: flag, title: "A network-to-network port, which is priced case by case"}
    charges:
      port: {title: Frame relay port, bill: monthly-in-advance, when: {nni: "false"}, rate: frame-relay.csv, clause: "4.18.B.3, C.3"}
      nni-port: {title: Frame relay NNI port, bill: monthly-in-advance, when: {nni: "true"}, tags: [port], clause: "4.18.B.3, C.2"}
      expedite: {title: Expedited order, bill: expedite, rate: "425.00", clause: 4.18.D.1}
      speed-change: {title: Port speed change, bill: request, rate: "100.00", clause: 4.18.D.2}
      port-cancellation: {title: Port order cancellation, bill: cancellation, rate: frame-relay-orders.csv, clause: 4.18.D.2}

  frame-relay-4-pvc:
    title: Frame Relay IV permanent virtual circuit
    like: [frame-relay-4]
    attributes:
      kbps:
        type: integer
        required: true
        title: Committed rate
        allowed: 8|16|28|32|42|48|64|96|128|192|256|288|384|512|576|768|1152|1536|2000|3000|4000|5000|6000|7000|8000|9000|10000|11000|12000|13000|14000|15000|16000|17000|18000|19000|20000|21000|22000
      a_port: {title: The service id of the port at one end}
      z_port: {title: The service id of the port at the other end}
    limits:
      - when: {kbps: ..1536}
        reason: the committed rate is more than its ports allow
        clause: 4.18.B.5, 7
        attachment: {ends: [a_port, z_port], load: kbps, capacity: kbps, each_percent: 75, total_percent: 300}
      - when: {kbps: 2000..}
        reason: the committed rate is more than its ports allow
        clause: 4.18.C.5, 7
        attachment: {ends: [a_port, z_port], load: kbps, capacity: kbps, each_percent: 50, total_percent: 300}
    charges:
      pvc: {title: Permanent virtual circuit, bill: monthly-in-advance, rate: frame-relay.csv, clause: "4.18.B.4, C.4"}
