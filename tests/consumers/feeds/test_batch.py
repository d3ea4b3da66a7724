"""Intake through a feed: each message is kept once, and only the difference in its entity's events is appended."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from decimal import Decimal
from threading import Barrier

import pytest

from tests.support.feed_stories import Office, call, receipt
from tollbook import NotFound, Tollbook
from tollbook.consumers import rejects
from tollbook.consumers.feeds import batch
from tollbook.ledger.feeds import messages, versions
from tollbook.ledger.routing.waiting import place, waiting_items
from tollbook.ledger.store import Appender
from tollbook.ledger.withdrawals import stored_events
from tollbook.projections.audit.rebuild import rebuild
from tollbook.projections.feeds.accounting import message_counts


def derived_ids(office, account="BAN-1"):
    return [stored.event.id for stored in stored_events(office.ledger, account) if stored.event.source != "/test"]


def test_a_payment_of_100_then_200_then_100_again_is_100(book, tmp_path):
    office = Office(book, tmp_path)
    for version, amount in enumerate(["100", "200", "100"], 1):
        assert office.send(receipt(version, amount=amount)).accepted == 1

    assert office.totals() == {"BAN-1 paid": "100.00"}
    assert derived_ids(office) == [f"receipt/R1#received@{end}" for end in ("1", "1.void", "2", "2.void", "3")]
    rebuild(office.ledger)
    assert office.problems() == []
    office.send(receipt(4, amount="300"))
    assert office.totals("2025-03-01") == {"BAN-1 paid": "300.00"}


def test_a_message_that_changes_no_event_appends_none(office):
    office.send(receipt(1, amount="100"))
    office.send(receipt(2, memo="by check"))
    assert derived_ids(office) == ["receipt/R1#received@1"]


def test_the_same_message_again_is_a_duplicate_however_its_fields_are_ordered(office):
    message = receipt(1, amount="100")
    first = office.send(message, message, call("c1"))
    again = office.send(dict(reversed(message.items())), call("c1"))
    assert (first.accepted, first.duplicate) == (2, 1)
    assert (again.accepted, again.duplicate) == (0, 2)
    assert office.totals() == {"BAN-1 paid": "100.00", "BAN-1 usage": "0.24"}


def test_a_number_keeps_its_digits(office):
    office.send(receipt(1, amount=Decimal("999999999.99")))
    assert office.totals() == {"BAN-1 paid": "999999999.99"}


def test_a_corrected_account_and_a_delete_correct_the_bills(office):
    office.send(receipt(1, amount="100"))
    office.totals()
    office.send(receipt(2, account="BAN-2"))
    assert office.totals("2025-03-01") == {"BAN-2 paid": "100.00"}
    office.send(receipt(3) | {"deleted": True})
    assert office.totals("2025-04-01") == {}
    assert office.problems() == []


def test_ids_that_hold_the_marks_of_a_derived_id_or_are_long_stay_apart(office):
    names = ["a#received@1", "a", "a%23received%401", "x" * 149 + "1", "x" * 149 + "2"]
    assert office.send(*(receipt(1, id=name, amount="1") for name in names)).accepted == 5
    assert office.totals() == {"BAN-1 paid": "5.00"}


def test_one_call_in_two_envelopes_is_billed_once_and_other_content_under_its_id_is_rejected(office):
    counts = office.send(call("c1"), call("c1") | {"resent": True}, call("c1", seconds=600))
    assert (counts.accepted, counts.rejected) == (2, 1)
    assert office.totals() == {"BAN-1 usage": "0.24"}
    assert message_counts(office.ledger, "office").statuses == {"applied": 2, "ignored": 0, "waiting": 0, "rejected": 1}
    assert office.problems() == []


def test_an_entity_waits_in_suspense_until_a_message_completes_it(office):
    assert office.send(receipt(1, amount="100", currency="EUR")).waiting == 1
    assert office.suspense() == ["waiting receipt/R1 of feed office: it is in euros"]
    office.send(receipt(2, currency="USD"))
    assert office.suspense() == []
    assert office.totals() == {"BAN-1 paid": "100.00"}


def test_an_event_that_was_placed_by_hand_is_voided_there(office):
    office.publish(("account: account\n", "account: {read: account, optional: true}\n"))
    office.send(receipt(1, account=None, amount="100"))
    [item] = waiting_items(office.ledger)
    place(office.ledger, item.id, "BAN-2", "test")
    assert office.totals() == {"BAN-2 paid": "100.00"}
    office.send(receipt(2, account="BAN-1"))
    assert office.totals("2025-03-01") == {"BAN-1 paid": "100.00"}
    assert (office.suspense(), office.problems()) == ([], [])


def test_a_ledger_takes_the_bundled_feed_when_it_first_needs_it_and_refuses_an_unknown_one(office):
    assert versions.latest(office.ledger, "tmf") is None
    assert office.book.record([{"event": {"quote": {"id": "1"}}}], feed="tmf").ignored == 1
    assert versions.latest(office.ledger, "tmf").number == 1
    with pytest.raises(NotFound, match=r"no feed 'ofice'.*office"):
        office.book.record([], feed="ofice")
    assert office.problems() == []


def test_an_invalid_message_stays_rejected_until_it_is_corrected(office):
    office.send(receipt(1, amount="100") | {"test": True})
    [reject] = rejects.open_rejects(office.ledger)
    assert rejects.retry(office.ledger, [reject]).rejected == 1

    corrected = rejects.find_reject(office.ledger, reject).reject.raw.replace(b"true", b"false")
    assert rejects.retry(office.ledger, [reject], corrected).accepted == 1
    assert office.suspense() == []
    assert office.totals() == {"BAN-1 paid": "100.00"}


def test_a_message_reads_only_the_batches_that_hold_its_entity(office, monkeypatch):
    monkeypatch.setattr(batch, "MESSAGES_PER_ENTRY", 2)
    office.send(*(receipt(1, id=f"R{number}", amount="1") for number in range(20)))
    unpacked = []
    unpack = messages.messages_in
    monkeypatch.setattr(messages, "messages_in", lambda *arguments: unpacked.append(1) or unpack(*arguments))
    office.send(receipt(2, id="R7", amount="2"))
    assert len(unpacked) == 1


def test_writers_that_hold_messages_of_one_entity_take_turns(postgres_url, tmp_path):
    writers = 4
    with closing(Tollbook(postgres_url)) as book:
        office = Office(book, tmp_path)
        together = Barrier(writers)

        def write(writer):
            with closing(Tollbook(postgres_url)) as own:
                for turn in range(3):
                    version = 1 + turn * writers + writer
                    together.wait(60)
                    assert own.record([receipt(version, amount=version), call("c1")], feed="office").rejected == 0

        with ThreadPoolExecutor(writers) as pool:
            list(pool.map(write, range(writers)))
        assert office.totals() == {"BAN-1 paid": "12.00", "BAN-1 usage": "0.24"}
        assert office.problems() == []


class Crash(Exception):
    pass


def random_story(chance):
    """Messages about some receipts and calls, and the totals that their latest versions come to."""
    story = []
    totals = dict.fromkeys(("BAN-1 paid", "BAN-2 paid", "BAN-1 usage"), Decimal("0.00"))
    for name in ("R1", "R2", "R3", "R4"):
        state = {"account": "BAN-1", "amount": 100}
        story.append(receipt(1, name, **state))
        for version in range(2, chance.randrange(2, 7)):
            change = chance.choice([{"amount": 100}, {"amount": 200}, {"account": "BAN-1"}, {"account": "BAN-2"}])
            state |= change
            story.append(receipt(version, name, **change))
        if chance.random() < 0.25:
            story.append(receipt(9, name) | {"deleted": True})
        else:
            totals[f"{state['account']} paid"] += state["amount"]
    for number in range(5):
        minutes = chance.randrange(1, 9)
        story.append(call(f"c{number}", seconds=60 * minutes))
        totals["BAN-1 usage"] += minutes * Decimal("0.24")
    return story, {name: str(amount) for name, amount in totals.items() if amount}


@pytest.mark.parametrize("seed", range(8))
def test_order_duplicates_and_crashes_change_no_total(office, monkeypatch, seed):
    """A crash comes as late in a transaction as it can. The sender then starts again from some earlier message."""
    chance = random.Random(seed)
    story, expected = random_story(chance)
    arriving = story + chance.choices(story, k=8)
    chance.shuffle(arriving)
    moved_heads = Appender.moved_heads

    def crash_or_go_on(appender):
        if chance.random() < 0.2:
            raise Crash
        return moved_heads(appender)

    office.totals()
    with monkeypatch.context() as patched:
        patched.setattr(Appender, "moved_heads", crash_or_go_on)
        sent = 0
        while sent < len(arriving):
            size = chance.randrange(1, 5)
            try:
                assert office.send(*arriving[sent : sent + size]).rejected == 0
                sent += size
            except Crash:
                sent = max(0, sent - chance.randrange(6))

    assert office.totals("2025-03-01") == expected
    assert sum(message_counts(office.ledger, "office").statuses.values()) == len(story)
    assert office.problems() == []
