"""Telling an outage, which passes, from a fault, which does not; and waiting for one to pass."""

import logging
import random
import sqlite3
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from sqlalchemy import exc

from tollbook.domain.errors import TollbookError
from tollbook.ledger.database import failure

T = TypeVar("T")
log = logging.getLogger("tollbook")
PATIENCE_SECONDS = 120
_LONGEST_DELAY_SECONDS = 15.0
_SQLITE_OUTAGES = {sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR}
_POSTGRES_LIMIT_EXCEEDED, _POSTGRES_READ_ONLY = "54", "25006"


class Unavailable(TollbookError):
    """A server cannot be used now. The same request may succeed later."""


def is_transient(error: BaseException | None) -> bool:
    if error is None or isinstance(error, Unavailable | exc.TimeoutError):
        return error is not None
    if not isinstance(error, exc.DBAPIError):
        return is_transient(error.__cause__)
    if isinstance(error.orig, sqlite3.Error):
        return getattr(error.orig, "sqlite_errorcode", 0) & 0xFF in _SQLITE_OUTAGES
    state = getattr(error.orig, "sqlstate", None) or ""
    # After a failover, the old address may lead to a read-only standby for a while.
    if error.connection_invalidated or state == _POSTGRES_READ_ONLY:
        return True
    lost = isinstance(error, exc.OperationalError | exc.InterfaceError)
    return lost and not state.startswith(_POSTGRES_LIMIT_EXCEEDED)


def describe_error(error: BaseException) -> str:
    """An error on one line, with no SQL and no URL."""
    if isinstance(error, TollbookError):
        return str(error)
    return (
        f"the database failed: {failure(error)}" if is_transient(error) else f"{type(error).__name__}: {failure(error)}"
    )


def backoff_delays() -> Iterator[float]:
    """Seconds to wait between attempts: doubling, and scattered so that processes do not return together."""
    delay = 0.25
    while True:
        yield delay * random.uniform(0.5, 1)
        delay = min(2 * delay, _LONGEST_DELAY_SECONDS)


def retry_transient(work: Callable[[], T]) -> T:
    """Do work that is safe to repeat, through an outage of up to `PATIENCE_SECONDS`."""
    waits, waited = backoff_delays(), 0.0
    while True:
        try:
            return work()
        except Exception as error:
            if waited >= PATIENCE_SECONDS or not is_transient(error):
                raise
            delay = next(waits)
            log.warning("%s; trying again in %.1f s", describe_error(error), delay)
        time.sleep(delay)
        waited += delay
