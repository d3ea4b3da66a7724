"""Storing each event once, within a batch, across batches and between writers."""

import random
from concurrent.futures import ThreadPoolExecutor

from tests.consumers.files.samples import call, payment
from tollbook.consumers import intake
from tollbook.ledger import batches, identities
from tollbook.ledger.schema.intake import recent_identities
from tollbook.ledger.writer import duplicates_by_account, rejects_by_account
from tollbook.projections.audit.verification import verify


def stored_calls(ledger, account="BAN-1"):
    entries = ledger.entries(account, "usage")
    return [(stored.id, stored.data.seconds) for entry in entries for stored in batches.unpack(entry.attachment)]


def test_the_first_content_wins_within_a_batch_as_across_them(book):
    for first, second in ((1, 2), (2, 1)):  # One of the two has the lower digest.
        id = f"{first} first"
        done = book.record([call(id, first), call(id, second), call(id, first)])
        assert (done.accepted, done.duplicate, done.rejected) == (1, 1, 1)
        again = book.record([call(id, second), call(id, first)])
        assert (again.accepted, again.duplicate, again.rejected) == (0, 1, 1)
    assert stored_calls(book._ledger) == [("1 first", 1), ("2 first", 2)]


def test_duplicate_and_rejected_calls_are_counted_by_account(book):
    book.record([call("a", 10), call("a", 10), call("b", 20, "BAN-2"), payment("1"), payment("1"), payment("x")])
    book.record([call("a", 10), call("b", 21, "BAN-2"), call("c", 5, direction="up"), call("d", 7) | {"subject": 1}])
    assert duplicates_by_account(book._ledger) == {"BAN-1": (2, 20)}
    assert rejects_by_account(book._ledger) == {"BAN-1": (1, 5), "BAN-2": (1, 21), None: (1, 7)}


def test_each_call_is_stored_once_across_many_batches_and_merges(book, monkeypatch):
    monkeypatch.setattr(intake, "BATCH_BYTES", 20_000)
    monkeypatch.setattr(identities, "MERGE_AT", 200)
    monkeypatch.setattr(batches, "MAX_CALLS", 25)
    chance, firsts, sent = random.Random(4), {}, []
    for _ in range(2000):
        n = chance.randrange(900)
        sent.append(call(f"c{n}", n + (chance.random() < 0.05), f"BAN-{n % 3}"))
        firsts.setdefault(f"c{n}", sent[-1]["data"]["seconds"])
    conflicts = sum(firsts[given["id"]] != given["data"]["seconds"] for given in sent)
    done = book.record(sent)
    assert (done.accepted, done.rejected, done.duplicate) == (len(firsts), conflicts, 2000 - len(firsts) - conflicts)
    assert sorted(stored for n in range(3) for stored in stored_calls(book._ledger, f"BAN-{n}")) == sorted(
        firsts.items()
    )
    with book._ledger.transaction() as session:
        assert len(session.execute(recent_identities.select()).all()) < 400
    assert verify(book._ledger).ok


def test_a_batch_is_bounded_by_its_bytes(sqlite_story, monkeypatch):
    monkeypatch.setattr(intake, "BATCH_BYTES", 300_000)
    wide = {"attributes": {"a": ["x" * 250] * 10}}
    sqlite_story.book.record(call(f"c{n}", **wide) for n in range(300))
    assert [entry.body.records for entry in sqlite_story.ledger.entries("BAN-1", "usage")] == [128, 128, 44]


def test_writers_that_race_for_identities_store_each_once(book):
    def send(account):
        return book.record(call(f"c{n}", subject=account) for n in range(500)).accepted

    with ThreadPoolExecutor(4) as writers:
        assert sum(writers.map(send, ["A", "B", "C", "A"])) == 500
    assert sum(len(stored_calls(book._ledger, account)) for account in "ABC") == 500
