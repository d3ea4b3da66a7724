"""How an entity's messages become its state and its events: versions, ties, deletes, and waiting."""

from decimal import Decimal

import pytest

from tests.support.feed_messages import at, feed_of, result_of, results_of
from tests.support.manual_pages import ROOT
from tollbook.feeds import Entity, SourceMessage, load

PAYMENTS = """
    id: bank
    entities:
      payment:
        id: id || $key
        version: rev
        updates: {updates}
        deleted: {{when: gone || $tombstone, means: {means}}}
        events:
          received:
            type: payment.received
            time: paid
            data: {{payment: $id, amount: amount, bill: {{read: bill, optional: true}}}}
"""


@pytest.fixture
def bank(tmp_path):
    return lambda updates="partial", means="void": feed_of(tmp_path, PAYMENTS.format(updates=updates, means=means))


def paid(rev, amount, **fields):
    return {"id": 7, "rev": rev, "paid": at(1), "amount": amount} | fields


def amounts(result):
    return [event["data"]["amount"] for event in result.events]


def test_the_latest_version_wins_and_the_event_keeps_its_name(bank):
    messages = [SourceMessage(None, paid(rev, amount)) for rev, amount in [("9", 100), ("10", 200), (11, 100)]]
    events = [bank().derive(Entity("payment", "7"), messages[:count]).events[0] for count in (1, 2, 3)]
    assert [event.data.amount for event in events] == [100, 200, 100]
    assert {event.name for event in events} == {"received"}
    assert events[2].latest_message == 2


@pytest.mark.parametrize(
    ("updates", "left_out", "null"), [("whole", None, None), ("partial", "B1", "B1"), ("patch", "B1", None)]
)
def test_updates_say_what_a_missing_field_means(bank, updates, left_out, null):
    def bill_after(update):
        return result_of(bank(updates), paid(1, 5, bill="B1"), update).events[0]["data"].get("bill")

    assert (bill_after(paid(2, 5)), bill_after(paid(2, 5, bill=None))) == (left_out, null)


def test_a_tie_waits_only_while_it_bears_on_the_events(bank):
    assert result_of(bank(), paid(1, 100, memo="a"), paid(1, 100, memo="b")).status == "applied"
    tied = [paid(1, 100), paid(2, 200), paid(2, 300)]
    result = result_of(bank(), *tied)
    assert (result.status, amounts(result)) == ("waiting", ["100.00"])
    settled = result_of(bank(), *tied, paid(3, 250))
    assert (settled.status, amounts(settled)) == ("applied", ["250.00"])


def test_an_entity_that_waits_keeps_the_events_of_its_last_readable_version(bank):
    result = result_of(bank(), paid(1, 100), paid(2, 200), paid(3, "2,00"), paid(4, -1))
    assert (result.status, amounts(result)) == ("waiting", ["200.00"])
    assert "-1 is outside the limits" in result.reason


@pytest.mark.parametrize(
    ("means", "status", "left"), [("void", "ignored", []), ("keep", "applied", ["1.00"]), ("wait", "waiting", ["1.00"])]
)
@pytest.mark.parametrize("delete", [{"id": 7, "rev": 2, "gone": True}, SourceMessage(7, None)])
def test_the_feed_says_what_a_delete_means(bank, delete, means, status, left):
    result = result_of(bank(means=means), delete, paid(1, 1))
    assert (result.status, amounts(result)) == (status, left)


def test_a_voided_entity_starts_afresh(bank):
    result = result_of(bank(), paid(1, 1), {"id": 7, "rev": 2, "gone": True}, {"id": 7, "rev": 3, "amount": 2})
    assert (result.events, result.reason) == ([], "`paid` is missing")


def test_a_message_that_a_tombstone_may_have_preceded_is_not_dropped_in_silence(bank):
    result = result_of(bank(), paid(1, 1), SourceMessage(7, None), paid(2, 2))
    assert (result.status, result.reason) == ("ignored", "it was deleted by a tombstone, which is final")


def changed(table, lsn, op, **row):
    image = {"before": row, "after": None} if op == "d" else {"before": None, "after": row}
    return {"op": op, "source": {"table": table, "lsn": lsn, "ts_ms": 1_745_000_000_000 + lsn * 1000}} | image


DEBEZIUM = load(ROOT / "examples/debezium.yaml")


def test_a_change_of_key_moves_a_payment():
    row = {"ban": "A", "amount": Decimal("12.50"), "received": "2025-03-03"}
    changes = [
        changed("payment", 1, "r", id=1, **row),
        changed("payment", 2, "d", id=1),
        SourceMessage({"id": 1}, None),
    ]
    results = results_of(DEBEZIUM, *changes, changed("payment", 2, "c", id=3, **row))
    assert [(result.entity, amounts(result)) for result in results] == [
        ("payment 1", []),
        ("payment 3", ["12.50"]),
        (None, []),
    ]


def test_a_circuits_new_number_of_lines_counts_from_the_change_of_its_row():
    row = {"id": "c1", "ban": "A", "product": "ds1", "installed": 20150, "status": "active"}
    lines_by_second = {1: 3, 60: 2, 200_000: 1}
    changes = [changed("circuit", second, "u", **row, access_lines=lines) for second, lines in lines_by_second.items()]
    events = result_of(DEBEZIUM, *changes).events
    assert [(event["time"][:10], event["data"]["attributes"]["access_lines"]) for event in events] == [
        ("2025-03-03", 2),
        ("2025-04-21", 1),
    ]


def test_a_snapshot_does_not_date_a_circuits_end():
    result = result_of(
        DEBEZIUM, changed("circuit", 1, "r", id="c1", ban="A", product="ds1", installed=20150, status="terminated")
    )
    assert (result.status, result.events) == ("waiting", [])


def test_a_circuit_ends_when_its_row_first_says_so_and_outlives_its_purge():
    row = {"id": "c1", "ban": "A", "product": "ds1", "installed": 20150}
    steps = [(1, "r", "active"), (2, "u", "terminated"), (3, "u", "terminated"), (4, "d", None)]
    result = result_of(DEBEZIUM, *(changed("circuit", lsn, op, **row, status=status) for lsn, op, status in steps))
    assert [event["time"] for event in result.events] == ["2025-03-03T12:00:00-08:00", "2025-04-18T18:13:22Z"]
    assert result.status == "applied"
