"""PostgreSQL behind a transaction pooler, with a stricter default isolation, and as a replica."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import date
from tempfile import TemporaryDirectory

import pytest

from deploy.local.database import Postgres
from tests.support.demo_ledger import readings, record_demo
from tests.support.kafka_topics import create_topic, read_topic, send
from tests.support.processes import eventually
from tests.support.sample_events import opening, payments
from tests.support.web_clients import client
from tollbook import Tollbook

ACCOUNTS = [f"BAN-{number}" for number in range(1, 9)]


def new_database(postgres, isolation):
    url = postgres.new_database()
    postgres.sql(f"ALTER DATABASE {url.rpartition('/')[2]} SET default_transaction_isolation = '{isolation}'")
    return url


def do_everything(url):
    """Create the ledger, store events one by one, bill and project: all that several processes may do at once."""
    with Tollbook(url) as book:
        events = [event for account in ACCOUNTS for event in opening(account)] + payments(1, 10)
        accepted = sum(book.record([event]).accepted for event in events)
        issued = book.bill(date(2025, 3, 1))
        assert not {item.status for item in book.suspense()} & {"parked", "rejected", "warning"}
    return accepted, len(issued)


@pytest.mark.parametrize(
    ("isolation", "pooled"), [("repeatable read", False), ("repeatable read", True), ("serializable", True)]
)
def test_writers_side_by_side_on_postgresql(postgres, pooler, isolation, pooled):
    url = new_database(postgres, isolation)
    if pooled:
        url = pooler.url(url)
    with ThreadPoolExecutor(3) as workers:
        accepted, issued = zip(*workers.map(do_everything, [url] * 3), strict=True)
    assert (sum(accepted), sum(issued)) == (2 * len(ACCOUNTS) + 10, 2 * len(ACCOUNTS))
    with Tollbook(url) as book:
        assert book.verify().ok


def test_the_jobs_and_reports_work_through_a_pooler_on_postgresql(cli, postgres, pooler, kafka, topic):
    direct = new_database(postgres, "serializable")
    pooled = pooler.url(direct)
    record_demo(pooled)
    assert readings(cli, pooled) == readings(cli, direct)
    send(kafka, topic, opening("BAN-1"))
    bills = create_topic(kafka, f"{topic}-bills")
    for command in (
        ["consume", "--topic", topic, "--until-idle", "--brokers", kafka.brokers],
        ["bill", "--through", "2025-02-01"],
        ["relay", "--topic", bills, "--until-idle", "--brokers", kafka.brokers],
        ["rebuild"],
        ["verify"],
    ):
        assert cli(*command, "--db", pooled)[0] == 0, command
    assert b"BAN-1" in {message.key for message in read_topic(kafka, bills)}


@pytest.mark.usefixtures("postgres")
def test_every_reading_command_works_on_a_replica_of_postgresql(cli):
    with ExitStack() as stack:
        primary = stack.enter_context(Postgres(stack.enter_context(TemporaryDirectory())))
        replica = Postgres(stack.enter_context(TemporaryDirectory()))
        stack.callback(replica.kill)
        url = new_database(primary, "serializable")
        record_demo(url)
        replica.follow(primary)
        replica_url = url.replace(f":{primary.port}/", f":{replica.port}/")
        web = stack.enter_context(client(stack.enter_context(Tollbook(replica_url))))

        def accounts_behind():
            return web.get("/api/v1/ageing").headers["Tollbook-Accounts-Behind"]

        printed = readings(cli, replica_url)
        assert accounts_behind() == "3"
        assert web.get("/readyz").status_code == 200
        assert web.post("/api/v1/events", json=opening("BAN-1")[0]).status_code == 503
        assert printed == readings(cli, url)
        eventually(lambda: accounts_behind() == "0", "the primary's projection to reach the replica")
