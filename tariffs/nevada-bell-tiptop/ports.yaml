templates:
  port:
    like: [one-month-minimum]
    attributes:
      lata: {required: true, title: The LATA of the access tandem or end office}
      customer_v: {type: integer, title: V coordinate of the customer's dedicated location}
      customer_h: {type: integer, title: H coordinate of the customer's dedicated location}
      office_v: {type: integer, title: V coordinate of the access tandem or end office}
      office_h: {type: integer, title: H coordinate of the access tandem or end office}
      miles: {type: integer, required: true, distance: [customer_v, customer_h, office_v, office_h], title: Miles between the two}
    shares: {lata-service: [lata]}
    limits:
      - {require: {quantity: "6.."}, warn: true, reason: each DS1 must carry at least six ports, clause: "24.1(B)(1)(h)"}

products:
  one-way-port:
    title: One-way port interface
    clause: 24.2(A)(1)
    like: [port]
    charges:
      port: {title: One-way port, bill: monthly-in-advance, rate: ports.csv, clause: 24.3(A)}
      port-installation: {title: One-way port installation, bill: installation, rate: ports.csv, clause: 24.3(A)}

  two-way-port:
    title: Two-way port interface
    clause: 24.2(A)(2)
    like: [port]
    charges:
      port: {title: Two-way port, bill: monthly-in-advance, rate: ports.csv, clause: 24.3(B)}
      port-installation: {title: Two-way port installation, bill: installation, rate: ports.csv, clause: 24.3(B)}

  # Never ordered: an account has one in each LATA where it has ports.
  lata-service:
    title: Service in a LATA
    clause: 24.2(A)(6)-(7)
    like: [one-month-minimum]
    attributes:
      lata: {required: true, title: The LATA}
    charges:
      service-establishment: {title: Service establishment fee, bill: installation, rate: "5000.00", clause: 24.3(E)}
      service-management: {title: Service management charge, bill: monthly-in-advance, rate: "1200.00", clause: 24.3(F)}
