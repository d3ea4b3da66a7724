"""Sharing a list of accounts among the processes that work through it at once, with no coordinator.

On PostgreSQL a process holds an advisory lock on each account that it is working on. The others pass over that account,
and come back to it last, in case the process died. The locks only spare work: no result depends on them. On SQLite
there are none.
"""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from enum import IntEnum

from sqlalchemy import Connection, func, select

from tollbook.ledger.store import Ledger

#: A turn ends after so many accounts or seconds. That bounds the locks held, and the work that a crash loses.
ACCOUNTS_A_TURN = 50
_SECONDS_A_TURN = 0.5


class Work(IntEnum):
    """The kinds of work that are shared. Each is the first key of its locks: four letters in ASCII."""

    BILLING = int.from_bytes(b"bill")
    PROJECTING = int.from_bytes(b"proj")


class Turns:
    """The accounts that one process has yet to see to, which it takes a few at a time. It is false once none is left.

    Work that stores nothing is not `is_shared`, since no other process can do it for this one.
    """

    def __init__(self, ledger: Ledger, work: Work, accounts: Iterable[str], *, is_shared: bool = True) -> None:
        self._ledger = ledger
        self._work = work
        self._has_locks = is_shared and ledger.is_postgres
        self._remaining = deque(accounts)
        self._passed_over: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._remaining)

    @contextmanager
    def take(self) -> Iterator[Iterator[str]]:
        """The accounts of one turn, each locked from when it is reached until the block ends.

        If the block raises an error, the next turn begins with the same accounts.
        """
        taken: list[str] = []
        try:
            with self._ledger.engine.connect() if self._has_locks else nullcontext() as connection:
                yield self._accounts_of_turn(connection, taken)
        except Exception:
            self._remaining.extendleft(reversed(taken))
            raise

    def _accounts_of_turn(self, connection: Connection | None, taken: list[str]) -> Iterator[str]:
        deadline = time.monotonic() + _SECONDS_A_TURN
        while self._remaining and len(taken) < ACCOUNTS_A_TURN and time.monotonic() < deadline:
            account = self._remaining[0]
            if connection is None or self._try_lock(connection, account) or account in self._passed_over:
                taken.append(self._remaining.popleft())
                yield account
            else:
                self._passed_over.add(account)
                self._remaining.rotate(-1)

    def _try_lock(self, connection: Connection, account: str) -> bool:
        return bool(connection.scalar(select(func.pg_try_advisory_xact_lock(self._work.value, func.hashtext(account)))))
