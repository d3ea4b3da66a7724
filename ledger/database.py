"""Connecting to SQLite and PostgreSQL."""

import sqlite3
import time
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from tollbook.domain.errors import TollbookError

DEFAULT_URL = "sqlite:///tollbook.db"
_BUSY_SECONDS = 300
#: A server that has gone silent is given up in about a minute. The URL's own parameters win.
_POSTGRES_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "application_name": "tollbook",
}


def connect(url: str) -> Engine:
    parsed = _parse(url)
    if parsed.get_backend_name() == "postgresql":
        defaults = {name: value for name, value in _POSTGRES_DEFAULTS.items() if name not in parsed.query}
        return create_engine(parsed, pool_pre_ping=True, hide_parameters=True, connect_args=defaults)
    # The driver starts no transactions of its own, so that a writer can take the lock before it reads.
    engine = create_engine(
        parsed, hide_parameters=True, connect_args={"isolation_level": None, "timeout": _BUSY_SECONDS}
    )
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _parse(url: str) -> URL:
    example = f"a URL such as {DEFAULT_URL} or postgresql://user@host/name"
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        raise TollbookError(f"the database must be {example}") from None
    if parsed.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        return parsed.set(drivername="postgresql+psycopg")
    if parsed.drivername not in ("sqlite", "sqlite+pysqlite") or parsed.database in (None, "", ":memory:"):
        raise TollbookError(f"the database must be an SQLite file or PostgreSQL through psycopg: {example}")
    return parsed


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # Switching to WAL does not wait for a lock by itself, and processes that start together compete for it.
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA cache_size = -262144")


def failure(error: BaseException) -> str:
    """The driver's own words for a database error, on one line, with no SQL and no URL."""
    while error.__cause__:
        error = error.__cause__
    return " ".join(str(error).split())[:300]
