"""The usage reconciliation: where every record that was received, and every second of it, has gone."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import get_args

from msgspec import Struct

from tollbook.domain.money import nearest_whole
from tollbook.ledger.batches import with_origins
from tollbook.ledger.routing.waiting import calls_without_an_account
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import UsageCount, duplicates_by_account, rejects_by_account
from tollbook.projections.bills.bill_tables import ledger_accounts
from tollbook.projections.usage.call_statuses import CallStatuses, Status, StatusKey, StatusShare
from tollbook.projections.usage.calls import CallRow, call_row
from tollbook.projections.usage.readings import MeterCount, ReadingStatuses
from tollbook.projections.usage.stray_readings import stray_readings

_STATUSES: tuple[Status, ...] = get_args(Status)


class Count(Struct, frozen=True):
    records: int
    seconds: int


class ReconciliationRow(Struct, frozen=True):
    """A record that a factor splits counts once, while its seconds are shared out. So a row may have no records."""

    account: str | None
    status: Status
    reason: str
    records: int
    seconds: int


class Reconciliation(Struct, frozen=True):
    """`received` is counted as records came in, apart from their rating. It is `balanced` if `totals` add up to it.

    Those count calls. `readings` accounts for the meter readings, of which the stored ones must add up too.
    """

    received: Count
    totals: dict[Status, Count]
    balanced: bool
    rows: list[ReconciliationRow]
    readings: list[MeterCount] = []


def reconcile(ledger: Ledger, account: str | None = None) -> Reconciliation:
    """Account for the usage records of one account, or of all."""
    with ledger.transaction():
        duplicates = _unstored_rows(duplicates_by_account(ledger), "duplicate", "", account)
        rejects = _unstored_rows(rejects_by_account(ledger), "rejected", "", account)
        rejects += _unstored_rows(rejects_by_account(ledger, "dismissed"), "rejected", "dismissed", account)
        rows = duplicates + rejects
        if account is None:
            rows += _rows_without_an_account(ledger)
        received = [Count(row.records, row.seconds) for row in rows]
        strays = stray_readings(ledger, account)
        # An account whose every record was rejected has no chain, and is reported all the same.
        has_only_rejects = account and (rejects or strays) and not ledger.head(account)[0]
        stored_accounts = [] if has_only_rejects else ledger_accounts(ledger, account)
        readings: list[MeterCount] = []
        stored_readings = 0
        for name in stored_accounts:
            stored, account_rows = _reconcile_stored_calls(ledger, name)
            received.append(stored)
            rows += account_rows
            reading_statuses = ReadingStatuses(ledger, name)
            readings += reading_statuses.counts()
            stored_readings += reading_statuses.received

    rows.sort(key=lambda row: (row.account or "", _STATUSES.index(row.status), row.reason))
    return Reconciliation(
        received=_sum(received),
        totals={status: _sum([row for row in rows if row.status == status]) for status in _STATUSES},
        balanced=_sum(rows) == _sum(received) and sum(count.readings for count in readings) == stored_readings,
        rows=rows,
        readings=readings + strays,
    )


def account_calls(ledger: Ledger, account: str) -> Iterator[CallRow]:
    """Each stored call of an account with its status, in the order of arrival. They are streamed."""
    # An unknown account is refused here, before the first row is asked for.
    name = ledger_accounts(ledger, account)[0]
    return _call_rows(CallStatuses(ledger, name))


def _call_rows(statuses: CallStatuses) -> Iterator[CallRow]:
    counted_under: dict[StatusKey, StatusShare] = {}
    for batch in statuses.batches():
        for call, origin in with_origins(batch.attachment):
            key = statuses.key_of(call, batch.sequence)
            if key not in counted_under:
                counted_under[key] = statuses.shares(key)[0]
            status, reason, _ = counted_under[key]
            yield call_row(statuses.with_service(call), origin, status, reason)


def _sum(counts: Sequence[Count | ReconciliationRow]) -> Count:
    return Count(sum(count.records for count in counts), sum(count.seconds for count in counts))


def _unstored_rows(
    counts: Mapping[str | None, UsageCount], status: Status, reason: str, account: str | None
) -> list[ReconciliationRow]:
    """The rows for records that were received and not stored: those of one account, or of all."""
    return [
        ReconciliationRow(owner, status, reason, count.records, count.seconds)
        for owner, count in counts.items()
        if account is None or owner == account
    ]


def _rows_without_an_account(ledger: Ledger) -> list[ReconciliationRow]:
    """The rows for the calls that wait for an account, and for those that were voided or dismissed as they waited."""
    rows = []
    for status, count in calls_without_an_account(ledger).items():
        if status == "waiting":
            rows.append(ReconciliationRow(None, "suspense", "waiting for an account", *count))
        else:
            rows.append(ReconciliationRow(None, "not_billable", status, *count))
    return rows


def _reconcile_stored_calls(ledger: Ledger, account: str) -> tuple[Count, list[ReconciliationRow]]:
    """What an account's batches say that they hold, and the rows that account for their calls."""
    statuses = CallStatuses(ledger, account)
    records: Counter[tuple[Status, str]] = Counter()
    seconds: dict[tuple[Status, str], Fraction] = defaultdict(Fraction)
    for key, count in statuses.counts().items():
        shares = statuses.shares(key)
        records[shares[0].status, shares[0].reason] += count.records
        for status, reason, share in shares:
            seconds[status, reason] += share * count.seconds
    rows = [
        ReconciliationRow(account, status, reason, records[status, reason], whole_seconds)
        for (status, reason), whole_seconds in _in_whole_seconds(seconds).items()
    ]
    return Count(statuses.received.records, statuses.received.seconds), rows


def _in_whole_seconds(seconds: dict[tuple[Status, str], Fraction]) -> dict[tuple[Status, str], int]:
    """Each row's seconds as a whole number. It is the running total that is rounded, so that no second is lost."""
    whole_seconds = {}
    running_total = Fraction(0)
    for row, exact in sorted(seconds.items()):
        whole_seconds[row] = nearest_whole(running_total + exact) - nearest_whole(running_total)
        running_total += exact
    return whole_seconds
