"""What the status tables should hold of an account, given how far they say that they have followed the log."""

import time
from typing import Any, NamedTuple

from sqlalchemy import Row
from sqlalchemy.exc import SQLAlchemyError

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


class Progress(NamedTuple):
    """An account's `row` of `standing`, or None where it has none. `unreadable` is the error in reading it."""

    row: Row[Any] | None
    unreadable: str | None = None


class ExpectedStatus(NamedTuple):
    """The `rows` that each table should have, by its name, and why they are not the account's present, if they are not.

    `fault` says what cannot be so in the account's row of `standing`.
    """

    rows: dict[str, Rows]
    why_not_current: str | None = None
    fault: str | None = None


class _FalseProgress(Exception):
    """An account's row of `standing` says what cannot be so."""


def expected_status(replay: Replay, progress: Progress) -> ExpectedStatus:
    """An account's status, given its row of `standing`. Nothing that this row says excuses the others unchecked."""
    if progress.unreadable:
        return ExpectedStatus({}, fault=progress.unreadable)
    try:
        return _status_as_far_as_seen(replay, progress.row)
    except SQLAlchemyError:
        raise
    except Exception as error:  # Whatever a row holds, it must not stop the audit.
        return ExpectedStatus({}, fault=str(error) if isinstance(error, _FalseProgress) else repr(error))


def _status_as_far_as_seen(replay: Replay, progress: Row[Any] | None) -> ExpectedStatus:
    """The tables may lag, so they are compared with the part of the log that they say they have seen."""
    if progress is None:
        return ExpectedStatus({table.name: [] for table in STATUS_TABLES}, _NOT_PROJECTED)
    if progress.failed:
        _confirm_failure(replay, progress)
        return ExpectedStatus({}, _NOT_COMPUTABLE)
    if progress.day > latest_today():
        raise _FalseProgress(f"it was projected on {progress.day}, which is yet to come")

    history = _history_seen(replay, progress.log_position, progress.tariff_version)
    rows = rows_of(history, progress.day)
    has_all_entries = progress.log_position >= replay.chain_length
    has_all_versions = progress.tariff_version >= replay.publications.latest_version(progress.tariff)
    has_expired = rows[standing][0]["expires"] <= time.time()
    is_current = has_all_entries and has_all_versions and not has_expired
    rows_by_name = {table.name: table_rows for table, table_rows in rows.items()}
    return ExpectedStatus(rows_by_name, None if is_current else _BEHIND)


def _confirm_failure(replay: Replay, progress: Row[Any]) -> None:
    """Raise `_FalseProgress` unless the account's projection fails here too."""
    # An account that has never been projected has no tariff in its row.
    tariff_version = progress.tariff_version if progress.tariff else None
    history = _history_seen(replay, progress.log_position, tariff_version)
    try:
        rows_of(history, today(history))
    except Exception:
        return
    raise _FalseProgress("its projection is marked as failed, but the log gives its status")


def _history_seen(replay: Replay, chain_length: int, tariff_version: int | None) -> AccountHistory:
    bills_seen = sum(1 for bill in replay.bills if bill.sequence <= chain_length)
    return replay.history(min(chain_length, replay.chain_length), tariff_version, bills_seen)
