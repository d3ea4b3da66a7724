"""A fault of the store rejects no event, by whichever way it came. An event's own fault rejects it alone."""

import json
from contextlib import contextmanager

import pytest
from sqlalchemy import make_url

from tests.support.kafka_topics import send
from tests.support.processes import Process, eventually
from tests.support.sample_events import payments
from tests.support.story import event
from tests.support.web_clients import client
from tollbook import Tollbook
from tollbook.consumers.rejects import open_rejects
from tollbook.ledger import retry
from tollbook.ledger.store import Appender

TRIGGER = """
    CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {}; RETURN NEW; END';
    CREATE CONSTRAINT TRIGGER refuse AFTER INSERT ON {} {} FOR EACH ROW EXECUTE FUNCTION refuse()
"""
DROP_TRIGGER = "DROP FUNCTION refuse CASCADE"
CHECK = "ALTER TABLE {} ADD CONSTRAINT refuse CHECK ({}) NOT VALID"
#: Each fault, as the statements that cause it and mend it.
FAULTS = {
    "no grant on the log": ("REVOKE INSERT ON events FROM service", "GRANT INSERT ON events TO service"),
    "no grant on the offsets": ("REVOKE UPDATE ON offsets FROM service", "GRANT UPDATE ON offsets TO service"),
    "a constraint": (CHECK.format("identities", "false"), "ALTER TABLE identities DROP CONSTRAINT refuse"),
    "a constraint that only one event breaks": (
        CHECK.format("events", "position('p3' IN state) = 0"),
        "ALTER TABLE events DROP CONSTRAINT refuse",
    ),
    "a trigger": (TRIGGER.format("RAISE EXCEPTION ''closed''", "events", ""), DROP_TRIGGER),
    "a trigger at the commit": (TRIGGER.format("PERFORM 1 / 0", "events", "INITIALLY DEFERRED"), DROP_TRIGGER),
    "a wrong value for one account": (
        TRIGGER.format("PERFORM 1 / (NEW.chain <> ''BAN-2'')::int", "log_index", ""),
        DROP_TRIGGER,
    ),
    "a sequence behind its table": ("SELECT setval('events_id_seq', 1, false)", "SELECT setval('events_id_seq', 100)"),
    "a sequence behind its table, at positions that rollbacks left free": (
        "UPDATE events SET id = 90 WHERE id = 21; UPDATE log_index SET position = 90 WHERE position = 21",
        "SELECT setval('events_id_seq', 100)",
    ),
}


def execute(book, statements):
    with book._ledger.engine.begin() as connection:
        connection.exec_driver_sql(statements)


@contextmanager
def broken(book, fault):
    cause, mend = FAULTS[fault]
    execute(book, cause)
    yield
    execute(book, mend)


@pytest.fixture
def owner(postgres_url):
    """The ledger as its owner, with a role `service` that may do anything to its tables."""
    with Tollbook(postgres_url) as book:
        execute(book, "DO 'BEGIN CREATE ROLE service LOGIN; EXCEPTION WHEN duplicate_object THEN END'")
        execute(book, "GRANT USAGE ON SCHEMA public TO service; GRANT ALL ON ALL TABLES IN SCHEMA public TO service")
        execute(book, "GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO service")
        book.record(payments(100, 120))
        yield book


@pytest.fixture
def service_url(owner, postgres_url):
    return make_url(postgres_url).set(username="service").render_as_string()


@pytest.fixture
def no_patience(monkeypatch):
    monkeypatch.setattr(retry, "PATIENCE_SECONDS", 0)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_of_postgresql_keeps_the_offsets_and_holds_back_the_bill_run(
    cli, kafka, topic, consume, owner, service_url, no_patience, fault
):
    bill = "bill", "--through", "today", "--brokers", kafka.brokers, "--wait-for", topic, "--wait-seconds", 0
    send(kafka, topic, [*payments(1, 2), *payments(3, 3, "BAN-2")], partition=0)
    with broken(owner, fault):
        assert consume(db=service_url) is None
        assert "the offsets stay and no event is rejected" in consume.err
        assert "nothing was billed" in cli(*bill, "--db", service_url)[2]
    assert consume(db=service_url) == (3, 0, 0)
    assert open_rejects(owner._ledger) == []


