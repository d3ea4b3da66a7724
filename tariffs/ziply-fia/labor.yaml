# VII.B, VII.C and VII.F: labor and testing.
products:
  # The event's quantity is the technicians. Each pays for a first half hour and for each further one started.
  labor:
    title: Additional labor
    clause: VII.B
    attributes:
      minutes: {type: integer, allowed: 1.., required: true, title: "Minutes that each technician worked, or waited"}
      time: {allowed: basic|overtime|premium, required: true, title: "Business day; Saturday or after hours; Sunday or holiday"}
      call_out: {type: flag, default: "false", title: The work does not adjoin the business day}
      least_minutes: {type: integer, lookup: {table: call-outs.csv, column: minutes, by: {time: time, call_out: call_out}}}
      billed_minutes: {type: integer, highest: [minutes, least_minutes]}
    charges:
      maintenance-of-service: {title: Maintenance of service, bill: request, per: [billed_minutes], block: 30, tiers_each: true, rate: labor.csv, clause: VII.C}
      testing: {title: Cooperative or nonscheduled testing, bill: request, per: [billed_minutes], block: 30, tiers_each: true, rate: labor.csv, clause: VII.B.7.a}
      other-labor: {title: Other labor, bill: request, per: [billed_minutes], block: 30, tiers_each: true, rate: labor.csv, clause: VII.B.7.a}
      installation-testing: {title: Additional installation testing, bill: request, per: [billed_minutes], block: 30, tiers_each: true, rate: labor.csv, clause: VII.B.7.b}
      overtime-work: {title: Overtime installation or repair, bill: request, per: [billed_minutes], block: 30, tiers_each: true, rate: labor.csv, clause: VII.B.7.b}
      standby: {title: Standby, bill: request, per: [billed_minutes], block: 30, tiers_each: true, rate: labor.csv, clause: VII.B.7.c}

  # The quantity is the transmission paths.
  scheduled-testing:
    title: Additional scheduled testing
    clause: VII.F.1
    attributes:
      method: {allowed: automatic|cooperative|manual, required: true}
      gain_slope: {type: flag, title: Gain-slope tests are added to the basic ones}
    limits:
      - {when: {gain_slope: "true"}, require: {method: cooperative|manual}, reason: automatic testing has no gain-slope rate, clause: VII.F.3.a}
    charges:
      scheduled-test: {title: Scheduled testing, bill: monthly-in-arrears, rate: testing.csv, clause: VII.F.3}
      gain-slope-test: {title: Scheduled gain-slope testing, bill: monthly-in-arrears, when: {gain_slope: "true"}, rate: testing.csv, clause: VII.F.3}

  nonscheduled-testing:
    title: Nonscheduled automatic testing
    clause: VII.F.1.e
    charges:
      automatic-test: {title: Nonscheduled automatic test, bill: request, rate: "0.45", clause: VII.F.3.a}
