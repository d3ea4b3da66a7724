# IX and VII.O: calls and queries, priced by the piece.
products:
  # One service for each state. Its calls arrive as `usage.recorded`.
  directory-assistance:
    title: Directory assistance
    clause: IX.A
    attributes:
      preferred_months: {type: integer, allowed: 0|24|36, title: "The term of Preferred Directory Assistance, or 0 to cancel it"}
      forecast_calls: {type: integer, title: The highest month in the customer's forecast for the term (IX.C.2.c)}
    usage: {clause: IX.D.6}
    term: {months: 6, chosen_by: preferred_months, repayment: IX.C.3.b.(2)}
    minimums:
      directory-minimum:
        title: Directory assistance calls short of the minimum
        clause: IX.C.3.a
        elements: [directory-call]
        peak: {percent: 75, forecast: forecast_calls}
        percent: 50
        after_months: 3
    charges:
      directory-call: {title: Directory assistance calls, bill: usage, per: [calls], rate: directory.csv, clause: IX.E}

  # A transferred call's access minutes are recorded on its trunk group as well.
  operator-services:
    title: Operator services
    clause: IX.G
    usage:
      clause: IX.G.3
      fields:
        call_type: {allowed: transfer|inward, required: true, title: "Operator transfer, or inward assistance"}
    charges:
      operator-transfer: {title: Operator transfers, bill: usage, when: {call_type: transfer}, per: [calls], rate: "0.35", clause: IX.G.4.a}
      inward-assistance: {title: Inward operator assistance, bill: usage, when: {call_type: inward}, per: [calls], rate: "0.65", clause: IX.G.4.b}

  # An event's quantity is a month's count, rounded once.
  database-queries:
    title: Database queries
    clause: IX.H, VII.O
    charges:
      lidb-transport: {title: LIDB queries received, bill: request, kind: usage, rate: "0.0046", clause: IX.H.5}
      lidb-query: {title: LIDB queries processed, bill: request, kind: usage, rate: "0.0350", clause: IX.H.5}
      line-screening-query: {title: Originating line screening queries, bill: request, kind: usage, rate: "0.018", clause: IX.H.5}
      portability-query: {title: Number portability queries, bill: request, kind: usage, rate: "0.000926", clause: VII.O.5}
