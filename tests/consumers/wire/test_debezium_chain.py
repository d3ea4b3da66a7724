"""The real chain: rows change in PostgreSQL, Debezium streams them as Avro through a registry, and bills follow."""

from contextlib import ExitStack, contextmanager
from decimal import Decimal

import pytest

from deploy.local.change_capture import Debezium, SchemaRegistry
from deploy.local.database import Postgres
from tests.support.kafka_topics import create_topic, read_topic
from tests.support.manual_pages import ROOT
from tests.support.processes import PATIENCE_SECONDS, eventually
from tests.support.servers import serve
from tests.support.story import by_kind

CIRCUITS, PAYMENTS = "oss.public.circuit", "oss.public.payment"
TABLES = """
    CREATE TABLE circuit (id text PRIMARY KEY, ban text, product text, access_lines int, status text, installed date);
    CREATE TABLE payment (id int PRIMARY KEY, ban text, amount numeric(12,2), received date);
    INSERT INTO circuit VALUES ('DS1-1', 'BAN-1', 'ds1', 2, 'active', '2024-06-01');
"""


@pytest.fixture
def chain(kafka):
    """The carrier's database and the registry, with Debezium streaming from the one through the other."""
    for name in (CIRCUITS, PAYMENTS):
        create_topic(kafka, name, partitions=1)
    with ExitStack() as servers:

        def start(kind):
            return servers.enter_context(contextmanager(serve)(kind))

        database = start(lambda folder: Postgres(folder, wal_level="logical"))
        database.sql(TABLES)
        registry = start(SchemaRegistry)
        debezium = start(lambda folder: Debezium(folder, kafka, registry, database, topic_prefix="oss"))
        yield database, registry, debezium


def test_rows_become_a_bill_which_an_update_and_a_delete_correct(chain, kafka, cli, sqlite_story, tmp_path):
    database, registry, debezium = chain

    def tollbook(*arguments):
        status, out, err = cli(*arguments, "--db", f"sqlite:///{tmp_path}/story.db")
        assert status == 0, out + err

    def await_messages(topic, count):
        def arrived():
            debezium.check()
            return len(read_topic(kafka, topic)) >= count

        eventually(arrived, f"{count} messages in {topic}", 3 * PATIENCE_SECONDS)

    def consume():
        source = ("--brokers", kafka.brokers, "--topic", CIRCUITS, "--topic", PAYMENTS, "--registry", registry.url)
        tollbook("consume", "--feed", "debezium", *source, "--until-idle")

    sqlite_story.open("2025-01-01")
    tollbook("feed", "publish", ROOT / "examples/debezium.yaml")
    await_messages(CIRCUITS, 1)  # The snapshot. All that follows comes from the database's log.
    database.sql("INSERT INTO payment VALUES (1, 'BAN-1', 1000.10, '2025-01-10'), (2, 'BAN-1', 250.25, '2025-01-20')")
    await_messages(PAYMENTS, 2)
    consume()
    first = sqlite_story.bill("2025-02-01")
    # January and February, each two access lines at 265.82 (VI.G.7.a), and 24 channels at 25.00 (VI.F.9).
    assert by_kind(first) == {"recurring": "1063.28", "surcharge": "1200.00"}
    assert (first.payments, first.amount_due) == (Decimal("1250.35"), Decimal("1012.93"))

    database.sql("UPDATE circuit SET access_lines = 1; DELETE FROM payment WHERE id = 2")
    await_messages(CIRCUITS, 2)
    await_messages(PAYMENTS, 4)  # A tombstone follows the delete.
    consume()
    second = sqlite_story.bill("2025-03-01")
    # One access line for March, less the other for January and February. The deleted payment is owed again.
    assert by_kind(second) == {"recurring": "-265.82", "surcharge": "600.00"}
    assert (second.payments, second.amount_due) == (Decimal("-250.25"), Decimal("1597.36"))
    assert sqlite_story.suspense() == []

    assert all(message.key[0] == message.value[0] == 0 for message in read_topic(kafka, CIRCUITS))  # It was framed.
    registry.kill()  # The messages are kept decoded, so an audit needs no registry.
    tollbook("verify")
