"""The commands that keep running, as real processes: groups, signals, lost servers, probes and logs."""

import json
import signal
from contextlib import ExitStack

import pytest
from kafka import TopicPartition
from sqlalchemy import func, make_url, select

from tests.support.kafka_topics import admin_of, create_topic, read_topic, send
from tests.support.processes import Process, eventually
from tests.support.sample_events import payments
from tollbook import Tollbook
from tollbook._jobs.daemon import STUCK_SECONDS, Daemon
from tollbook._logs import redacted
from tollbook.ledger.schema.intake import identities


@pytest.fixture
def served(postgres_url):
    with Tollbook(postgres_url) as book:
        yield book


@pytest.fixture
def consumer(kafka, topic, postgres_url):
    with ExitStack() as stack:
        command = "consume", "--brokers", kafka.brokers, "--topic", topic, "--json", "--db", postgres_url
        yield lambda: stack.enter_context(Process(*command, monitor=True))


def stored(book):
    with book._ledger.transaction() as session:
        return session.scalar(select(func.count()).select_from(identities))


def partitions(process):
    return len(process.samples("tollbook_consumer_lag"))


def spread(kafka, topic, first):
    for partition in range(3):
        send(kafka, topic, payments(first + partition, first + partition), partition=partition)


def test_a_group_shares_partitions_and_takes_over_from_frozen_and_stopped_members(kafka, topic, served, consumer):
    one, two = consumer(), consumer()
    eventually(lambda: sorted([partitions(one), partitions(two)]) == [1, 2], "the partitions to be shared")
    spread(kafka, topic, 0)
    eventually(lambda: one.metric("tollbook_events_total") + two.metric("tollbook_events_total") == 3)

    one.signal(signal.SIGSTOP)
    spread(kafka, topic, 3)
    eventually(lambda: stored(served) == 6, "the frozen member's partitions to be taken over")
    one.signal(signal.SIGCONT)
    assert two.stop() == 0
    spread(kafka, topic, 6)
    eventually(lambda: stored(served) == 9, "the stopped member's partitions to be taken over")
    assert one.stop() == 0

    counts = [json.loads(process.out) for process in (one, two)]
    assert [sum(count[name] for count in counts) for name in ("accepted", "duplicate")] == [9, 0]
    assert sum(line.get("accepted", 0) for line in one.logs) == counts[0]["accepted"]
    assert (one.logs[-1]["service"], one.logs[-1]["message"]) == ("consume", "stopped")


def test_a_consumer_outlives_its_database_and_its_topic_but_stops_at_lost_messages(
    kafka, topic, postgres, served, consumer
):
    running = consumer()
    eventually(lambda: running.status("/readyz") == 200)
    postgres.kill()
    try:
        send(kafka, topic, payments(1, 3))
        eventually(lambda: running.metric("tollbook_outages_total"), "the outage to be noticed")
        assert (running.status("/healthz"), running.status("/readyz"), running.status("/other")) == (200, 503, 404)
        assert [sample.value for sample in running.samples("tollbook_database_up")] == [0]
    finally:
        postgres.start()
    eventually(lambda: stored(served) == 3 and running.status("/readyz") == 200, "the consumer to come back")

    with admin_of(kafka) as admin:
        admin.delete_topics([topic])
        create_topic(kafka, topic)
        send(kafka, topic, [*payments(3, 8), b"bad"], partition=0)
        eventually(lambda: stored(served) == 8, "the new topic to be read")
        eventually(lambda: read_topic(kafka, f"{topic}.dead-letters"), "the dead letter")

        running.signal(signal.SIGSTOP)
        send(kafka, topic, payments(9, 9), partition=0)  # This one may reach a fetch that is already waiting.
        send(kafka, topic, payments(10, 12), partition=0)
        admin.delete_records({TopicPartition(topic, 0): 10})
        running.signal(signal.SIGCONT)
    assert running.wait() == 1
    assert running.logs[-1]["level"] == "error"
    assert "retention deleted messages that this ledger had not read" in running.logs[-1]["message"]


def test_a_job_that_makes_no_progress_is_unhealthy():
    daemon = Daemon("unused", None)
    assert daemon.answer("/healthz")[0] == 200
    daemon.last_heartbeat -= STUCK_SECONDS + 1
    assert daemon.answer("/healthz")[0] == 503


def test_no_password_reaches_the_logs_or_the_endpoints(postgres_url, monkeypatch):
    url = make_url(postgres_url).set(password="s3cr3t-word", database="absent").render_as_string(hide_password=False)
    with Process("project", "--db", url, monitor=True) as waiting:
        eventually(lambda: "trying again" in waiting.err)
        assert waiting.status("/readyz") == 503
        assert waiting.stop() == 0
        assert "does not exist" in waiting.logs[0]["message"]
        assert "s3cr3t" not in waiting.err
    monkeypatch.setenv("TOLLBOOK_KAFKA_SASL_PASSWORD", "hunter2")
    assert redacted("hunter2 at postgresql://me:p@ss@db/x?password=abc&a=1") == (
        "*** at postgresql://me:***@db/x?password=***&a=1"
    )
