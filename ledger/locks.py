"""PostgreSQL's advisory locks, which Tollbook takes in place of any lock on a table.

A table lock would cancel autovacuum, wait for a vacuum that cannot be cancelled, and need the right to change the
table. Each of these lasts until its transaction ends, so they also work through a transaction pooler. On SQLite a
writing transaction excludes all others, and they do nothing.
"""

from enum import IntEnum

from sqlalchemy import Connection


class Lock(IntEnum):
    """The locks, in the order in which a transaction takes them. Each key is four letters in ASCII."""

    #: Held while the format changes.
    MIGRATION = int.from_bytes(b"toll")
    #: Shared by all who append or project, and held alone by a rebuild.
    DERIVED_TABLES = int.from_bytes(b"rbld")
    #: Held from taking a position in the log until the commit, so that positions become visible in their order.
    LOG_ORDER = int.from_bytes(b"ordr")
    #: Held while a token is created, so that no two get one name.
    TOKEN_NAMES = int.from_bytes(b"name")


def hold(connection: Connection, lock: Lock) -> None:
    """Wait until no other transaction holds or shares a lock, and take it."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({lock.value})")


def share(connection: Connection, lock: Lock) -> None:
    """Wait until no other transaction holds a lock alone, and keep any from doing so."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock_shared({lock.value})")
