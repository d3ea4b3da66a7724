# 2. Dedicated Internet access
products:
  dia:
    title: Dedicated Internet access
    clause: "2"
    like: [one-month-minimum]
    charges:
      port: {title: Internet port, bill: monthly-in-advance, rate: 1000.00, clause: "2.1"}
      port-installation: {title: Internet port installation, bill: installation, rate: 500.00, clause: "2.1"}
    ordering:
      cancellation:
        - {percent_of: {port: 100, port-installation: 100}, clause: "2.4"}

plans:
  dia-term:
    title: Dedicated Internet term plan
    clause: "2.5"
    products: [dia]
    terms: 12|24|36
    liability:
      clause: "2.5"
      on: service
      schedule:
        - {percent: 100, when: {month: 1..12}}
        - {percent: 50}
