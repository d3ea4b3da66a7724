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
      - {require: {quantity: "6.."}, warn: true, reason: each DS1 must carry at least six ports, clause: "44.1(B)(1)(h)"}

products:
  one-way-port:
    title: One-way port interface
    clause: 44.2(A)(1)
    like: [port]
    charges:
      port: {title: One-way port, bill: monthly-in-advance, rate: ports.csv, clause: 44.3(A)}
      port-installation: {title: One-way port installation, bill: installation, rate: ports.csv, clause: 44.3(A)}

  two-way-port:
    title: Two-way port interface
    clause: 44.2(A)(2)
    like: [port]
    charges:
      port: {title: Two-way port, bill: monthly-in-advance, rate: ports.csv, clause: 44.3(B)}
      port-installation: {title: Two-way port installation, bill: installation, rate: ports.csv, clause: 44.3(B)}

  # Never ordered: an account has one in each LATA where it has ports.
  lata-service:
    title: Service in a LATA
    clause: 44.2(A)(6)-(7)
    like: [one-month-minimum]
    attributes:
      lata: {required: true, title: The LATA}
    charges:
      service-establishment: {title: Service establishment fee, bill: installation, rate: "5000.00", clause: 44.3(E)}
      service-management: {title: Service management charge, bill: monthly-in-advance, rate: "1200.00", clause: 44.3(F)}

  messaging:
    title: Messaging application, for each point code in a LATA
    clause: 44.1(B)(5)
    like: [one-month-minimum]
    attributes:
      lata: {required: true, title: The LATA that the point codes serve}
    shares: {lata-messaging: [lata]}
    charges:
      point-code: {title: Messaging point code, bill: monthly-in-advance, rate: "2000.00", clause: 44.3(G)}

  # Never ordered: an account has one in each LATA where it has point codes.
  lata-messaging:
    title: Messaging application in a LATA
    clause: 44.2(A)(9)-(10)
    like: [one-month-minimum]
    attributes:
      lata: {required: true, title: The LATA}
    charges:
      messaging-lata: {title: Messaging application, bill: monthly-in-advance, rate: "6000.00", clause: 44.3(G)}
      messaging-provisioning: {title: Messaging provisioning, bill: installation, rate: "125.00", clause: 44.3(G)}
