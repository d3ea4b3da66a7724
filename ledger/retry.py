"""Trying again while a server is unavailable: which errors pass by themselves, and how long to wait between tries."""

import logging
import random
import sqlite3
import time
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy import exc

from tollbook.domain.errors import TollbookError

T = TypeVar("T")
log = logging.getLogger("tollbook")
PATIENCE_SECONDS = 120
_SQLITE_TRANSIENT_CODES = {sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR}
_POSTGRES_LIMIT_EXCEEDED_CLASS = "54"
_POSTGRES_READ_ONLY = "25006"


class Unavailable(TollbookError):
    """A server cannot be used now. The same request may succeed later."""


class Backoff:
    """The delays between attempts, in seconds. They double, and are scattered so that processes do not return together.

    `waited` is the sum of the delays so far.
    """

    def __init__(self, first: float = 0.25, longest: float = 15.0) -> None:
        self._first = first
        self._longest = longest
        self.reset()

    def reset(self) -> None:
        """Start again from the shortest delay."""
        self._ceiling = self._first
        self.waited = 0.0

    def next_delay(self) -> float:
        delay = self._ceiling * random.uniform(0.5, 1)
        self._ceiling = min(2 * self._ceiling, self._longest)
        self.waited += delay
        return delay


def retry(
    work: Callable[[], T],
    should_retry: Callable[[Exception], bool],
    backoff: Backoff,
    wait: Callable[[Exception, float], None],
) -> T:
    """Repeat `work` until it returns, or raises an error that `should_retry` turns down.

    Between attempts, `wait` is given the error and the seconds to wait.
    """
    while True:
        try:
            return work()
        except Exception as error:
            if not should_retry(error):
                raise
            wait(error, backoff.next_delay())


def retry_transient(work: Callable[[], T]) -> T:
    """Do work that is safe to repeat, waiting up to `PATIENCE_SECONDS` in all for a server that is unavailable."""
    backoff = Backoff()

    def should_retry(error: Exception) -> bool:
        return backoff.waited < PATIENCE_SECONDS and is_transient(error)

    def wait(error: Exception, delay: float) -> None:
        log_retry(error, delay)
        time.sleep(delay)

    return retry(work, should_retry, backoff, wait)


def retry_briefly(work: Callable[[], T], is_expected: Callable[[Exception], bool], seconds: float) -> T:
    """Repeat work at short intervals for up to `seconds`, through errors that are too ordinary to log."""
    deadline = time.monotonic() + seconds

    def should_retry(error: Exception) -> bool:
        return is_expected(error) and time.monotonic() < deadline

    return retry(work, should_retry, Backoff(first=0.02, longest=0.25), lambda _, delay: time.sleep(delay))


def log_retry(error: Exception, delay: float) -> None:
    log.warning("%s; trying again in %.1f s", describe_error(error), delay)


def is_transient(error: BaseException | None) -> bool:
    """Whether an error, or one that caused it, means that a server is unavailable for the moment."""
    if error is None:
        return False
    if isinstance(error, Unavailable | exc.TimeoutError):
        return True
    if not isinstance(error, exc.DBAPIError):
        return is_transient(error.__cause__)
    if isinstance(error.orig, sqlite3.Error):
        primary_code = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF
        return primary_code in _SQLITE_TRANSIENT_CODES
    return _is_transient_in_postgres(error)


def _is_transient_in_postgres(error: exc.DBAPIError) -> bool:
    sqlstate = getattr(error.orig, "sqlstate", None) or ""
    if error.connection_invalidated:
        return True
    if sqlstate == _POSTGRES_READ_ONLY:
        # After a failover, the old address may lead to a read-only standby for a while.
        return True
    if sqlstate.startswith(_POSTGRES_LIMIT_EXCEEDED_CLASS):
        return False
    return isinstance(error, exc.OperationalError | exc.InterfaceError)


def describe_error(error: BaseException) -> str:
    """An error on one line, with no SQL and no URL."""
    if isinstance(error, TollbookError):
        return str(error)
    if is_transient(error):
        return f"the database failed: {root_cause(error)}"
    return f"{type(error).__name__}: {root_cause(error)}"


def root_cause(error: BaseException) -> str:
    """The words of the first error in a chain of causes, on one line. A database driver's have no SQL and no URL."""
    while error.__cause__:
        error = error.__cause__
    return " ".join(str(error).split())[:300]
