"""Publishing a corrected feed shows its effect on bills, and derives again from the kept messages."""

import json
import random
import sys
from io import StringIO

import pytest
from msgspec.structs import replace

from tests.support.feed_stories import Office, call, receipt
from tollbook import Tollbook
from tollbook.consumers import rejects
from tollbook.ledger.routing.waiting import place, waiting_items
from tollbook.projections.feeds.accounting import message_counts
from tollbook.projections.usage.reconciliation import reconcile

IN_TENTHS = ("seconds: seconds", "seconds: {read: seconds, scale: 1}")
EUROS_TOO = ("currency == 'EUR'", "currency == 'GBP'")
TESTS_TOO = ("test system: test", "test system: never")


def test_what_was_ignored_waiting_or_invalid_is_applied(book, tmp_path):
    office = Office(book, tmp_path)
    office.send(
        receipt(1, "R1", amount="1", currency="EUR"),
        receipt(1, "R2", amount="10") | {"test": True},
        receipt(1, "R3", amount="100") | {"heartbeat": True},
        call("c1", type="X"),
    )
    assert office.totals() == {}

    published = office.publish(
        EUROS_TOO, TESTS_TOO, ("heartbeat: heartbeat", "heartbeat: never"), ("{D: direct}", "{D: direct, X: direct}")
    )

    assert published.version == 2
    assert published.before == {"applied": 0, "ignored": 1, "waiting": 2, "rejected": 1}
    assert published.after == {"applied": 4, "ignored": 0, "waiting": 0, "rejected": 0}
    assert office.totals("2025-03-01") == {"BAN-1 paid": "111.00", "BAN-1 usage": "0.24"}
    assert office.suspense() == []
    assert office.problems() == []


def test_usage_is_withdrawn_and_stored_again_and_a_dry_run_stores_nothing(office):
    office.send(call("c1", seconds=6000), call("c2", seconds=0), call("c3", seconds=600, **{"from": "2065550999"}))
    assert office.totals() == {"BAN-1 usage": "24.00"}
    heads = office.ledger.heads()

    preview = office.publish(IN_TENTHS, dry_run=True)

    assert office.ledger.heads() == heads
    assert (preview.withdrawn, preview.recorded) == (2, 2)
    assert [(effect.account, str(effect.difference)) for effect in preview.accounts] == [("BAN-1", "-21.60")]
    assert office.publish(IN_TENTHS) == replace(preview, is_stored=True)
    office.stories[1].tell("2025-01-02", "service.changed", service="line of BAN-2", aliases=["2065550999"])
    assert office.totals("2025-03-01") == {"BAN-1 usage": "2.40", "BAN-2 usage": "0.24"}
    assert office.problems() == []


def test_going_back_to_the_first_version_undoes_the_second(office):
    office.send(receipt(1, amount="5", currency="EUR"), receipt(1, "R2", amount="7") | {"test": True}, call("c", 600))
    suspense = office.suspense()
    office.publish(IN_TENTHS, EUROS_TOO, TESTS_TOO)
    assert office.totals() == {"BAN-1 paid": "12.00", "BAN-1 usage": "0.24"}

    assert office.publish().version == 3
    assert office.totals("2025-03-01") == {"BAN-1 usage": "2.40"}
    assert office.suspense() == suspense
    assert office.problems() == []


def test_the_same_feed_again_changes_nothing(office):
    office.send(receipt(1, amount="5"), call("c1"), call("c1") | {"resent": True}, call("c1", 600), {"test": True})
    heads, suspense, usage = office.ledger.heads(), office.suspense(), reconcile(office.ledger)
    published = office.publish()
    assert (published.version, published.is_new, published.accounts) == (1, False, [])
    assert (office.ledger.heads(), office.suspense(), reconcile(office.ledger)) == (heads, suspense, usage)


def test_a_finer_id_bills_the_call_that_was_rejected_for_its_id_and_closes_the_reject(office):
    office.send(call("c1", leg="a"), call("c1", 120, leg="b"))
    assert len(rejects.open_rejects(office.ledger)) == 1
    office.publish(("select: call\n    id: id", "select: call\n    id: join('-', [id, leg])"))
    assert rejects.open_rejects(office.ledger) == []
    assert office.totals() == {"BAN-1 usage": "0.72"}


