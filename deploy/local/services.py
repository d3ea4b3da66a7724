"""Run Apache Kafka and PostgreSQL on loopback, with their state in .services/ of the current folder."""

import argparse
import fcntl
import os
import shutil
import sys
import tempfile
from pathlib import Path

from .broker import Kafka
from .database import Postgres
from .server import Failed, Missing

__all__ = ["Failed", "Kafka", "Missing", "Postgres"]

STATE_FOLDER = Path(".services")
KAFKA_FOLDER = STATE_FOLDER / "kafka"
# A link to a temporary folder, which the postgres user can reach wherever the checkout is.
POSTGRES_LINK = STATE_FOLDER / "postgres"
POSTGRES_PREFIX = "tollbook-postgres-"


def start() -> None:
    """Start whichever server is not running, and print the settings for a new, empty database."""
    kafka = Kafka(KAFKA_FOLDER)
    if not POSTGRES_LINK.exists():
        POSTGRES_LINK.unlink(missing_ok=True)
        POSTGRES_LINK.symlink_to(tempfile.mkdtemp(prefix=POSTGRES_PREFIX))
    postgres = Postgres(POSTGRES_LINK)
    kafka.start()
    postgres.start()
    print(f"TOLLBOOK_BROKERS={kafka.brokers}\nTOLLBOOK_DB={postgres.new_database()}")


def stop() -> None:
    """End both servers and delete their data."""
    if KAFKA_FOLDER.exists():
        Kafka(KAFKA_FOLDER).kill()
    if POSTGRES_LINK.exists():
        postgres = Postgres(POSTGRES_LINK)
        postgres.kill()
        if postgres.folder.name.startswith(POSTGRES_PREFIX):
            shutil.rmtree(postgres.folder)
    if STATE_FOLDER.exists():
        shutil.rmtree(STATE_FOLDER)


def main() -> None:
    commands = {"start": start, "stop": stop}
    parser = argparse.ArgumentParser(prog="python -m deploy.local.services", description=__doc__)
    parser.add_argument("command", choices=commands)
    command = commands[parser.parse_args().command]
    fcntl.flock(os.open(".", os.O_RDONLY), fcntl.LOCK_EX)  # Commands in one folder take turns.
    try:
        command()
    except (Missing, Failed) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
