"""A pytest plugin: real Kafka and PostgreSQL servers on loopback, and no skipped tests in CI."""

import os
import uuid
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from tempfile import TemporaryDirectory
from typing import TypeVar

import psycopg
import pytest
from kafka import KafkaAdminClient

from deploy.local.pooler import PgBouncer
from deploy.local.server import Server
from deploy.local.services import Kafka, Missing, Postgres

ServerT = TypeVar("ServerT", bound=Server)
ReportT = TypeVar("ReportT", pytest.TestReport, pytest.CollectReport)


@pytest.fixture(scope="session")
def kafka() -> Iterator[Kafka]:
    yield from serve(Kafka)


@pytest.fixture(scope="session")
def postgres() -> Iterator[Postgres]:
    yield from serve(Postgres)


@pytest.fixture(scope="session")
def _database(postgres: Postgres) -> str:
    return postgres.new_database()


@pytest.fixture
def postgres_url(_database: str) -> str:
    """The SQLAlchemy URL of an empty database. One is reused, since hundreds would slow the recovery from a crash."""
    with psycopg.connect(_database.replace("+psycopg", ""), autocommit=True) as connection:
        others = "datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'"
        connection.execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {others}")
        connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return _database


@pytest.fixture(scope="session")
def pooler(postgres: Postgres) -> Iterator[PgBouncer]:
    yield from serve(lambda folder: PgBouncer(folder, postgres))


@pytest.fixture
def topic(kafka: Kafka) -> str:
    """The name of a new topic with three partitions."""
    name = f"test-{uuid.uuid4().hex[:12]}"
    with closing(KafkaAdminClient(bootstrap_servers=kafka.brokers)) as admin:
        admin.create_topics({name: {"num_partitions": 3, "replication_factor": 1}}, wait_for_metadata=True)
    return name


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport() -> Generator[None, pytest.TestReport, pytest.TestReport]:
    return _fail_a_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report() -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    return _fail_a_skip_in_ci((yield))


def _fail_a_skip_in_ci(report: ReportT) -> ReportT:
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2] if isinstance(report.longrepr, tuple) else report.longrepr
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped when CI is set. {reason}"
    return report


def serve(kind: Callable[[str], ServerT]) -> Iterator[ServerT]:
    with TemporaryDirectory(prefix="tollbook-test-") as folder:
        server = kind(folder)
        try:
            server.start()
            yield server
        except Missing as missing:
            pytest.skip(str(missing))
        finally:
            server.kill()  # The data is about to go, so a clean shutdown would only take longer.
