templates:
  port:
    usage:
      clause: 44.2(A)(3)-(4)
      fields:
        on_net: {type: flag}
        toll_free: {type: flag}
        intrastate_toll: {type: flag}
        valid_calling: {type: flag, title: The calling number is accurate}
        call_type: {allowed: direct|presubscribed|inbound|alternately_billed, default: direct}
      from_numbers: [valid_calling, intrastate_toll, toll_free]
      classes:
        - {sets: {ip_vis: "true"}}
        - {when: {product: two-way-port, toll_free: "true"}, sets: {on_net: "true"}, clause: "44.1(B)(1)(f)"}
        - {when: {product: two-way-port, call_type: presubscribed}, sets: {on_net: "true"}, clause: "44.1(B)(1)(f)"}
        - when: {product: two-way-port, toll_free: "false", call_type: "!presubscribed"}
          sets: {ip_vis: "false", on_net: "false"}
          clause: 44.2(A)(4)(b)(2)
        - {when: {valid_calling: "false"}, sets: {ip_vis: "false"}, clause: "44.1(B)(1)(l)"}
      excluded:
        - {when: {call_type: inbound}, reason: a call towards the IP user has no charge by the minute, clause: "44.2(A)(3)"}
      thresholds:
        - among: {product: one-way-port}
          of: {intrastate_toll: "true"}
          percent: 50
          across: [lata]
          sets: {ip_vis: "false"}
          clause: 44.1(B)(1)(k)
    charges:
      ip-vis-on-net: {title: IP-VIS usage on net, bill: usage, when: {ip_vis: "true", on_net: "true"}, rate: minutes.csv, clause: 44.3(C)}
      ip-vis-off-net: {title: IP-VIS usage off net, bill: usage, when: {ip_vis: "true", on_net: "false"}, rate: minutes.csv, clause: 44.3(C)}
      non-ip-vis-on-net: {title: Non IP-VIS usage on net, bill: usage, when: {ip_vis: "false", on_net: "true"}, rate: minutes.csv, clause: 44.3(D)}
      non-ip-vis-off-net: {title: Non IP-VIS usage off net, bill: usage, when: {ip_vis: "false", on_net: "false"}, rate: minutes.csv, clause: 44.3(D)}
