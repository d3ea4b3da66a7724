"""Connecting to an SQLite file: one that may be written, or a read-only copy, beside which nothing is ever created."""

import os
import sqlite3
from functools import partial
from pathlib import Path
from urllib.parse import unquote, urlsplit

from sqlalchemy import URL, Engine, NullPool, create_engine, event

from tollbook.ledger.retry import Unavailable, retry_briefly

_BUSY_SECONDS = 300
#: The driver starts no transactions of its own, so that a writer can take the lock before it reads.
_DRIVER_OPTIONS = {"isolation_level": None, "timeout": _BUSY_SECONDS}
_CACHE_SIZE = "PRAGMA cache_size = -262144"  # 256 MiB


def sqlite_engine(url: URL) -> Engine:
    """An engine for the file at a URL. It only reads where the URL or the file's permissions say so."""
    if is_read_only_file(url):
        # No connection is kept, since the right way to read the file changes when a writer opens it.
        reader = partial(_connect_to_read, file_of(url).resolve())
        return create_engine(url, hide_parameters=True, creator=reader, poolclass=NullPool)
    engine = create_engine(url, hide_parameters=True, connect_args=_DRIVER_OPTIONS)
    event.listen(engine, "connect", _prepare_to_write)
    return engine


def file_of(url: URL) -> Path:
    """The file that a URL names, plainly or as in `sqlite:///file:backup.db?mode=ro&uri=true`."""
    name = url.database or ""
    if "uri" in url.query and name.startswith("file:"):
        name = unquote(urlsplit(name).path)
    return Path(name)


def is_read_only_file(url: URL) -> bool:
    """Whether the URL asks only to read, or this user may not write the file or make its write-ahead log."""
    if url.query.get("mode") == "ro" or url.query.get("immutable") in ("1", "true"):
        return True
    file = file_of(url).resolve()
    if not file.exists():
        return False
    has_room_for_log = os.access(file.parent, os.W_OK) or os.access(_beside(file, "-shm"), os.W_OK)
    return not (os.access(file, os.W_OK) and has_room_for_log)


def use_write_ahead_log(engine: Engine) -> None:
    """Let readers work beside a writer. The file remembers it."""
    with engine.connect() as connection:
        # The switch does not wait for a lock by itself, and processes that start together compete for it.
        retry_briefly(lambda: connection.exec_driver_sql("PRAGMA journal_mode = WAL").all(), _is_busy, _BUSY_SECONDS)


def _is_busy(error: Exception) -> bool:
    return isinstance(error.__cause__, sqlite3.Error) and error.__cause__.sqlite_errorcode == sqlite3.SQLITE_BUSY


def _prepare_to_write(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute(_CACHE_SIZE)


def _beside(file: Path, suffix: str) -> Path:
    return file.with_name(file.name + suffix)


def _connect_to_read(file: Path) -> sqlite3.Connection:
    """A read-only connection. SQLite's locks live in files beside the database, so it has them only if those exist."""
    uri = f"{file.as_uri()}?mode=ro"
    if _beside(file, "-shm").exists() or _beside(file, "-journal").exists():
        connection = sqlite3.connect(uri, _BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True)
    elif _beside(file, "-wal").exists():
        # The last commits are in the write-ahead log. These two settings have SQLite index it in memory.
        connection = _UnlockedReader(file, f"{uri}&vfs=unix-none")
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    else:
        connection = _UnlockedReader(file, f"{uri}&immutable=1")
    connection.execute(_CACHE_SIZE)
    return connection


class _UnlockedReader(sqlite3.Connection):
    """A connection that holds no lock. A transaction fails at its end if a writer has changed the file meanwhile."""

    def __init__(self, file: Path, uri: str) -> None:
        super().__init__(uri, isolation_level=None, check_same_thread=False, uri=True)
        self._file = file
        self._modified_at = file.stat().st_mtime_ns

    def rollback(self) -> None:
        was_reading = self.in_transaction
        super().rollback()
        if was_reading and self._file.stat().st_mtime_ns != self._modified_at:
            raise Unavailable(f"{self._file} changed while it was being read: try again, or read a backup of it")
