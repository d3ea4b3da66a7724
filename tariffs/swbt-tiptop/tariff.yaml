# Model-transcribed from the filed text.
id: swbt-tiptop
title: True IP to PSTN (TIPToP) Service
carrier: Southwestern Bell

attributes:
  state: {title: The state in which the service is provided}

# The filed pages print no payment terms. These, and the holidays, are borrowed from ziply-fia.
payment:
  clause: ziply-fia III.D.1.d (borrowed)
  due: {days: 31, by_next_bill: true, moves: forward-from-sunday-or-monday}
  late_fee: {method: simple, clause: ziply-fia III.D.1.d.(1) (borrowed)}
  dispute_clause: ziply-fia III.D.1.d.(2)-(4) (borrowed)
  dispute_days: 90
  holidays:
    New Year's Day: {month: 1, day: 1}
    Washington's Birthday: {month: 2, weekday: monday, nth: 3}
    Memorial Day: {month: 5, weekday: monday, nth: -1}
    Independence Day: {month: 7, day: 4}
    Labor Day: {month: 9, weekday: monday, nth: 1}
    Columbus Day: {month: 10, weekday: monday, nth: 2}
    Second Tuesday in November: {month: 11, weekday: tuesday, nth: 2}
    Thanksgiving Day: {month: 11, weekday: thursday, nth: 4}
    Christmas Day: {month: 12, day: 25}

templates:
  # The filed pages print no minimum period, so it is borrowed with the payment terms.
  one-month-minimum:
    minimum_period: [{months: 1, clause: ziply-fia IV.B.4.a (borrowed)}]
