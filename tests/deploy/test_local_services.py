"""The command that runs Kafka and PostgreSQL on loopback."""

import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from kafka import KafkaConsumer, KafkaProducer
from sqlalchemy import NullPool, create_engine, text

from deploy.local.server import listening
from deploy.local.services import Kafka, Postgres

ROOT = Path(__file__).parents[2]


def services(command: str, folder: Path) -> dict[str, str]:
    done = subprocess.run(
        [sys.executable, "-m", "deploy.local.services", command],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
    if done.returncode and "apt-get install" in done.stderr:
        pytest.skip(done.stderr.strip())
    assert done.returncode == 0, done.stderr
    return dict(line.split("=", 1) for line in done.stdout.splitlines())


def test_start_runs_both_servers_until_stop(tmp_path: Path) -> None:
    try:
        settings = services("start", tmp_path)
        assert list(settings) == ["TOLLBOOK_BROKERS", "TOLLBOOK_DB"]
        brokers, url = settings.values()
        servers = [Kafka(tmp_path / ".services/kafka"), Postgres(tmp_path / ".services/postgres")]
        assert all(listening(server.port) for server in servers)

        with closing(KafkaProducer(bootstrap_servers=brokers)) as producer:
            producer.send("greetings", b"hello").get(timeout=60)
        consumer = KafkaConsumer(
            "greetings", bootstrap_servers=brokers, auto_offset_reset="earliest", consumer_timeout_ms=60_000
        )
        with closing(consumer):
            assert next(consumer).value == b"hello"
        with create_engine(url, poolclass=NullPool).connect() as connection:
            assert connection.scalar(text("select 1")) == 1

        again = services("start", tmp_path)
        assert again["TOLLBOOK_BROKERS"] == brokers
        assert again["TOLLBOOK_DB"] != url
    finally:
        services("stop", tmp_path)

    assert not any(listening(server.port) or server.folder.exists() for server in servers)
    assert not (tmp_path / ".services").exists()


def test_a_recorded_pid_that_now_belongs_to_another_process_is_left_alone(tmp_path: Path) -> None:
    with subprocess.Popen([sys.executable, "-c", "import sys; sys.stdin.read()"], stdin=subprocess.PIPE) as other:
        (tmp_path / "pid").write_text(str(other.pid))
        Kafka(tmp_path).kill()
    assert other.returncode == 0
