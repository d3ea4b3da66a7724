"""Quotes, and the progress of plans."""

import json
from datetime import date

import pytest

from tests.support.plan_stories import end, install, leaving, lines, start, stop
from tests.support.story import DS1
from tollbook.domain.errors import TollbookError
from tollbook.projections.accounts.quotes import plans, quote


def ask(story, day, **what):
    return quote(story.ledger, story.account, date.fromisoformat(day), **what)


def amounts(quoted):
    return [(line.kind, str(line.amount)) for line in quoted.lines]


def test_a_quote_for_an_order_writes_nothing_and_is_what_the_bill_then_says(stored_story):
    stored_story.open()
    stored_story.tell("2025-03-03", "order.placed", order="o1", service="c1", due_date="2025-03-17", **DS1)
    head = stored_story.ledger.head(stored_story.account)
    quoted = ask(stored_story, "2025-03-06", order="o1")
    assert amounts(quoted) == [("cancellation", "270.00")]  # 900 x 3/10
    assert stored_story.ledger.head(stored_story.account) == head
    stored_story.tell("2025-03-06", "order.cancelled", order="o1")
    assert stored_story.totals("2025-04-01") == {"cancellation": "270.00"}


def test_a_quote_for_a_circuit_has_its_notice_and_its_liability(stored_story):
    stored_story.open()
    start(stored_story, "2025-01-01", "ds3-term", 12)
    lines(stored_story, "2025-01-01", "c1", "ds3", electronics=True)
    stored_story.bill("2025-06-01")
    quoted = ask(stored_story, "2025-06-16", service="c1", requested_on=date(2025, 6, 16))
    # From July 16, 1,200 x (5 + 16/30) x 45%; and half of June and of July.
    assert amounts(quoted) == [("termination", "2988.00"), ("recurring", "600.00"), ("recurring", "600.00")]
    assert (quoted.effective, str(quoted.total), str(quoted.monthly_change)) == (
        date(2025, 7, 16),
        "4188.00",
        "-1200.00",
    )
    waived = ask(stored_story, "2025-06-16", service="c1", waiver="upgrade")
    assert (waived.lines, "waived for an upgrade" in waived.notes[0]) == ([], True)


def test_a_quote_looks_ahead_and_takes_bills_not_yet_issued_as_paid(sqlite_story):
    sqlite_story.open("2023-01-01", tariff="nevada-bell-tiptop", state="NV", rates={"port": "20.00"})
    start(sqlite_story, "2023-01-01", "tvdp", 36, 241)
    install(sqlite_story, "2023-01-01", "a", "one-way-port", 200, lata="720", miles=10)
    install(sqlite_story, "2025-04-01", "b", "one-way-port", 50, lata="720", miles=10)
    assert amounts(ask(sqlite_story, "2025-07-01", plan="v1")) == [
        ("shortfall", "1920.00"),
        ("termination", "21690.00"),
    ]


def ds1_plan(story):
    story.open()
    start(story, "2024-10-01", "ds1-tvp", 60, 100)
    lines(story, "2024-10-01", "c1", "ds1", 90)
    lines(story, "2024-10-01", "c2", "ds1", 8)


def test_a_quote_warns_of_the_shortfall_that_a_disconnect_brings(sqlite_story):
    ds1_plan(sqlite_story)
    quoted = ask(sqlite_story, "2025-03-01", service="c2")
    assert quoted.lines == []
    assert "on 2025-10-01 will find a shortfall of 4207.56 in place of 0.00" in quoted.notes[0]  # 7 x 150.27 x 4


def test_ending_a_plan_shows_the_rise_to_monthly_rates(sqlite_story):
    ds1_plan(sqlite_story)
    quoted = ask(sqlite_story, "2025-04-01", plan="v1")
    assert (str(quoted.total), str(quoted.monthly_change)) == ("150209.89", "11323.90")  # 98 x (150.27 x 10.2; 115.55)


def test_the_projected_shortfall_is_what_the_review_then_bills(stored_story):
    ds1_plan(stored_story)
    stop(stored_story, "2025-03-01", "c2")
    [progress] = plans(stored_story.ledger, stored_story.account, date(2025, 4, 15))
    assert (progress.status, progress.end, progress.review_on) == ("in_term", date(2029, 10, 1), date(2025, 10, 1))
    assert (progress.commitment, progress.achieved, str(progress.projected_shortfall)) == (100, 90, "4207.56")
    assert leaving(stored_story, "2025-10-01") == {"shortfall": "4207.56"}


def test_a_plans_status_follows_its_life(sqlite_story):
    sqlite_story.open()
    start(sqlite_story, "2025-01-01", "ds3-term", 12)
    start(sqlite_story, "2025-01-01", "rider-term", 12, plan="v2")
    start(sqlite_story, "2022-02-01", "federal-term", 36, plan="v3")
    end(sqlite_story, "2026-06-01")

    def on(day):
        return [
            progress.status
            for progress in sorted(
                plans(sqlite_story.ledger, sqlite_story.account, day), key=lambda progress: progress.plan
            )
        ]

    assert on(date(2025, 3, 1)) == ["in_term", "in_term", "month_to_month"]
    assert on(date(2026, 3, 1)) == ["renewed", "month_to_month", "expired"]
    assert on(date(2026, 6, 1))[0] == "terminated"


def test_a_revenue_commitment_shows_its_pace(sqlite_story):
    sqlite_story.open(tariff="verizon-ld")
    start(sqlite_story, "2025-01-01", "large-business-2", 12, 24000)
    install(sqlite_story, "2025-01-01", "s", "large-business-2", access="switched")
    sqlite_story.tell(
        "2025-01-10T10:00", "usage.recorded", service="s", seconds=60000, call_type="direct", scope="interlata"
    )
    sqlite_story.bill("2025-03-01")
    [progress] = plans(sqlite_story.ledger, sqlite_story.account, date(2025, 3, 5))
    assert (str(progress.achieved), progress.projected_shortfall) == ("840.00", None)  # 140 in two months


@pytest.mark.parametrize(
    ("day", "what", "said"),
    [
        ("2025-03-01", {"service": "c11"}, "did you mean 'c1'"),
        ("2025-03-01", {"plan": "v2"}, "no term plan 'v2'"),
        ("2025-03-01", {"order": "o"}, "no order 'o'"),
        ("2025-03-01", {"service": "c2"}, "is already discontinued"),
        ("2024-12-01", {"service": "c1"}, "opened on 2025-01-01"),
        ("2025-03-01", {"service": "c1", "plan": "v1"}, "one order, one service or one plan"),
        ("2025-03-01", {"service": "c1", "requested_on": date(2025, 3, 2)}, "the notice must be dated"),
    ],
)
def test_a_quote_that_makes_no_sense_is_refused(sqlite_story, day, what, said):
    ds1_plan(sqlite_story)
    stop(sqlite_story, "2025-02-01", "c2")
    with pytest.raises(TollbookError, match=said):
        ask(sqlite_story, day, **what)


def test_the_command_fails_where_a_price_is_missing(stored_story, cli, db):
    stored_story.open(tariff="verizon-ld")
    start(stored_story, "2025-01-01", "large-business-2", 12, 24000)
    status, out, _ = cli("quote", stored_story.account, "--plan", "v1", "--on", "2025-06-01", "--json", "--db", db)
    assert (status, json.loads(out)["complete"]) == (1, False)
    assert cli("quote", stored_story.account, "--db", db)[0] == 2