def test_a_fault_of_postgresql_fails_files_posts_and_retries_and_rejects_nothing(cli, owner, service_url, tmp_path):
    def post():
        with Tollbook(service_url) as served:
            return client(served).post("/api/v1/events", json=payment).status_code

    (payment,) = payments(1, 1)
    file = tmp_path / "payment.jsonl"
    file.write_text(json.dumps(payment))
    owner.record([{"not": "an event"}])
    (reject,) = open_rejects(owner._ledger)
    with broken(owner, "no grant on the log"):
        for command in ["ingest", file], ["rejects", "retry", reject, "--with", file]:
            status, _, err = cli(*command, "--db", service_url)
            assert status == 1
            assert "the database failed: permission denied" in err
        assert post() == 503
    assert open_rejects(owner._ledger) == [reject]
    assert post() == 200


def test_a_daemon_on_postgresql_shows_its_lag_while_stuck_and_is_unready_while_refused(
    kafka, topic, owner, service_url
):
    def lag():
        return running.metric("tollbook_consumer_lag")

    def was_refused_again():
        assert running.status("/readyz") == 503
        return running.metric("tollbook_outages_total") >= 3

    with Process("consume", "--brokers", kafka.brokers, "--topic", topic, "--db", service_url, monitor=True) as running:
        eventually(lambda: running.samples("tollbook_consumer_lag"), "the consumer to join")
        with owner._ledger.engine.begin() as connection:
            connection.exec_driver_sql("LOCK TABLE events IN SHARE MODE")
            for count in 2, 4, 6:
                send(kafka, topic, payments(count - 1, count))
                eventually(lambda count=count: lag() == count, "the lag to grow behind a write that is stuck")
        eventually(lambda: lag() == 0 and running.status("/readyz") == 200)

        with broken(owner, "no grant on the log"):
            send(kafka, topic, payments(7, 9))
            eventually(lambda: running.status("/readyz") == 503, "the refusal")
            eventually(was_refused_again)
            eventually(lambda: lag() == 3)
        eventually(lambda: lag() == 0 and running.status("/readyz") == 200, "the consumer to recover")
        assert running.metric("tollbook_events_total", outcome="accepted") == 9
    assert open_rejects(owner._ledger) == []


@pytest.fixture
def unstorable_p4(monkeypatch):
    def add(appender, chain, body, *more, real=Appender.add):
        if getattr(body, "id", None) == "p4" or getattr(body, "seconds", 0) >= 4444:
            raise OverflowError("too large")
        return real(appender, chain, body, *more)

    monkeypatch.setattr(Appender, "add", add)


def test_an_event_that_the_store_fails_on_is_rejected_alone(kafka, topic, consume, unstorable_p4):
    send(kafka, topic, payments(1, 9))
    assert consume() == (8, 0, 1)
    assert ":3: it could not be stored: OverflowError: too large" in consume.err


def call(seconds):
    data = {"service": "TG", "seconds": seconds}
    return event("2025-01-15", "usage.recorded", id=f"call-{seconds}", subject="BAN-1", data=data)


@pytest.mark.parametrize(("suspect", "control"), [(*payments(4, 4), *payments(1, 1, "BAN-2")), (call(4444), call(60))])
def test_a_lone_event_is_blamed_only_once_the_log_has_another_of_its_type(
    kafka, topic, consume, sqlite_story, unstorable_p4, no_patience, suspect, control
):
    send(kafka, topic, [suspect])
    assert consume() is None
    assert sqlite_story.book.record([control]).accepted == 1
    assert consume() == (0, 0, 1)
