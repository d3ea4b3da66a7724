# IX and VII.O: calls and queries, priced by the piece. An event's quantity is a month's count, rounded once.
products:
  # Installed once for a state, so that its counts need name only the service.
  directory-assistance:
    title: Directory assistance
    clause: IX.A
    attributes:
      preferred_months: {type: integer, allowed: 24|36, title: The term of Preferred Directory Assistance}
    charges:
      directory-call: {title: Directory assistance calls, bill: request, kind: usage, rate: directory.csv, clause: IX.E}

  operator-services:
    title: Operator services
    clause: IX.G
    like: [on-request]
    charges:
      operator-transfer: {title: Operator transfers, bill: request, kind: usage, rate: "0.35", clause: IX.G.4.a}
      inward-assistance: {title: Inward operator assistance, bill: request, kind: usage, rate: "0.65", clause: IX.G.4.b}

  database-queries:
    title: Database queries
    clause: IX.H, VII.O
    like: [on-request]
    charges:
      lidb-transport: {title: LIDB queries received, bill: request, kind: usage, rate: "0.0046", clause: IX.H.5}
      lidb-query: {title: LIDB queries processed, bill: request, kind: usage, rate: "0.0350", clause: IX.H.5}
      line-screening-query: {title: Originating line screening queries, bill: request, kind: usage, rate: "0.018", clause: IX.H.5}
      portability-query: {title: Number portability queries, bill: request, kind: usage, rate: "0.000926", clause: VII.O.5}