def test_a_call_that_was_placed_by_hand_stays_there(office):
    office.send(call("c1", **{"from": "2065550999"}))
    [item] = waiting_items(office.ledger)
    place(office.ledger, item.id, "BAN-2", "test", "line of BAN-2")
    assert office.publish(EUROS_TOO).withdrawn == 0
    assert office.totals() == {"BAN-2 usage": "0.24"}
    assert office.problems() == []


def test_on_a_terminal_the_command_shows_the_effect_and_asks_first(office, cli, monkeypatch):
    office.send(call("c1", seconds=6000))
    command = "feed", "publish", office.write(IN_TENTHS), "--db", office.ledger.engine.url
    for answer, version in (("n\n", 1), ("y\n", 2)):
        monkeypatch.setattr(sys, "stdin", StringIO(answer))
        monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
        _, out, _ = cli(*command)
        assert out.index("-21.60") < out.index("Publish it?")
        _, listed, _ = cli("feed", "list", "--json", "--db", office.ledger.engine.url)
        assert [(row["id"], row["version"]) for row in json.loads(listed)] == [("office", version), ("tmf", None)]


def test_in_a_script_a_version_that_changes_bills_needs_yes(office, cli):
    office.send(call("c1", seconds=6000))
    db = "--db", office.ledger.engine.url
    assert cli("feed", "publish", office.write(EUROS_TOO), *db)[0] == 0
    heads = office.ledger.heads()

    status, out, err = cli("feed", "publish", office.write(IN_TENTHS), *db)
    assert (status, "-21.60" in out, "give --yes" in err) == (1, True, True)
    status, out, _ = cli("feed", "publish", office.file, "--json", *db)
    assert (status, json.loads(out)["is_stored"]) == (1, False)
    assert office.ledger.heads() == heads

    assert cli("feed", "publish", office.file, "--yes", *db)[0] == 0
    assert office.totals() == {"BAN-1 usage": "2.40"}


CORRECTIONS = [
    IN_TENTHS,
    EUROS_TOO,
    TESTS_TOO,
    ("account: account\n", "account: {read: account, optional: true}\n"),
    ("means: void", "means: keep"),
    ("updates: partial", "updates: whole"),
    ("  receipt:\n", "  remittance:\n"),
    ("      made:", "      placed:"),
    ("calling: from", "calling: to"),
]


def random_messages(chance):
    numbers = ["2065550101", "2065550202", "2065550999"]
    changes = [{"amount": 200}, {"account": "BAN-1"}, {"account": "BAN-2"}, {"currency": "EUR"}]
    messages = []
    for name in ("R1", "R2", "R3"):
        messages.append(receipt(1, name, amount=100, account=chance.choice(["BAN-1", None])))
        messages += [receipt(version, name, **chance.choice(changes)) for version in (2, 3)]
        messages.append(call(name, 600, to=chance.choice(numbers), **{"from": chance.choice(numbers)}))
    return [message | chance.choice([{}, {}, {}, {"deleted": True}, {"test": True}]) for message in messages]


@pytest.mark.parametrize("seed", range(3))
def test_any_path_of_versions_ends_where_a_fresh_ledger_with_the_last_one_does(office, tmp_path, seed):
    chance = random.Random(seed)
    messages = random_messages(chance)
    for start in range(0, len(messages), 4):
        office.send(*messages[start : start + 4])
        office.totals()
        last_version = chance.sample(CORRECTIONS, 3)
        office.publish(*last_version)

    with Tollbook(f"sqlite:///{tmp_path}/fresh.db") as book:
        fresh = Office(book, tmp_path)
        fresh.publish(*last_version)
        fresh.send(*reversed(messages))
        assert office.totals("2025-03-01") == fresh.totals("2025-03-01")
        assert message_counts(office.ledger, "office").statuses == message_counts(fresh.ledger, "office").statuses
    assert office.problems() == []
