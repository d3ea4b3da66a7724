"""Which account an event belongs to, at the edges of services' lives, and which service an alias means."""

import pytest

from tests.support.routing_stories import NUMBER, call, line, opening, told, void
from tollbook.domain.events.codec import encode, parse
from tollbook.domain.routing.directory import Directory

TWO = "more than one account has it at the event's time: A and B"
NEITHER = "no account has it at the event's time, only at others: A and B"
NOT_THEN = "no account has it at the event's time, only at others: A"
LEFT_BEHIND = "its service went to account B, and must be given this alias there too"
ON_A = line("on-a", "2025-01-05", "A")
ENDED = told("ended", "2025-01-15", "service.discontinued", "A", service="L1")
HANDED_OVER = told("handed", "2025-01-15", "service.discontinued", "A", service="L1", transfer_to="B")
TAKEN_OVER = line("taken", "2025-01-15", "B", transfer_from="A")
REUSED = line("reused", "2025-01-25", "B")
RENUMBERED = told("changed", "2025-01-15", "service.changed", "A", service="L1", aliases=["2065550102"])


def placed(*raw_events):
    """The account of each event that names none, in order, or the reason why it waits."""
    events = [parse(encode(raw)) for raw in raw_events]
    named = [(event.subject, event) for event in events if event.subject]
    placements = Directory(named, [event for event in events if not event.subject]).placements
    return [getattr(placement, "reason", placement) for placement in placements]


def order(id, time, account, order="O", service="L1"):
    return told(id, time, "order.placed", account, order=order, service=service, product="p", due_date="2025-02-01")


@pytest.mark.parametrize(
    ("history", "on_the_1st_10th_15th_and_30th"),
    [
        ([ON_A, ENDED], [NOT_THEN, "A", NOT_THEN, NOT_THEN]),
        ([ON_A, HANDED_OVER, TAKEN_OVER], [NEITHER, "A", "B", "B"]),
        ([ON_A, TAKEN_OVER], [NEITHER, "A", "B", "B"]),
        ([ON_A, HANDED_OVER], [NOT_THEN, "A", LEFT_BEHIND, LEFT_BEHIND]),
        ([ON_A, line("renamed", "2025-01-15", "B", "L9", transfer_from="A")], [NEITHER, "A", "B", "B"]),
        ([ON_A, line("shared", "2025-01-05", "A", "L2"), HANDED_OVER, TAKEN_OVER], [NEITHER, "A", TWO, TWO]),
        ([ON_A, ENDED, REUSED], [NEITHER, "A", NEITHER, "B"]),
        ([ON_A, REUSED], [NEITHER, "A", "A", TWO]),
        ([ON_A, REUSED, told("closed", "2025-01-15", "account.closed", "A")], [NEITHER, "A", NEITHER, "B"]),
        ([ON_A, REUSED, void("void", "reused", "B")], [NOT_THEN, "A", "A", "A"]),
        ([ON_A, RENUMBERED], [NOT_THEN, "A", NOT_THEN, NOT_THEN]),
    ],
)
def test_a_call_goes_to_whoever_has_its_number_at_its_time(history, on_the_1st_10th_15th_and_30th):
    calls = [call(f"c{day}", f"2025-01-{day:02}") for day in (1, 10, 15, 30)]
    assert placed(*history, *calls) == on_the_1st_10th_15th_and_30th


def test_nothing_goes_to_the_last_holder_of_a_service_that_has_ended():
    events = [
        told("1", "2025-01-20", "charge.incurred", service="L1", element="move"),
        told("2", "2025-01-20", "plan.started", plan="V", product="p", services=["L1"]),
        told("3", "2025-01-20", "ticket.opened", ticket="T", service="L1"),
    ]
    assert placed(ON_A, ENDED, *events) == [NOT_THEN] * 3


def test_a_number_that_was_given_up_is_not_billed_to_a_later_service_of_the_same_id(story):
    story.open(tariff="verizon-ld")
    story.tell("2012-06-01", "service.installed", service="L1", product="ldmts-residential", aliases=[NUMBER])
    story.tell("2012-07-01", "service.discontinued", service="L1")
    story.tell("2012-08-01", "service.installed", service="L1", product="ldmts-residential")
    story.book.record([call("c", "2025-01-10", "BAN-1")])

    assert "usage" not in story.amounts("2025-02-01")
    (note,) = story.suspense()
    assert note.startswith(f"waiting calls on number {NUMBER}: ")


def test_a_ticket_that_spans_a_transfer_stays_whole_and_its_id_can_be_used_again():
    tickets = [
        told("o1", "2025-01-14", "ticket.opened", ticket="T", service="L1"),
        told("p1", "2025-01-16", "ticket.paused", ticket="T"),
        told("c1", "2025-01-17", "ticket.closed", ticket="T", cause="company"),
        told("o2", "2025-01-20", "ticket.opened", ticket="T", service="L1"),
        told("c2", "2025-01-21", "ticket.closed", ticket="T", cause="company"),
    ]
    assert placed(ON_A, HANDED_OVER, TAKEN_OVER, *tickets) == ["A", "A", "A", "B", "B"]


