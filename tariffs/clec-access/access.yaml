templates:
  ordered:
    charges:
      service-order: {title: Service order, bill: order, flat: true, rate: "50.00", clause: 4.1.2}
      date-change: {title: Service date change, bill: date-change, flat: true, rate: "10.00", clause: 4.1.2}
      design-change: {title: Design change, bill: design-change, flat: true, rate: "25.00", clause: 4.1.2}
      expedite: {title: Expedited order, bill: expedite, flat: true, rate: "100.00", clause: 4.1.2}
      cancellation: {title: Cancellation, bill: cancellation, flat: true, clause: 4.1.3}
      carrier-name-change: {title: "Change of carrier name abbreviation, for each trunk", bill: request, rate: "170.00", clause: 4.1.2}
      account-number-change: {title: Change of billing account number, bill: request, rate: "170.00", clause: 4.1.2}
      circuit-id-change: {title: Change of the customer's circuit identification, bill: request, rate: "22.00", clause: 4.1.2}

products:
  trunk-group:
    title: Switched access trunk group
    clause: "4.1"
    like: [ordered]
    attributes:
      route: {allowed: direct|tandem, title: Whether calls reach the end office through a tandem}
      terminations: {type: integer, default: "2", title: The transport terminations that the company provides}
      miles: {type: integer, title: Miles of tandem transport}
      piu: {type: number, allowed: 0..100, title: "Percent interstate use, until a report replaces it"}
      plu: {type: number, allowed: 0..100, title: "Percent local use, until a report replaces it"}
    usage:
      clause: 4.1.5
      fields:
        direction: {allowed: originating|terminating, required: true}
        jurisdiction: {allowed: interstate|intrastate|local}
      from_numbers: [jurisdiction]
      excluded:
        - {when: {jurisdiction: interstate}, reason: interstate minutes are billed under the federal tariff, clause: "2.17"}
        - {when: {jurisdiction: local}, reason: local minutes are not access, clause: 2.17.2}
      needs:
        - {require: {route: "*"}, reason: the service needs the attribute `route`, clause: 4.1.6}
      splits:
        - {when: {jurisdiction: "false"}, factors: [piu], default: "0", sets: {jurisdiction: interstate}, clause: "2.17"}
        - {when: {jurisdiction: "false", direction: terminating}, factors: [plu], default: "50", sets: {jurisdiction: local}, clause: 2.17.2}
        # Terminating rates are the interstate ones already, so the VoIP share of those minutes costs the same.
        - {when: {direction: originating}, until: 2012-08-04, factors: [pvu_a, pvu_b], default: "0", sets: {voip: "true"}, clause: 2.17.3.A}
        - {when: {direction: originating}, since: 2014-07-01, factors: [pvu_a, pvu_b], default: "0", sets: {voip: "true"}, clause: 2.17.3.A}
    charges:
      carrier-common-line: {title: Carrier common line, bill: usage, when: {direction: originating, voip: "false"}, rate: "0.00838500", clause: 4.1.5}
      local-switching: {title: Local switching, bill: usage, when: {voip: "false"}, rate: switching.csv, clause: 4.1.5}
      transport-termination: {title: Transport termination, bill: usage, when: {route: tandem, voip: "false"}, per: [terminations], rate: "0.0000560", clause: 4.1.6}
      transport-facility: {title: Transport facility, bill: usage, when: {route: tandem, voip: "false"}, per: [miles], rate: "0.0000000", clause: 4.1.6}
      tandem-switching: {title: Tandem switching, bill: usage, when: {route: tandem, voip: "false"}, rate: "0.0003350", clause: 4.1.6}
      interstate-originating: {title: Originating VoIP minutes at interstate rates, bill: usage, when: {voip: "true"}, clause: 2.17.3.A}

  entrance-facility:
    title: Entrance facility
    clause: 4.1.4
    like: [ordered, one-month-minimum]
    attributes:
      capacity: {allowed: 2-wire|4-wire|ds1|ds3, required: true, title: Its capacity}
    charges:
      entrance-facility: {title: Entrance facility, bill: monthly-in-advance, rate: facilities.csv, clause: 4.1.4}
      entrance-facility-installation: {title: Entrance facility installation, bill: installation, rate: facilities.csv, clause: 4.1.1}

  direct-transport:
    title: "Direct-trunked transport, which the private line tariff prices"
    clause: 4.1.7
    like: [ordered, one-month-minimum]
    charges:
      direct-transport: {title: Direct-trunked transport, bill: monthly-in-advance, clause: 4.1.7}
