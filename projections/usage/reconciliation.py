"""Where every usage record that was received, and every second of it, has gone."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from fractions import Fraction
from typing import Literal, NamedTuple, get_args

from msgspec import Struct
from sqlalchemy import func, select

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import ALWAYS, AccountHistory, Call
from tollbook.domain.calendar import Period
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.money import nearest_whole
from tollbook.domain.rules.usage.meter import Group, Meter
from tollbook.domain.rules.usage.portions import Disposition
from tollbook.domain.rules.usage.rating import rating_of
from tollbook.ledger.batches import UsageBatch, unpack, with_origins
from tollbook.ledger.entries import Entry
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import UsageCount, duplicates_by_account, rejects_by_account
from tollbook.projections.accounts.histories import next_bill_date
from tollbook.projections.audit.as_of import history_known_at
from tollbook.projections.bills.bill_tables import ledger_accounts
from tollbook.projections.usage.calls import CallRow, call_row

Status = Literal["billed", "not_yet_billed", "not_billable", "suspense", "duplicate", "rejected"]
#: Where a record counts when its seconds are split.
_PRECEDENCE = ("suspense", "not_yet_billed", "billed", "not_billable")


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
    """`received` is counted as records came in, apart from their rating. It is `balanced` if `totals` add up to it."""

    received: Count
    totals: dict[Status, Count]
    balanced: bool
    rows: list[ReconciliationRow]


class _Share(NamedTuple):
    status: Status
    reason: str
    share: Fraction


_Place = tuple[Period, Group]
#: A call's place in the rating now, and on the last bill if that took it in; or what keeps it from being rated.
_Case = tuple[_Place, _Place | None] | _Share
_VOIDED = _Share("not_billable", "voided", Fraction(1))
_NOT_OPEN = _Share("suspense", "the account is not open under a published tariff", Fraction(1))


def reconcile(ledger: Ledger, account: str | None = None) -> Reconciliation:
    """Every call since the ledger began is read again, a batch at a time."""
    rows: list[ReconciliationRow] = []
    received: list[tuple[int, int]] = []
    with ledger.transaction():
        duplicates, rejects = duplicates_by_account(ledger), rejects_by_account(ledger)
        dismissed = rejects_by_account(ledger, "dismissed")
        only_rejects = account and account in rejects | dismissed and not ledger.head(account)[0]
        for name in [] if only_rejects else ledger_accounts(ledger, account):
            rows += _Account(ledger, name).rows(received)
    turned_away: list[tuple[Status, str, Mapping[str | None, UsageCount] | Mapping[str, UsageCount]]] = [
        ("duplicate", "", duplicates),
        ("rejected", "", rejects),
        ("rejected", "dismissed", dismissed),
    ]
    for status, reason, counts in turned_away:
        for owner, count in counts.items():
            if account in (None, owner):
                rows.append(ReconciliationRow(owner, status, reason, *count))
                received.append(count)
    statuses = get_args(Status)
    rows.sort(key=lambda row: (row.account or "", statuses.index(row.status), row.reason))
    totals = {each: _sum((row.records, row.seconds) for row in rows if row.status == each) for each in statuses}
    accounted = _sum((row.records, row.seconds) for row in rows)
    return Reconciliation(_sum(received), totals, accounted == _sum(received), rows)


def account_calls(ledger: Ledger, account: str) -> Iterator[CallRow]:
    """Each stored call of an account with its status, in the order of arrival. They are streamed."""
    return _Account(ledger, ledger_accounts(ledger, account)[0]).calls()


def _sum(counts: Iterable[tuple[int, int]]) -> Count:
    pairs = list(counts)
    return Count(sum(records for records, _ in pairs), sum(seconds for _, seconds in pairs))


class _Rated:
    """An account's calls as a bill of one date rates them."""

    def __init__(self, history: AccountHistory, before: date) -> None:
        self._context = BillingContext(history, before, before)
        self.voided = self._context.events.voided
        self._days: dict[date, tuple[Period, Meter]] = {}

    def place(self, call: Call, sequence: int) -> _Place | None:
        context = self._context
        day = call.time.astimezone(context.account.zone).date()
        voided = self.voided and call.identity in self.voided
        if voided or sequence > context.history.chain_length or day >= context.before:
            return None
        if day not in self._days:
            period = context.account.cycle.period_of(day)
            self._days[day] = period, rating_of(context, period).meter
        period, meter = self._days[day]
        return period, meter.read(call)[0]

    def fates(self, place: _Place) -> list[Disposition]:
        return rating_of(self._context, place[0]).fates[place[1]]


