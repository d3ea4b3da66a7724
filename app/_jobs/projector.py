"""The projector, which keeps the account-status read tables current.

It follows the notification log, so a poll costs what is new. But an account also goes stale with no entry of its own:
by the calendar, a new rules version, or the deletion of its rows. So at the start, and every `SWEEP_SECONDS`, it
sweeps: it asks the read tables which of all accounts are stale. Several projectors share the stale accounts.
"""

import logging
import random
import time
from collections.abc import Generator, Iterator

from tollbook._jobs.turns import Turns, Work
from tollbook.ledger.entries import UnreadableEntry
from tollbook.ledger.followers import Follower
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts import account_status

SWEEP_SECONDS = 10.0
#: Notifications carry their usage batches, so beyond this many a sweep is the cheaper way to find what is stale.
LONGEST_BACKLOG = 100
_REST_SECONDS = 0.25
log = logging.getLogger("tollbook")


def keep_current(ledger: Ledger) -> Generator[float, None, None]:
    """The projector's job. It does one account a step, so a backlog delays neither a stop nor the sign of life."""
    follower = Follower(ledger, "projector")
    next_sweep = time.monotonic()
    while True:
        start = follower.position()
        log_end = ledger.last_position()
        is_sweep_due = time.monotonic() >= next_sweep
        changed = None if is_sweep_due else _changed_accounts(follower, start, log_end)
        if changed is None:
            stale = account_status.stale_accounts(ledger)
            next_sweep = time.monotonic() + SWEEP_SECONDS
        else:
            # Another projector, or the web server, may have projected some of them already.
            stale = account_status.stale_accounts(ledger, among=changed) if changed else []

        projected = 0
        for _ in _project_share_of(ledger, stale):
            projected += 1
            yield 0
        if log_end > start:
            follower.advance(log_end)
        if projected:
            log.info("projected accounts", extra={"fields": {"accounts": projected}})
        yield _REST_SECONDS


def catch_up(ledger: Ledger) -> int:
    """See to every stale account, and return how many of them this process projected."""
    return sum(1 for _ in _project_share_of(ledger, account_status.stale_accounts(ledger)))


def _project_share_of(ledger: Ledger, stale: list[str]) -> Iterator[str]:
    """Project those of some stale accounts that no other projector gets to first, and yield each when it is done."""
    # Each projector goes in an order of its own, so that they seldom meet even on SQLite, which has no locks for this.
    turns = Turns(ledger, Work.PROJECTING, random.sample(stale, len(stale)))
    while turns:
        with turns.take() as turn:
            for account in turn:
                if account_status.is_stale(ledger, account):
                    account_status.refresh(ledger, account)
                    yield account


def _changed_accounts(follower: Follower, start: int, log_end: int) -> list[str] | None:
    """The accounts that have entries after `start`, or None where it takes a sweep to tell which are affected."""
    if log_end <= start:
        return []
    if log_end - start > LONGEST_BACKLOG:
        return None
    try:
        entries = [logged.entry for logged in follower.read(after=start, through=log_end, limit=LONGEST_BACKLOG)]
    except UnreadableEntry:
        return None  # The sweep finds its account, and the failure goes to that account's suspense.
    if any(entry.kind == "tariff" for entry in entries):
        return None
    return sorted({entry.chain for entry in entries})