def test_a_closing_waits_with_its_opening_though_another_account_once_had_the_id():
    earlier = [
        told("o1", "2025-01-06", "ticket.opened", "A", ticket="T", service="L1"),
        told("c1", "2025-01-07", "ticket.closed", "A", ticket="T", cause="company"),
    ]
    opened = told("o2", "2025-01-20", "ticket.opened", ticket="T", service="unknown")
    closed = told("c2", "2025-01-21", "ticket.closed", ticket="T", cause="company")
    assert placed(*earlier, opened, closed) == [
        "no account has it",
        "the event that opens it is waiting for its account too",
    ]


def test_a_ticket_that_waits_does_not_hold_up_a_later_one_of_its_id():
    tickets = [
        told("o1", "2025-01-06", "ticket.opened", ticket="T", service="unknown"),
        told("c1", "2025-01-07", "ticket.closed", ticket="T", cause="company"),
        told("o2", "2025-01-20", "ticket.opened", ticket="T", service="L1"),
        told("c2", "2025-01-21", "ticket.closed", ticket="T", cause="company"),
    ]
    assert placed(ON_A, *tickets)[2:] == ["A", "A"]


def test_each_half_of_a_transfer_finds_its_own_side():
    ended = told("ended", "2025-01-15", "service.discontinued", service="L1")
    assert placed(ON_A, TAKEN_OVER, ended) == ["A"]
    assert placed(ON_A, HANDED_OVER, line("taken", "2025-01-15", None, transfer_from="A")) == ["B"]
    assert placed(ON_A, HANDED_OVER, line("early", "2025-01-14T23:00", None, transfer_from="A")) == ["B"]


def test_an_install_follows_its_order_though_another_account_has_an_order_of_that_id():
    install = line("installed", "2025-01-20", None, order="O")
    assert placed(order("a", "2025-01-10", "A", service="L9"), order("b", "2025-01-10", "B"), install) == ["B"]


def test_an_ended_id_is_not_installed_again_on_its_old_account_but_on_the_one_that_ordered_it():
    install = line("again", "2025-01-25", None)
    assert placed(ON_A, ENDED, install) == [NOT_THEN]
    assert placed(ON_A, ENDED, order("b", "2025-01-20", "B"), install) == ["B"]


def test_an_exact_id_beats_another_that_reads_as_the_same_number():
    circuits = [line("a", "2025-01-05", "A", "2065550101", ()), line("b", "2025-01-05", "B", "12065550101", ())]
    assert placed(*circuits, call("c1", "2025-01-10", service="12065550101"), call("c2", "2025-01-10")) == ["B", TWO]


def test_money_and_plans_go_by_their_bills_services_and_own_ids():
    events = [
        told("1", "2025-02-05", "payment.received", payment="P", amount="1", bill="A-0001"),
        told("2", "2025-02-06", "payment.reversed", payment="P"),
        told("3", "2025-02-05", "dispute.opened", dispute="D", bill_date="2025-02-01", amount="1", lines=["A-0001.2"]),
        told("4", "2025-02-06", "dispute.resolved", dispute="D", credited="0"),
        told("5", "2025-02-05", "plan.started", plan="V", product="p", services=["unknown", NUMBER]),
        told("6", "2025-02-06", "plan.terminated", plan="V"),
    ]
    assert placed(opening("A"), ON_A, *events) == ["A"] * 6


def test_a_payment_is_not_routed_by_an_earlier_one_of_its_id():
    first = told("1", "2025-02-05", "payment.received", "A", payment="1001", amount="1")
    second = told("2", "2025-03-05", "payment.received", payment="1001", amount="1")
    assert placed(first, second) == ["it names nothing that tells its account"]


def test_an_id_that_every_account_uses_tells_none():
    lines = [line(f"i{n}", "2025-01-05", f"A{n}", aliases=()) for n in range(101)]
    assert placed(*lines, call("c", "2025-01-10", service="L1")) == [
        "over 100 accounts use it, so it tells none of them"
    ]


def test_within_an_account_a_number_means_the_service_that_has_it_at_the_time(story):
    story.open(tariff="verizon-ld")
    story.tell("2012-06-01", "service.installed", service="L1", product="ldmts-residential", aliases=[NUMBER])
    story.tell("2012-06-01", "service.installed", service="L2", product="ldmts-residential")
    story.tell("2025-01-15", "service.changed", service=NUMBER, aliases=[])
    story.tell("2025-01-15", "service.changed", service="L2", aliases=["206.555.0101"])
    calls = [call("c1", "2025-01-10", "BAN-1"), call("c2", "2025-01-20", "BAN-1", service=NUMBER, seconds=120)]
    story.book.record([*calls, call("c3", "2025-01-20", "BAN-1", calling="2065550199")])

    usage = {item.service: str(item.amount) for item in story.bill("2025-02-01").lines if item.kind == "usage"}

    assert usage == {"L1": "0.14", "L2": "0.28"}
    (note,) = story.suspense()
    assert note.startswith("waiting calls on number +12065550199: ")
