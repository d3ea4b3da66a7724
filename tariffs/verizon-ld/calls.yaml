# Sections 4.1 to 4.12, 4.16 and 4.17. An offer that closed on no printed date is closed from 1970-01-01.
templates:
  calls:
    usage:
      clause: 4.1.1
      fields:
        call_type:
          allowed: direct|calling_card|operator_card|operator_station|collect|third_party|operator_person|directory_assistance|directory_completion|conference
          default: direct
        scope: {allowed: interlata|intralata}
        jurisdiction: {allowed: interstate|intrastate|local}
        toll_free: {type: flag, title: The call came in on the customer's toll-free number}
        payphone: {type: flag}
        operator_dialed: {type: flag}
        called_kind: {allowed: extension|short_code|toll_free|foreign|not_understood}
        unplaced: {type: flag}
      from_numbers: [jurisdiction, scope, called_kind, unplaced]
      classes:
        - {when: {scope: interlata}, sets: {traffic: interlata}}
        - {when: {scope: intralata}, sets: {traffic: intralata}}
        - {when: {toll_free: "true"}, sets: {traffic: toll_free}}
        - {when: {toll_free: "false", call_type: "!directory_assistance|conference"}, sets: {dialed: "true"}}
      excluded:
        - {when: {jurisdiction: interstate}, reason: the tariff covers calls within the state, clause: 4.1.2}
        - {when: {dialed: "true", called_kind: foreign}, reason: "the number is foreign, and the tariff covers calls within the state", clause: 4.1.2}
        - {when: {dialed: "true", called_kind: toll_free}, reason: a call to a toll-free number is charged to its owner, clause: "4.14"}
        - {when: {dialed: "true", called_kind: extension|short_code, call_type: "!directory_completion"}, reason: a call to an extension or a short code is not a toll call, clause: 4.1.2}
      needs:
        - {when: {dialed: "true", called_kind: not_understood, scope: "false"}, require: {jurisdiction: "*"}, reason: "the called number is not understood: it needs its area code or its +, and no digit for an outside line", clause: 4.1.2}
        - {when: {dialed: "true", unplaced: "true", scope: "false"}, require: {jurisdiction: "*"}, reason: "the numbering table cannot place both ends of the call: it lacks a prefix, or `calling` is not a full number", clause: 4.1.2}
      per_call: {initial_seconds: 60, increment_seconds: 60}
    charges:
      minutes: {title: Calls, bill: usage, when: {call_type: "!directory_assistance"}}

  peak-and-off-peak:
    usage:
      per_call:
        rate_periods: [{name: peak, start: "07:00", end: "19:00"}, {name: off-peak}]  # 4.4

  call-surcharges:
    like: [peak-and-off-peak]
    charges:
      calling-card: {title: Calling card surcharge, bill: usage, when: {call_type: calling_card}, per: [calls], rate: surcharges.csv, clause: 4.5.A}
      operator-station: {title: Operator-assisted station call, bill: usage, when: {call_type: operator_station|collect|third_party}, per: [calls], rate: surcharges.csv, clause: 4.5.B}
      operator-person: {title: Person-to-person call, bill: usage, when: {call_type: operator_person}, per: [calls], rate: surcharges.csv, clause: 4.5.C}
      operator-dialed: {title: Operator-dialed surcharge, bill: usage, when: {operator_dialed: "true"}, per: [calls], rate: surcharges.csv, clause: 4.5.D}
      operator-card: {title: Calling card call completed by an operator, bill: usage, when: {call_type: operator_card}, per: [calls], rate: surcharges.csv, clause: 4.5.E}
      payphone: {title: Payphone compensation, bill: usage, when: {payphone: "true"}, per: [calls], rate: surcharges.csv, clause: 4.5.G}
      directory-assistance: {title: Directory assistance, bill: usage, when: {call_type: directory_assistance|directory_completion}, per: [calls], rate: surcharges.csv, clause: "4.6"}
      directory-completion: {title: Directory assistance call completion, bill: usage, when: {call_type: directory_completion}, per: [calls], rate: "0.50", clause: "4.6"}
      conference-leg: {title: Conference leg, bill: usage, when: {call_type: conference}, per: [calls], rate: "3.00", clause: "4.11"}
      conference-minutes: {title: Conference calls, bill: usage, when: {call_type: conference}, rate: minutes.csv, clause: "4.11"}

  inmate-calls:
    usage:
      fields:
        inmate: {type: flag}
    charges:
      inmate: {title: Inmate surcharge, bill: usage, when: {inmate: "true"}, per: [calls], rate: "3.00", clause: 4.5.F}

  ldmts:
    like: [calls, call-surcharges, inmate-calls]
    clause: "4.3"
    offer: {closed: 2013-04-22, existing_may_add: true, clause: "4.3"}
    usage:
      needs:
        - {when: {dialed: "true", called_kind: not_understood, scope: "false"}, require: {jurisdiction: "*"}, reason: "the called number is not understood: it needs its area code or its +, and no digit for an outside line", clause: 4.1.2}
        - {when: {dialed: "true", unplaced: "true", scope: "false"}, require: {jurisdiction: "*"}, reason: "the numbering table cannot place both ends of the call: it lacks a prefix, or `calling` is not a full number", clause: 4.1.2}
        - when: {call_type: operator_card|operator_station|collect|third_party|operator_person}
          require: {scope: "*"}
          reason: an operator's call needs `scope`, or numbers that the numbering table knows
          clause: 4.3.C
    charges:
      minutes: {title: Direct-dialed calls, when: {call_type: direct|directory_completion}, rate: minutes.csv, clause: 4.3.A}
      card-minutes: {title: Calling card calls, bill: usage, when: {call_type: calling_card}, rate: minutes.csv, clause: 4.3.B}
      operator-minutes: {title: Operator-assisted calls, bill: usage, when: {call_type: operator_card|operator_station|collect|third_party|operator_person}, rate: minutes.csv, clause: 4.3.C}

  business:
    like: [calls, call-surcharges]
    charges:
      minutes: {when: {call_type: "!directory_assistance|conference"}, rate: business-minutes.csv}

  switched-or-dedicated:
    attributes:
      access: {allowed: switched|dedicated, default: switched, title: How calls reach the network}

  business-cards:
    offer: {closed: 2013-04-22, existing_may_add: true}
    charges:
      minutes: {when: {call_type: "!directory_assistance|calling_card|operator_card|conference"}}
      card-minutes: {title: Calling card calls, bill: usage, when: {call_type: calling_card|operator_card}}

  flat-rate:
    like: [calls, call-surcharges, inmate-calls]
    offer: {closed: 1970-01-01, reason: "only existing customers keep it, and the tariff prints no date"}
    charges:
      minutes: {when: {call_type: "!directory_assistance|conference"}}

  postpaid-card:
    like: [calls]
    usage:
      fields:
        call_type: {default: calling_card}
    charges:
      minutes: {rate: minutes.csv}
      connection: {title: Connection fee, bill: usage, when: {call_type: "!directory_assistance"}, per: [calls], rate: surcharges.csv}
      operator-assisted: {title: Operator-assisted call, bill: usage, when: {call_type: operator_card|operator_station|collect|third_party|operator_person}, per: [calls], rate: "2.50"}
      directory-assistance: {title: Directory assistance, bill: usage, when: {call_type: directory_assistance|directory_completion}, per: [calls], rate: surcharges.csv}
      directory-completion: {title: Directory assistance call completion, bill: usage, when: {call_type: directory_completion}, per: [calls], rate: "0.50", clause: "4.6"}
      conference-leg: {title: Conference leg, bill: usage, when: {call_type: conference}, per: [calls], rate: surcharges.csv}
      payphone: {title: Payphone compensation, bill: usage, when: {payphone: "true"}, per: [calls], rate: "0.30"}

  prepaid:
    like: [calls]
    attributes:
      opening_balance: {type: number, title: Dollars already paid at the service's start or the cut-over}
      amount: {type: number, default: "1", title: The dollars of one top-up}
    usage:
      clause: 4.1.4
      fields:
        call_type: {allowed: direct|calling_card}
      prepaid: {top_up: top-up, opening: opening_balance, clause: 4.1.4}
    charges:
      top-up: {title: Prepaid calling value, bill: request, per: [amount], rate: "1.00", clause: 4.1.4}
      payphone: {title: Payphone compensation, bill: usage, when: {payphone: "true"}, per: [calls], rate: "0.85", clause: 4.2.8}

products:
  ldmts-residential: {title: Residential message toll service, like: [ldmts]}
  ldmts-business: {title: Business message toll service, like: [ldmts]}

  large-business-1:
    title: Large Business Voice Service I
    clause: 4.8.1
    like: [business, switched-or-dedicated]
    usage:
      needs:
        - {when: {dialed: "true", called_kind: not_understood, scope: "false"}, require: {jurisdiction: "*"}, reason: "the called number is not understood: it needs its area code or its +, and no digit for an outside line", clause: 4.1.2}
        - {when: {dialed: "true", unplaced: "true", scope: "false"}, require: {jurisdiction: "*"}, reason: "the numbering table cannot place both ends of the call: it lacks a prefix, or `calling` is not a full number", clause: 4.1.2}
        - when: {access: switched, call_type: "!directory_assistance|conference"}
          require: {traffic: "*"}
          reason: a call needs `scope`, or numbers that the numbering table knows
          clause: 4.8.1.A
    charges:
      minutes: {clause: 4.8.1}

  large-business-2:
    title: Large Business Voice Service II
    clause: 4.8.2
    like: [business, switched-or-dedicated]
    charges:
      minutes: {clause: 4.8.2}

  enterprise-connections:
    title: Enterprise Connections Service
    clause: "4.16"
    like: [business, switched-or-dedicated, business-cards]
    offer: {clause: "4.16"}
    charges:
      minutes: {clause: "4.16"}
      card-minutes: {rate: "0.10", clause: 4.16.C}

  simple-connections:
    title: Simple Connections Service
    clause: "4.17"
    like: [business, business-cards]
    offer: {clause: "4.17"}
    charges:
      minutes: {clause: 4.17.A}
      card-minutes: {rate: "0.20", clause: 4.17.B}

  flat-rate-10k:
    title: 10K Flat Rate Connections Service
    clause: "4.9"
    like: [flat-rate]
    offer: {clause: "4.9"}
    charges:
      minutes: {rate: business-minutes.csv, clause: "4.9"}

  flat-rate-5k:
    title: 5K Flat Rate Connections Service
    clause: "4.10"
    like: [flat-rate]
    offer: {clause: "4.10"}
    charges:
      minutes: {rate: "0.10", clause: "4.10"}

  great-connections:
    title: Great Connections Service
    clause: "4.12"
    like: [flat-rate]
    offer: {clause: "4.12"}
    charges:
      minutes: {rate: "0.14", clause: "4.12"}

  calling-card-flat:
    title: Calling Card Flat Rate Plan
    clause: 4.2.12
    like: [postpaid-card, peak-and-off-peak]
    attributes:
      card: {allowed: A|B|C|D, required: true, title: The card}
    charges:
      minutes: {clause: 4.2.12}
      connection: {when: {card: "!A"}, clause: 4.2.12}
      operator-assisted: {clause: 4.2.12}
      directory-assistance: {clause: 4.2.12}
      conference-leg: {clause: 4.2.12}
      payphone: {clause: 4.2.12}

  calling-card-surcharge:
    title: Calling Card Surcharge Based Plan
    clause: 4.2.13
    like: [postpaid-card, peak-and-off-peak]
    charges:
      minutes: {clause: 4.2.13}
      connection: {clause: 4.2.13}
      operator-assisted: {clause: 4.2.13}
      directory-assistance: {clause: 4.2.13}
      conference-leg: {clause: 4.2.13}
      payphone: {clause: 4.2.13}

  subscription-prepaid:
    title: Subscription Prepaid Calling Service
    clause: 4.2.5
    like: [prepaid]
    charges:
      minutes: {rate: "0.33", clause: 4.2.5}

  feature-prepaid:
    title: Feature Prepaid Calling Service
    clause: 4.2.7
    like: [prepaid]
    attributes:
      premium_program: {type: flag, title: Bought through the College Visa Premium Program}
    charges:
      minutes: {rate: minutes.csv, clause: 4.2.7}
