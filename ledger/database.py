"""Connecting to SQLite and PostgreSQL."""

import sqlite3

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import retry_briefly

DEFAULT_URL = "sqlite:///tollbook.db"
_SQLITE_BUSY_SECONDS = 300
#: With these, a server that has gone silent is given up in about a minute. The URL's own parameters win.
_POSTGRES_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "application_name": "tollbook",
}


def connect(url: str) -> Engine:
    """An engine for the SQLite file or PostgreSQL database at a URL. Any other URL is refused."""
    parsed = _parse(url)
    if parsed.get_backend_name() == "postgresql":
        return _postgres_engine(parsed)
    return _sqlite_engine(parsed)


def _parse(url: str) -> URL:
    example = f"a URL such as {DEFAULT_URL} or postgresql://user@host/name"
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        raise TollbookError(f"the database must be {example}") from None
    if parsed.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        return parsed.set(drivername="postgresql+psycopg")
    is_sqlite = parsed.drivername in ("sqlite", "sqlite+pysqlite")
    is_in_memory = parsed.database in (None, "", ":memory:")
    if not is_sqlite or is_in_memory:
        raise TollbookError(f"the database must be an SQLite file or PostgreSQL through psycopg: {example}")
    return parsed


def _postgres_engine(url: URL) -> Engine:
    defaults = {name: value for name, value in _POSTGRES_DEFAULTS.items() if name not in url.query}
    return create_engine(url, pool_pre_ping=True, hide_parameters=True, connect_args=defaults)


def _sqlite_engine(url: URL) -> Engine:
    # The driver starts no transactions of its own, so that a writer can take the lock before it reads.
    driver_options = {"isolation_level": None, "timeout": _SQLITE_BUSY_SECONDS}
    engine = create_engine(url, hide_parameters=True, connect_args=driver_options)
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # Switching to WAL does not wait for a lock by itself, and processes that start together compete for it.
    retry_briefly(lambda: connection.execute("PRAGMA journal_mode = WAL"), _is_busy, _SQLITE_BUSY_SECONDS)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA cache_size = -262144")  # 256 MiB


def _is_busy(error: Exception) -> bool:
    return isinstance(error, sqlite3.OperationalError) and error.sqlite_errorcode == sqlite3.SQLITE_BUSY
