"""A ticket's events: they count by their time, and one that does not fit shows in suspense."""

import pytest

from tests.support.outage_stories import (
    DEAR,
    circuit,
    credited,
    ticket_steps,
)


@pytest.mark.every_store
def test_a_close_waits_for_its_open_and_a_ticket_for_its_service(story):
    story.open()
    ticket_steps(story, "t1", "10:00 closed")
    assert story.suspense() == ["waiting ticket t1: ticket.closed is not applied: no ticket.opened is dated before it"]
    ticket_steps(story, "t1", "08:00 opened")
    assert story.suspense() == ["waiting ticket t1: service c1 is not installed"]
    circuit(story, **DEAR)
    assert story.suspense() == []
    assert credited(story, "2025-03-01") == "-40.00"


def test_a_close_dated_before_its_open_closes_nothing(dear):
    ticket_steps(dear, "t1", "10:00 opened", "08:00 closed")
    assert credited(dear, "2025-03-01") is None
    assert len(dear.suspense()) == 2


@pytest.mark.parametrize(
    ("steps", "expected", "stray"),
    [
        (["10:00 resumed", "11:00 closed", "09:00 paused", "08:00 opened"], "-40.00", None),
        (["08:00 opened", "09:00 paused", "11:00 closed"], "-20.00", None),
        (["08:00 paused", "08:00 opened", "11:00 closed", "10:00 resumed"], "-20.00", None),
        (["08:00 opened", "09:00 resumed", "09:00 paused", "11:00 closed"], "-60.00", None),
        (["08:00 opened", "09:00 paused", "11:00 closed", "11:00 resumed"], "-20.00", None),
        (["08:00 opened", "09:00 closed", "10:00 opened", "11:00 closed"], "-40.00", None),
        (["08:00 opened", "10:00 opened", "10:00 closed", "12:00 closed"], "-240.00", None),
        (["08:00 opened", "10:00 resumed", "11:00 closed"], "-60.00", "no ticket.paused is dated before it"),
        (["08:00 opened", "09:00 paused", "09:30 paused", "11:00 closed"], "-20.00", "the clock is already stopped"),
        (["08:00 opened", "09:00 opened", "11:00 closed"], "-60.00", "the ticket is already open"),
        (["08:00 opened", "09:00 closed", "11:00 closed"], "-20.00", "the ticket is already closed"),
    ],
)
def test_a_tickets_events_count_by_their_time_and_a_stray_one_shows_in_suspense(dear, steps, expected, stray):
    ticket_steps(dear, "t1", *steps)
    assert credited(dear, "2025-03-01") == expected
    assert [item.rpartition(": ")[2] for item in dear.suspense()] == ([stray] if stray else [])


def test_a_claim_waits_for_its_ticket(story):
    story.open()
    story.tell("2025-01-20", "ticket.claimed", ticket="t1")
    assert story.suspense() == ["waiting ticket t1: ticket.claimed is not applied: no ticket.opened has arrived"]
