"""Due dates, late fees and interest as a pack sets them. The link's first bill, of February 1, is 2,000.00."""

import pytest

from tests.support.payment_stories import pay
from tollbook import TollbookError
from tollbook.packs import read_pack

PACK = """
id: own
title: Own tariff
carrier: Example Telephone
payment:
  clause: "1"
  dispute_clause: "1.3"
  due: {%(due)s}
  late_fee: {clause: "1.2", %(fee)s}
  %(more)s
products:
  link:
    title: Link
    charges:
      port: {title: Port, bill: monthly-in-advance, rate: "1000.00", clause: "2"}
"""
FLAT = "method: flat, percent: 2"
FEES = [
    FLAT,
    "method: flat, amount: 25",
    "method: simple, percent: 18, least: 40",
    "method: simple, percent: 18, on_fees: false",
    "method: compound, percent: 0.05, per: day",
]


@pytest.fixture
def terms(tmp_path):
    def read(fee=FLAT, due="days: 20", more=""):
        (tmp_path / "tariff.yaml").write_text(PACK % {"fee": fee, "due": due, "more": more})
        return read_pack(tmp_path)

    return read


def serve(story, pack, **opening):
    story.publish(pack, "2025-01-01")
    story.open(**{"tariff": "own", "interest_percent": None} | opening)
    story.tell("2024-06-01", "service.installed", service="s", product="link")


def fees(story, *days):
    return [story.amounts(day).get("late_fee") for day in days]


def formula(story, day):
    (line,) = (line for line in story.bill(day).lines if line.kind == "late_fee")
    return story.book.explain(line.id).formula


@pytest.mark.parametrize(
    ("due", "expected"),
    [
        ("days: 45", "2025-03-18"),
        ("days: 43", "2025-03-16"),  # a Sunday
        ("days: 45, by_next_bill: true", "2025-03-01"),
        ("days: 42, moves: forward", "2025-03-18"),  # from Saturday, over the holiday
        ("days: 44, moves: back", "2025-03-14"),
        ("days: 42, moves: forward-from-sunday-or-monday", "2025-03-14"),
        ("days: 43, moves: forward-from-sunday-or-monday", "2025-03-18"),
        ("days: 0, moves: back", "2025-02-01"),  # a Saturday, but no bill is due before its date
    ],
)
def test_a_bill_falls_due_as_the_pack_says(story, terms, due, expected):
    serve(story, terms(due=due, more="holidays: {Closed: {dates: [2024-03-18, 2025-03-17]}}"))
    assert str(story.bill("2025-02-01").due_date) == expected


def test_shorter_terms_bring_no_fee_on_a_bill_that_was_paid_in_time(story, terms):
    serve(story, terms("method: simple, percent: 18", due="days: 60"))
    story.publish(terms("method: simple, percent: 18", due="days: 10"), "2025-02-15")
    pay(story, "2025-03-05", "3000.00")
    assert fees(story, "2025-04-01") == [None]


@pytest.mark.parametrize(
    ("fee", "amount", "working"),
    [
        (FLAT, "40.00", "2000.00 x 2%"),
        ("method: flat, amount: 25.00", "25.00", "25.00"),
        (f"{FLAT}, amount: 25.00", "65.00", "2000.00 x 2% + 25.00"),
        (f"{FLAT}, least: 50.00", "50.00", "max(2000.00 x 2%, 50.00)"),
        (
            f"{FLAT}, least: 50, caps: [{{percent: 18, clause: x}}]",
            "30.00",
            "min(max(2000.00 x 2%, 50), 2000.00 x 18%/12)",
        ),
        (f"{FLAT}, caps: [{{percent: 6, when: {{state: OR}}, clause: x}}]", "40.00", "2000.00 x 2%"),
        ("method: simple, percent: 18", "6.90", "2000.00 x 18%/365 x 7 days"),
        ("method: simple, percent: 1.5, per: month", "6.90", "2000.00 x 18.0%/365 x 7 days"),
        (
            "method: simple, percent: 18, caps: [{percent: 12, when: {state: WA}, clause: x}]",
            "4.60",
            "2000.00 x 12%/365 x 7 days",
        ),
        (
            "method: simple, percent: 6, amount: 9, caps: [{percent: 12, clause: x}]",
            "4.60",
            "min(2000.00 x 6%/365 x 7 days + 9, 2000.00 x 12%/365 x 7 days)",
        ),
        ("method: compound, percent: 0.2, per: day", "28.17", "2000.00 x (1 + 73.0%/365)^7 - 2000.00"),
    ],
)
def test_each_kind_of_fee_on_a_bill_that_is_overdue_from_february_22(story, terms, fee, amount, working):
    serve(story, terms(fee))
    assert (fees(story, "2025-03-01"), formula(story, "2025-03-01")) == ([amount], working)
    assert story.suspense() == []


@pytest.mark.parametrize(
    ("due", "paid", "fee"),
    [("days: 27", "2025-02-28", None), ("days: 27", "2025-03-01", "40.00"), ("days: 28", "2025-03-20", None)],
)
def test_a_flat_fee_is_on_what_is_overdue_as_the_bill_date_begins(story, terms, due, paid, fee):
    serve(story, terms(due=due))
    pay(story, paid, "3040.00")
    assert story.totals("2025-04-01").get("late_fee") == fee


def test_compound_interest_carries_over_a_part_payment(story, terms):
    serve(story, terms("method: compound, percent: 1, per: day"))
    pay(story, "2025-02-23", "1500.00")
    assert fees(story, "2025-03-01") == ["67.76"]  # 2,000.00 x 1.01^2 = 2,040.20; 540.20 x 1.01^5 = 567.7556 - 500.00


