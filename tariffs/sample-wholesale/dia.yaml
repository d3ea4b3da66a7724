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
    service_levels:
      credits:
        downtime:
          title: Downtime credit
          clause: "2.2"
          measure: downtime-minutes
          of: [port]
          ladder:
            - {above: 10, percent: 5}
            - {above: 45, percent: 10}
            - {above: 240, percent: 20}
            - {above: 480, percent: 30}
            - {above: 720, percent: 40}
            - {above: 960, percent: 50}
            - {above: 1440, percent: 100}
        late-install:
          title: Late installation credit
          clause: "2.3"
          measure: calendar-days-late
          of: [port]
          ladder: [{every: 1, parts: 30, most_parts: 10}]
      excluded_orders:
        held: {when: {held: true}, reason: the customer was not ready to accept the service, clause: "2.3"}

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

examples:
  a port that is twelve days late, and then down for fifty minutes:
    opened: 2025-06-01
    events:
      - [2025-06-02, order.placed, {order: first, service: dia-1, product: dia, due_date: 2025-06-04}]
      - [2025-06-16, service.installed, {service: dia-1, order: first}]
      - [2025-07-08T09:00, ticket.opened, {ticket: cut, service: dia-1}]
      - [2025-07-08T09:50, ticket.closed, {ticket: cut, cause: company}]
    bills:
      2025-07-01: {recurring: 1500.00, nonrecurring: 500.00, sla_credit: -333.33}
      2025-08-01: {recurring: 1000.00, sla_credit: -100.00}
