# Section V: what switched access bills by the month. All but cross connects are shared by the interstate percentage.
# Entrance facilities, transport, multiplexing and cross connects bill in advance; the rest in arrears (III.D.1.c).
templates:
  switched-facility:
    like: [switched-order]
    ordering:
      acceptance: {may_bill: true}
    attributes:
      wire_center: {title: The CLLI code of the serving wire center or hub}
      zone: {type: integer, allowed: 1..3, title: Its zone, lookup: {table: wire-centers.csv, column: zone, by: {state: state, clli: wire_center}}}
      band: {allowed: A|B|C, title: "Its price band, which beats the zone", lookup: {table: wire-centers.csv, column: switched_band, by: {state: state, clli: wire_center}}}

  shared-ds1:
    attributes:
      special_channels: {type: integer, title: Channels that are billed as special access instead}
      channels: {type: integer, allowed: "24", default: "24", title: Channels in all}

  shared-ds3:
    like: [shared-ds1]
    attributes:
      channels: {allowed: "672", default: "672"}

  entrance-facility:
    like: [switched-facility]
    charges:
      entrance-facility: {title: Entrance facility, bill: monthly-in-advance, share: [piu], rate: switched-entrance.csv}
      entrance-facility-installation: {title: Entrance facility installation, bill: installation, share: [piu], rate: switched-entrance.csv}

  direct-transport:
    like: [switched-facility]
    attributes:
      far_wire_center: {title: "The CLLI code of the tandem, end office or hub at the far end"}
      far_zone: {type: integer, allowed: 1..3, title: Its zone, lookup: {table: wire-centers.csv, column: zone, by: {state: state, clli: far_wire_center}}}
      far_band: {allowed: A|B|C, title: Its price band, lookup: {table: wire-centers.csv, column: switched_band, by: {state: state, clli: far_wire_center}}}
      mileage_zone: {type: integer, highest: [zone, far_zone], title: The higher zone of the two ends}
      mileage_band: {highest: [band, far_band], title: The higher band of the two ends}
      near_v: {type: integer, title: V coordinate of the near end}
      near_h: {type: integer, title: H coordinate of the near end}
      far_v: {type: integer, title: V coordinate of the far end}
      far_h: {type: integer, title: H coordinate of the far end}
      miles: {type: integer, required: true, distance: [near_v, near_h, far_v, far_h], title: Miles between the ends}
      billing_percent: {type: number, allowed: 0..100, default: "100", title: The company's share of those miles}
    charges:
      transport-mileage: {title: Direct-trunked transport facility, bill: monthly-in-advance, per: [miles], share: [billing_percent, piu], rate: switched-mileage.csv}

  terminated-transport:
    like: [direct-transport]
    attributes:
      terminations: {type: integer, allowed: 0..2, default: "2", title: "The ends that are the company's; with 1, the near end"}
    charges:
      transport-mileage: {shared: [special_channels, channels]}
      transport-termination: {title: Direct-trunked transport termination, bill: monthly-in-advance, when: {terminations: 1..2}, share: [piu], shared: [special_channels, channels], rate: switched-terminations.csv}
      transport-far-termination: {title: "Direct-trunked transport termination, far end", bill: monthly-in-advance, when: {terminations: "2"}, share: [piu], shared: [special_channels, channels], rate: switched-terminations.csv}

  switched-multiplexer:
    like: [switched-facility]
    clause: V.B.3.f
    charges:
      multiplexer: {title: Multiplexing, bill: monthly-in-advance, share: [piu], shared: [special_channels, channels], rate: switched-multiplexing.csv, clause: V.F.2.n}
      multiplexer-installation: {title: Multiplexing installation, bill: installation, share: [piu], rate: switched-multiplexing.csv, clause: V.F.2.n}

products:
  voiceband-entrance-facility:
    title: Voiceband entrance facility
    clause: V.E.2.h.(2)(e)
    like: [entrance-facility]
    attributes:
      wires: {type: integer, allowed: 2|4, required: true, title: Two-wire or four-wire}
    charges:
      entrance-facility: {clause: V.F.2.k}
      entrance-facility-installation: {clause: V.F.2.k}

  ds1-entrance-facility:
    title: DS1 entrance facility
    clause: V.E.2.h.(2)(e)
    like: [entrance-facility, shared-ds1]
    charges:
      entrance-facility: {shared: [special_channels, channels], clause: V.F.2.l}
      entrance-facility-installation: {clause: V.F.2.l}

  ds3-entrance-facility:
    title: DS3 entrance facility
    clause: V.E.2.h.(2)(e)
    like: [entrance-facility, shared-ds3]
    attributes:
      interface: {allowed: electrical|optical, default: electrical, title: The interface}
    charges:
      entrance-facility: {shared: [special_channels, channels], clause: V.F.2.m}
      entrance-facility-installation: {clause: V.F.2.m}

  voiceband-direct-transport:
    title: Voiceband direct-trunked transport
    clause: V.E.2.h.(2)(d)
    like: [direct-transport]
    charges:
      transport-mileage: {clause: V.F.2.g}

  ds1-direct-transport:
    title: DS1 direct-trunked transport
    clause: V.E.2.h.(2)(d)
    like: [terminated-transport, shared-ds1]
    charges:
      transport-mileage: {clause: V.F.2.h}
      transport-termination: {clause: V.F.2.h}
      transport-far-termination: {clause: V.F.2.h}

  ds3-direct-transport:
    title: DS3 direct-trunked transport
    clause: V.E.2.h.(2)(d)
    like: [terminated-transport, shared-ds3]
    charges:
      transport-mileage: {clause: V.F.2.i}
      transport-termination: {clause: V.F.2.i}
      transport-far-termination: {clause: V.F.2.i}

  ds1-switched-multiplexer: {title: DS1 to voice multiplexing, like: [switched-multiplexer, shared-ds1]}
  ds3-switched-multiplexer: {title: DS3 to DS1 multiplexing, like: [switched-multiplexer, shared-ds3]}

  end-office-port:
    title: "Dedicated trunk port at an end office, for each channel"
    clause: V.E.2.h.(9)
    like: [trunk-order]
    attributes:
      capacity: {allowed: voiceband|ds1, required: true, title: What carries the channels}
    charges:
      originating-port: {title: "End office trunk port, originating half", bill: monthly-in-arrears, units: "0.5", share: [piu], rate: switched-elements.csv, clause: V.F.2.j}
      terminating-port: {title: "End office trunk port, terminating half", bill: monthly-in-arrears, units: "0.5", share: [piu], rate: "0.00", clause: V.F.2.j}

  tandem-port:
    title: "Dedicated trunk port at an access tandem, for each channel"
    clause: V.E.2.h.(9)
    like: [trunk-order]
    attributes:
      capacity: {allowed: voiceband|ds1, required: true, title: What carries the channels}
    charges:
      tandem-port: {title: Access tandem trunk port, bill: monthly-in-arrears, share: [piu], rate: switched-elements.csv, clause: V.F.2.j}

  switched-cross-connect:
    title: Switched access cross connect
    clause: V.E.3
    like: [switched-order]
    attributes:
      piu: {default: "100"}
      capacity: {allowed: ds0|ds1|ds3, required: true, title: Its capacity}
    charges:
      switched-cross-connect: {title: Switched access cross connect, bill: monthly-in-advance, rate: switched-elements.csv, clause: V.F.10}

  ccs7-link:
    title: CCS7 signaling link with its STP port
    clause: V.E.2.g
    like: [switched-order]
    minimum_period: [{months: 1, clause: IV.B.4.a}]
    attributes:
      capacity: {allowed: 56k|ds1, required: true, title: The link's speed}
      miles: {type: integer, required: true, title: Miles of transport}
      billing_percent: {type: number, allowed: 0..100, default: "100", title: The company's share of those miles}
      stp_replaced: {type: flag, title: The link moves to a mated pair that replaces another}
    charges:
      switched-ordering: {when: {stp_replaced: "false"}}
      signaling-line: {title: Dedicated switched access line, bill: monthly-in-arrears, share: [piu], rate: switched-elements.csv, clause: V.F.6}
      signaling-line-installation: {title: Dedicated switched access line installation, bill: installation, when: {stp_replaced: "false"}, share: [piu], rate: switched-elements.csv, clause: V.F.6}
      signaling-mileage: {title: Dedicated switched access transport, bill: monthly-in-arrears, per: [miles], share: [billing_percent, piu], rate: switched-elements.csv, clause: V.F.6}
      stp-port: {title: STP port termination, bill: monthly-in-arrears, share: [piu], rate: switched-elements.csv, clause: V.F.7}
      stp-port-installation: {title: STP port installation, bill: installation, when: {stp_replaced: "false"}, share: [piu], rate: switched-elements.csv, clause: V.F.7}

  ss7-transport:
    title: "SS7 transport, for each segment"
    clause: V.E.2.g.(3)
    like: [switched-order]
    attributes:
      segment: {allowed: primary|local, required: true, title: The kind of STP that it joins to a primary one}
    charges:
      ss7-transport: {title: SS7 transport, bill: monthly-in-arrears, share: [piu], rate: switched-elements.csv, clause: V.F.8}

  basic-service-element:
    title: Basic service element
    clause: V.E.8
    like: [switched-order]
    minimum_period: [{months: 1, clause: IV.B.4.a}]
    attributes:
      feature:
        title: "The element; the quantity counts its lines, groups, links, arrangements or blocks of 20 numbers"
        required: true
        allowed: alternate_routing|user_transfer|hunt_group|queuing|call_distribution|message_desk|premier_messaging|message_waiting|call_forwarding|did_termination|did_numbers|number_screening
      premium: {type: flag, default: "true", title: Premium rates apply}
    charges:
      service-element: {title: Basic service element, bill: monthly-in-arrears, when: {feature: "!alternate_routing"}, share: [piu], rate: switched-features.csv, clause: V.F.11}
      alternate-routing: {title: Alternate traffic routing, bill: installation, when: {feature: alternate_routing}, share: [piu], rate: switched-features.csv, clause: V.F.11.a}

  carrier-identification:
    title: "Carrier identification parameter, for each trunk of one group"
    clause: V.E.2.h.(11)
    like: [switched-order]
    attributes:
      route: {allowed: direct|tandem, required: true, title: Whether the group runs to an end office or to a tandem}
      codes: {type: integer, default: "1", title: Carrier identification codes}
    charges:
      carrier-identification: {title: Carrier identification parameter, bill: monthly-in-arrears, share: [piu], rate: "0.46", clause: V.F.12}
      carrier-identification-installation: {title: Carrier identification parameter installation, bill: installation, flat: true, per: [codes], share: [piu], rate: switched-elements.csv, clause: V.F.12}

  switched-individual-case:
    title: A switched access arrangement that is priced case by case
    clause: V.B
    like: [switched-order]
    charges:
      arrangement: {title: Individual case arrangement, bill: monthly-in-arrears, share: [piu], clause: V.B}
      arrangement-installation: {title: Individual case arrangement installation, bill: installation, share: [piu], clause: V.B}
