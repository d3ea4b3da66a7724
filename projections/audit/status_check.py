"""What the status tables should hold of an account, given how far they say that they have followed the log."""

import time
from typing import Any, NamedTuple

from sqlalchemy import Row, Table

from tollbook.domain.billing.history import AccountHistory
from tollbook.ledger.schema.account_status import TABLES as STATUS_TABLES
from tollbook.ledger.schema.account_status import standing
from tollbook.projections.accounts.account_status import rows_of
from tollbook.projections.accounts.histories import latest_today, today
from tollbook.projections.accounts.status_rows import Rows
from tollbook.projections.audit.replay import Replay

_CATCH_UP = "`tollbook project --until-idle` brings the read tables up to date"
_NOT_PROJECTED = f"not projected yet; {_CATCH_UP}"
_BEHIND = f"right as far as they go, but behind the log or the calendar; {_CATCH_UP}"
_NOT_COMPUTABLE = "they cannot be computed, so the tables keep older rows; `tollbook suspense` has the cause"


class ExpectedStatus(NamedTuple):
    """The `rows` that each table should have, and why they say nothing of the account's present, if they do not."""

    rows: dict[Table, Rows]
    why_not_current: str | None = None


class FalseProgress(Exception):
    """An account's row of `standing` says what cannot be so."""


def expected_status(replay: Replay, progress: Row[Any] | None) -> ExpectedStatus:
    """An account's status, given its row of `standing`. Nothing that this row says excuses the others unchecked.

    The tables may lag, so they are compared with the part of the log that they say they have seen.
    """
    if progress is None:
        return ExpectedStatus({table: [] for table in STATUS_TABLES}, _NOT_PROJECTED)
    if progress.failed:
        _confirm_failure(replay, progress)
        return ExpectedStatus({}, _NOT_COMPUTABLE)
    if progress.day > latest_today():
        raise FalseProgress(f"it was projected on {progress.day}, which is yet to come")

    history = _history_seen(replay, progress.log_position, progress.tariff_version)
    rows = rows_of(history, progress.day)
    has_all_entries = progress.log_position >= replay.chain_length
    has_all_versions = progress.tariff_version >= replay.publications.latest_version(progress.tariff)
    has_expired = rows[standing][0]["expires"] <= time.time()
    is_current = has_all_entries and has_all_versions and not has_expired
    return ExpectedStatus(rows, None if is_current else _BEHIND)


def _confirm_failure(replay: Replay, progress: Row[Any]) -> None:
    """Raise `FalseProgress` unless the account's projection fails here too."""
    # An account that has never been projected has no tariff in its row.
    tariff_version = progress.tariff_version if progress.tariff else None
    history = _history_seen(replay, progress.log_position, tariff_version)
    try:
        rows_of(history, today(history))
    except Exception:
        return
    raise FalseProgress("its projection is marked as failed, but the log gives its status")


def _history_seen(replay: Replay, chain_length: int, tariff_version: int | None) -> AccountHistory:
    bills_seen = [bill.issued for bill in replay.bills if bill.sequence <= chain_length]
    return replay.history(min(chain_length, replay.chain_length), tariff_version, bills_seen)
