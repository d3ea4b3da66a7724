"""`relay`, against a real broker."""

import json
from datetime import date
from random import Random

from tests.support.kafka_topics import admin_of, create_topic, read_topic
from tests.support.sample_events import opening
from tests.support.story import DS1, event
from tollbook._jobs import relay as relaying
from tollbook._jobs.monitoring import probe
from tollbook.ledger.schema.operations import tracking


def noise(size):
    return Random(1).randbytes(size // 2).hex().encode()


def test_bills_reach_the_output_topic_at_least_once_under_stable_ids(cli, kafka, topic, book, db):
    def relay():
        status, out, _ = cli(
            "relay", "--brokers", kafka.brokers, "--topic", topic, "--until-idle", "--json", "--db", db
        )
        assert status == 0
        return json.loads(out)["sent"]

    book.record([*opening("BAN-1"), *opening("BAN-2")])
    book.bill(date(2025, 3, 1))
    assert [relay(), relay()] == [4, 0]
    book.bill(date(2025, 4, 1))
    assert relay() == 2
    first = read_topic(kafka, topic)
    first_account = [json.loads(message.value) for message in first if message.key == b"BAN-1"]
    assert [sent["id"] for sent in first_account] == ["BAN-1-0001", "BAN-1-0002", "BAN-1-0003"]
    assert [sent["data"] for sent in first_account] == json.loads(cli("bills", "BAN-1", "--json", "--db", db)[1])

    with book._ledger.transaction(write=True) as session:  # As after a crash between sending and noting it.
        session.execute(tracking.delete())
    assert relay() == 6
    assert {message.value for message in read_topic(kafka, topic)} == {message.value for message in first}


def test_pages_keep_the_order_and_a_recreated_topic_gets_every_bill_again(cli, kafka, topic, book, db, monkeypatch):
    def relay():
        assert cli("relay", "--brokers", kafka.brokers, "--topic", topic, "--until-idle", "--db", db)[0] == 0
        return [json.loads(message.value)["id"] for message in read_topic(kafka, topic)]

    monkeypatch.setattr(relaying, "_POSITIONS_PER_PAGE", 3)
    monkeypatch.setattr(relaying, "_BILLS_PER_PAGE", 2)
    book.record(opening("BAN-1"))
    numbers = [bill.number for bill in book.bill(date(2025, 6, 1))]
    assert relay() == numbers
    book.record(opening("BAN-2"))
    assert f'tollbook_relay_lag_entries{{topic="{topic}"}} 2.0' in probe(book._ledger, "/metrics").body.decode()

    with admin_of(kafka) as admin:
        admin.delete_topics([topic])
    create_topic(kafka, topic)
    assert relay() == numbers


def test_a_bill_too_large_for_the_topic_goes_without_its_lines(cli, kafka, topic, sqlite_story, tmp_path):
    small = create_topic(kafka, f"{topic}-small", 1, **{"max.message.bytes": "1500"})
    names = [noise(4000)[at : at + 40].decode() for at in range(0, 4000, 40)]
    circuits = [event("2025-01-01", "service.installed", id=name, data={"service": name, **DS1}) for name in names]
    sqlite_story.book.record([*opening("BAN-1"), *circuits])
    bill = sqlite_story.bill("2025-02-01")
    cli("relay", "--brokers", kafka.brokers, "--topic", small, "--until-idle", "--db", f"sqlite:///{tmp_path}/story.db")
    (sent,) = (json.loads(message.value) for message in read_topic(kafka, small))
    assert (sent["linesomitted"], sent["data"]["lines"], sent["data"]["total"]) == (True, [], str(bill.total))


def test_a_bill_too_large_for_the_topic_keeps_its_place(cli, kafka, topic, sqlite_story, tmp_path):
    small = create_topic(kafka, f"{topic}-small", 1, **{"max.message.bytes": "2500"})
    reasons = [noise(8000)[start : start + 400].decode() for start in range(0, 8000, 400)]
    charges = [
        event("2025-01-05", "charge.posted", id=reason[:9], data={"amount": "1.00", "reason": reason, "author": "me"})
        for reason in reasons
    ]
    sqlite_story.book.record([*opening("BAN-1"), *opening("BAN-2"), *charges])
    sqlite_story.book.bill(date(2025, 4, 1))
    cli("relay", "--brokers", kafka.brokers, "--topic", small, "--until-idle", "--db", f"sqlite:///{tmp_path}/story.db")
    sent = [json.loads(message.value) for message in read_topic(kafka, small)]
    for account in ("BAN-1", "BAN-2"):
        numbers = [bill["id"] for bill in sent if bill["subject"] == account]
        assert numbers == [f"{account}-0001", f"{account}-0002", f"{account}-0003"]
    assert [bill["id"] for bill in sent if bill.get("linesomitted")] == ["BAN-1-0001"]


def test_tmf678_is_sent_as_it_is_exported_and_without_lines_where_too_large(cli, kafka, topic, sqlite_story, tmp_path):
    small = create_topic(kafka, f"{topic}-small", 1, **{"max.message.bytes": "2500"})
    sqlite_story.open()
    for start in range(0, 8000, 400):
        reason = noise(8000)[start : start + 400].decode()
        sqlite_story.tell("2025-01-05", "charge.posted", amount="1.00", reason=reason, author="me")
    sqlite_story.bill("2025-03-01")
    db = f"sqlite:///{tmp_path}/story.db"
    cli("relay", "--format", "tmf678", "--brokers", kafka.brokers, "--topic", small, "--until-idle", "--db", db)
    large, empty = read_topic(kafka, small)
    exported = cli("export", "bills", "--db", db)[1].splitlines()
    assert (empty.key, empty.value.decode()) == (b"BAN-1", exported[1])
    customer_bill = json.loads(exported[0])["event"]["customerBill"]
    assert json.loads(large.value)["event"] == {"customerBill": customer_bill, "linesOmitted": True}


def test_a_monitor_that_is_not_a_port_is_wrong_usage(cli, kafka):
    assert cli("relay", "--topic", "t", "--monitor", "port", "--brokers", kafka.brokers)[0] == 2