class _Account:
    """Rates each period twice: by all that is known now, and by what the last bill knew."""

    def __init__(self, ledger: Ledger, account: str) -> None:
        self._ledger = ledger
        with ledger.transaction() as session:
            self._history = history = history_known_at(ledger, account)
            last_call = session.scalar(select(func.max(log_index.c.last_call)).where(log_index.c.chain == account))
        self._now: _Rated | None = None
        self._then: _Rated | None = None
        if history.account and history.versions and last_call is not None:
            last_day = datetime.fromtimestamp(last_call, history.account.zone).date()
            before = max(history.account.cycle.period_of(last_day).end, next_bill_date(history.account))
            self._now = _Rated(history, before)
            if history.bills:
                last = history.bills[-1]
                self._then = _Rated(history_known_at(ledger, account, last.number), last.date)
        self._voided = self._now.voided if self._now else EffectiveEvents(history.events).voided

    def rows(self, received: list[tuple[int, int]]) -> Iterator[ReconciliationRow]:
        records: Counter[_Case] = Counter()
        seconds: Counter[_Case] = Counter()
        for entry in self._batches():
            assert isinstance(entry.body, UsageBatch)
            received.append((entry.body.records, entry.body.seconds))
            for call in unpack(entry.attachment):
                case = self._case(call, entry.sequence)
                records[case] += 1
                seconds[case] += call.data.seconds
        found: dict[tuple[Status, str], list[Fraction]] = defaultdict(lambda: [Fraction(0), Fraction(0)])
        for case, count in records.items():
            shares = self._shares(case)
            found[shares[0].status, shares[0].reason][0] += count
            for status, reason, share in shares:
                found[status, reason][1] += share * seconds[case]
        exact = Fraction(0)
        for (status, reason), (number, time) in sorted(found.items()):
            # Rounding the running total loses no second between the rows.
            whole, exact = nearest_whole(exact + time) - nearest_whole(exact), exact + time
            yield ReconciliationRow(self._history.id, status, reason, int(number), whole)

    def calls(self) -> Iterator[CallRow]:
        fates: dict[_Case, _Share] = {}
        for entry in self._batches():
            for call, origin in with_origins(entry.attachment):
                case = self._case(call, entry.sequence)
                if case not in fates:
                    fates[case] = self._shares(case)[0]
                yield call_row(call, origin, fates[case].status, fates[case].reason)

    def _batches(self) -> Iterator[Entry]:
        return self._ledger.batches(self._history.id, *ALWAYS, self._history.chain_length)

    def _case(self, call: Call, sequence: int) -> _Case:
        if self._voided and call.identity in self._voided:
            return _VOIDED
        now = self._now.place(call, sequence) if self._now else None
        return (now, self._then.place(call, sequence) if self._then else None) if now else _NOT_OPEN

    def _shares(self, case: _Case) -> list[_Share]:
        """How a case's seconds divide. The first share is where its records count."""
        if isinstance(case, _Share):
            return [case]
        now, then = case
        assert self._now
        fates, earlier = self._now.fates(now), self._then.fates(then) if self._then and then else []
        rated, was = (sum((f.share for f in each if f.status == "rated"), Fraction(0)) for each in (fates, earlier))
        shares = [_Share("billed", "", min(rated, was)), _Share("not_yet_billed", "", rated - min(rated, was))]
        shares += [_Share(each.status, each.reason, each.share) for each in fates if each.status != "rated"]
        return sorted((each for each in shares if each.share), key=lambda each: _PRECEDENCE.index(each.status))
