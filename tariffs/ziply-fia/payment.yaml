payment:
  clause: III.D.1.d
  due: {days: 31, by_next_bill: true, moves: forward-from-sunday-or-monday}
  # The rate is printed in another tariff, so each account gives its own.
  late_fee: {method: simple, clause: III.D.1.d.(1)}
  dispute_clause: III.D.1.d.(2)-(4)
  dispute_days: 90
  deposits: {months: 2, prompt_bills: 12, clause: III.D.1.a}
  disconnection: {notice_days: 30, short_notice_days: 15, sent_within_business_days: 7, sent_days_before: 30, clause: III.A.8}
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