def test_a_cap_allows_a_short_period_its_share_of_a_flat_fee(story, terms):
    serve(story, terms(f"{FLAT}, caps: [{{percent: 24, clause: x}}]"))
    story.tell("2025-02-10", "account.changed", bill_day=16)
    assert fees(story, "2025-03-01", "2025-03-16") == ["40.00", "20.00"]


@pytest.mark.parametrize(("on_fees", "later"), [("true", ["60.80", "22.02"]), ("false", ["60.00", "20.00"])])
def test_an_overdue_fee_draws_a_fee_unless_the_pack_says_not(story, terms, on_fees, later):
    serve(story, terms(f"{FLAT}, on_fees: {on_fees}"))
    pay(story, "2025-04-10", "3000.00")  # leaves March's fee of 40.00, and April's bill
    assert fees(story, "2025-03-01") == ["40.00"]
    assert fees(story, "2025-04-01", "2025-05-01") == later  # with fees, on 3,040.00 and on 40.00 + 1,060.80


def test_a_fee_that_is_won_in_a_dispute_is_not_left_out_twice(story, terms):
    serve(story, terms(f"{FLAT}, on_fees: false"))
    (fee,) = (line.id for line in story.bill("2025-03-01").lines if line.kind == "late_fee")
    story.tell("2025-03-05", "dispute.opened", dispute="d", bill_date="2025-03-01", amount="40.00", lines=[fee])
    story.tell("2025-03-06", "dispute.resolved", dispute="d", credited="40.00")
    assert fees(story, "2025-04-01") == ["60.00"]


@pytest.mark.parametrize("fee", FEES)
def test_no_fee_is_earned_on_the_companys_own_error(story, terms, fee):
    serve(story, terms(fee))
    wrong = story.tell("2025-01-10", "charge.posted", amount="700.00", reason="Repair", author="billing")
    for day, amount in (("2025-02-10", "2000.00"), ("2025-03-10", "1000.00"), ("2025-04-10", "1000.00")):
        pay(story, day, amount)
    assert None not in fees(story, "2025-03-01", "2025-04-01")
    story.void("2025-04-15", wrong)
    assert story.totals("2025-05-01") == {"recurring": "5000.00"}


@pytest.mark.parametrize("fee", FEES)
def test_a_fee_that_is_won_and_then_falls_away_is_forgiven_once(story, terms, fee):
    serve(story, terms(fee))
    (line,) = (line for line in story.bill("2025-03-01").lines if line.kind == "late_fee")
    won = str(line.amount)
    story.tell("2025-03-05", "dispute.opened", dispute="d", bill_date="2025-03-01", amount=won, lines=[line.id])
    story.tell("2025-03-06", "dispute.resolved", dispute="d", credited=won)
    story.bill("2025-04-01")
    pay(story, "2025-02-10", "2000.00")  # It was paid in time, and is learned of late.
    pay(story, "2025-03-10", "1000.00")
    pay(story, "2025-04-10", "1000.00")
    assert str(story.bill("2025-05-01").amount_due) == "1000.00"


def test_a_pack_without_a_late_fee_charges_none(story, tmp_path):
    text = PACK.replace('  late_fee: {clause: "1.2", %(fee)s}\n', "") % {"due": "days: 20", "more": ""}
    (tmp_path / "tariff.yaml").write_text(text)
    serve(story, read_pack(tmp_path), interest_percent="18")
    assert story.totals("2025-04-01") == {"recurring": "4000.00"}


def test_a_deposit_earns_the_tariffs_rate_of_each_day(story, terms):
    serve(story, terms(more="deposits: {interest_percent: 3.65, clause: x}"), interest_percent="18")
    story.publish(terms(more="deposits: {interest_percent: 7.3, clause: x}"), "2025-01-21")
    story.tell("2025-01-01", "deposit.received", deposit="d", amount="1000.00")
    story.tell("2025-01-31", "deposit.returned", deposit="d")
    assert story.amounts("2025-02-01")["interest"] == "-4.00"  # 20 days at 0.10, and 10 at 0.20


def test_a_dispute_earns_the_tariffs_rate(story, terms):
    serve(story, terms(more="dispute_interest_percent: 7.3"))
    story.bill("2025-02-01")
    pay(story, "2025-02-05", "2000.00")
    story.tell("2025-02-06", "dispute.opened", dispute="d", bill_date="2025-02-01", amount="500.00")
    story.tell("2025-02-25", "dispute.resolved", dispute="d", credited="500.00")
    assert story.amounts("2025-03-01")["interest"] == "-2.00"  # 20 days at 0.10


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ({"fee": "method: flat, least: 5"}, "tariff.yaml:9: payment.late_fee: a flat fee needs"),
        ({"fee": f"{FLAT}, per: year"}, "`per` is for simple and compound"),
        ({"fee": "method: simple, per: month"}, "`per` needs `percent`"),
        ({"fee": "method: compound, on_fees: false"}, "is a fee on fees"),
        ({"fee": "method: simple, percent: NaN"}, "`percent` must be a number from 0 to 100"),
        ({"fee": "method: flat, amount: -5"}, "`amount` must be a number from 0"),
        ({"fee": f"{FLAT}, caps: [{{percent: 9, when: {{stat: WA}}, clause: x}}]"}, "did you mean 'state'"),
        ({"more": "holidays: {Closed: {dates: [2025-03-17], month: 3}}"}, "`dates` has no other field"),
        ({"more": "holidays: {Closed: {day: 3}}"}, "a holiday has `dates`, or a `month`"),
    ],
)
def test_terms_that_cannot_work_are_refused(terms, written, cause):
    with pytest.raises(TollbookError, match=cause):
        terms(**written)
