"""PostgreSQL's advisory locks, which Tollbook takes in place of any lock on a table.

A table lock would cancel autovacuum, wait for a vacuum that cannot be cancelled, and need the right to change the
table. Each of these lasts until its transaction ends, so they also work through a transaction pooler. On SQLite a
writing transaction excludes all others, and they do nothing.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from zlib import crc32

from sqlalchemy import Connection


class Lock(IntEnum):
    """The locks, in the order in which a transaction takes them. Each key is four letters in ASCII."""

    #: Held while the format changes.
    MIGRATION = int.from_bytes(b"toll")
    #: Shared by all who append or project, and held alone by a rebuild.
    DERIVED_TABLES = int.from_bytes(b"rbld")
    #: Held for one feed, from reading what its entities had until their new events commit.
    FEED = int.from_bytes(b"feed")
    #: Held by a writer that routes, and shared by one that stores or withdraws events which may change a route.
    DIRECTORY = int.from_bytes(b"rout")
    #: Held by a writer of a void that names no account, and shared by one that stores only usage which names its own.
    FOLLOWING_VOIDS = int.from_bytes(b"void")
    #: Held from taking a position in the log until the commit, so that positions become visible in their order.
    LOG_ORDER = int.from_bytes(b"ordr")
    #: Held while a token is created, so that no two get one name.
    TOKEN_NAMES = int.from_bytes(b"name")


def hold(connection: Connection, lock: Lock) -> None:
    """Wait until no other transaction holds or shares a lock, and take it."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({lock.value})")


def hold_for(connection: Connection, lock: Lock, name: str) -> None:
    """Take a lock as `hold` does, for one name alone. Two names seldom share a key, and then they only take turns."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({lock.value}, {crc32(name.encode()) >> 1})")


def share(connection: Connection, lock: Lock) -> None:
    """Wait until no other transaction holds a lock alone, and keep any from doing so."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock_shared({lock.value})")


@dataclass
class Attempt:
    """The locks that a block of `tentatively` has taken."""

    is_kept: bool = False

    def keep(self) -> None:
        self.is_kept = True


@contextmanager
def tentatively(connection: Connection) -> Iterator[Attempt]:
    """Let go of the locks that a block takes, unless it keeps them. It must write nothing.

    Two that share a lock would deadlock if both went on to hold it alone, so each lets go of its share first.
    """
    is_postgres = connection.dialect.name == "postgresql"
    if is_postgres:
        connection.exec_driver_sql("SAVEPOINT tentative_locks")
    attempt = Attempt()
    yield attempt
    if is_postgres:
        if not attempt.is_kept:
            connection.exec_driver_sql("ROLLBACK TO SAVEPOINT tentative_locks")
        connection.exec_driver_sql("RELEASE SAVEPOINT tentative_locks")
