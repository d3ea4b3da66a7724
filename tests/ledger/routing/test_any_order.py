"""Where events end up depends only on which were sent: not on their order, their batches or their repeats."""

import os
import random
from contextlib import closing

import pytest

from tests.support.routing_stories import call, line, told, void, whereabouts
from tollbook import Tollbook
from tollbook.domain.events.codec import encode, parse
from tollbook.domain.routing.directory import Directory, Wait
from tollbook.ledger.entries import WAITING_CHAIN
from tollbook.ledger.routing.waiting import waiting_items
from tollbook.projections.audit.rebuild import rebuild

ACCOUNTS = ("A", "B", "C")
SERVICES = ("c1", "c2", "2065550103")
NUMBERS = ("+12065550101", "206-555-0102", "(206) 555-0103")
SEEDS = range(int(os.environ.get("ROUTING_SEEDS", "12")))


def tangled_events(chance):
    """A few names, used over and over by three accounts, with transfers, ported numbers, and voids of anything."""

    def day():
        return f"2025-01-{chance.randint(1, 9):02}"

    def sometimes_named(share):
        return chance.choice(ACCOUNTS) if chance.random() < share else None

    def numbers():
        return chance.sample(NUMBERS, chance.randint(0, 2))

    events = []
    for number in range(chance.randint(15, 40)):
        id = f"e{number}"
        service = chance.choice(SERVICES)
        any_name = chance.choice(SERVICES + NUMBERS)
        order = chance.choice(("o1", "o2"))
        ticket = chance.choice(("t1", "t2"))
        giver, taker = chance.sample(ACCOUNTS, 2)
        moment = day()
        on_order = {"order": order, "service": service}
        choices = [
            [line(id, day(), sometimes_named(0.9), service, numbers())],
            [line(id, day(), sometimes_named(0.3), service, numbers(), order=order)],
            [told(id, day(), "order.placed", sometimes_named(0.6), product="p", due_date=day(), **on_order)],
            [told(id, day(), "order.cancelled", sometimes_named(0.3), order=order)],
            [told(id, day(), "service.discontinued", sometimes_named(0.5), service=any_name)],
            [told(id, day(), "service.changed", sometimes_named(0.5), service=service, aliases=numbers())],
            [
                told(
                    id, moment, "service.discontinued", chance.choice((giver, None)), service=service, transfer_to=taker
                ),
                line(f"{id}-on", moment, chance.choice((taker, None)), service, numbers(), transfer_from=giver),
            ],
            [told(id, day(), "ticket.opened", sometimes_named(0.2), ticket=ticket, service=any_name)],
            [told(id, day(), "ticket.closed", sometimes_named(0.2), ticket=ticket, cause="company")],
            [told(id, day(), "ticket.claimed", ticket=ticket)],
            [call(f"{id}{suffix}", day(), calling=chance.choice(NUMBERS)) for suffix in ("", "-b", "-c")],
            [call(id, day(), sometimes_named(0.5), service=any_name)],
            [told(id, day(), "usage.metered", service=any_name, meter="gb", quantity="1")],
            [void(id, f"e{chance.randint(0, number + 2)}", sometimes_named(0.4))],
            [void(id, f"e{chance.randint(0, number + 2)}", sometimes_named(0.4))],
            [told(id, day(), "account.closed", giver)] if chance.random() < 0.3 else [],
        ]
        events += chance.choice(choices)
    return events


def placed_all_at_once(raw_events):
    """Each event's account by the directory of the whole set, and how many events wait for each reason."""
    events = [parse(encode(raw)) for raw in raw_events]
    unplaced = [event for event in events if not event.subject]
    placements = Directory([(event.subject, event) for event in events if event.subject], unplaced).placements
    accounts = {event.id: event.subject for event in events}
    reasons = {}
    for event, placement in zip(unplaced, placements, strict=True):
        accounts[event.id] = WAITING_CHAIN if isinstance(placement, Wait) else placement
        if isinstance(placement, Wait) and not placement.is_voided:
            reasons[placement[:2]] = reasons.get(placement[:2], 0) + 1
    return accounts, reasons


def reasons_in(book):
    return {(item.about, item.reason): item.records for item in waiting_items(book._ledger)}


def check_any_order(book, seed):
    chance = random.Random(seed)
    events = tangled_events(chance)
    to_send = events + chance.choices(events, k=len(events) // 2)
    chance.shuffle(to_send)
    sent = {}
    while to_send:
        size = chance.choice((1, 1, 2, 5))
        batch, to_send = to_send[:size], to_send[size:]
        new = {event["id"]: event for event in batch if event["id"] not in sent}
        counts = book.record(batch)
        assert (counts.accepted, counts.rejected) == (len(new), 0)
        sent |= new
    assert (whereabouts(book), reasons_in(book)) == placed_all_at_once(events)
    assert book.record(events).duplicate == len(events)
    assert book.verify().problems == []


@pytest.mark.parametrize("seed", SEEDS)
def test_any_order_and_any_batches_place_events_as_the_whole_set_does(tmp_path, seed):
    with closing(Tollbook(f"sqlite:///{tmp_path}/ledger.db")) as book:
        check_any_order(book, seed)


def test_a_rebuild_gives_the_same_directory_and_the_same_items(book):
    check_any_order(book, seed=1000)
    before = reasons_in(book)

    rebuild(book._ledger)

    assert reasons_in(book) == before
    assert book.verify().problems == []
