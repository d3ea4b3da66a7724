"""Whether each of an account's stored calls is billed, not yet billed, not billable or in suspense, and why."""

from collections.abc import Iterator
from datetime import date, datetime
from fractions import Fraction
from typing import Literal, NamedTuple

from sqlalchemy import func, select

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import ALWAYS, AccountHistory, Call
from tollbook.domain.calendar import Period
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.rules.usage.call_groups import CallGroup
from tollbook.domain.rules.usage.call_sorting import CallSorter
from tollbook.domain.rules.usage.portions import Disposition
from tollbook.domain.rules.usage.rating import rating_of
from tollbook.ledger.entries import Entry
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.histories import next_bill_date
from tollbook.projections.audit.as_of import history_known_at

Status = Literal["billed", "not_yet_billed", "not_billable", "suspense", "duplicate", "rejected"]
#: A record whose seconds are split among statuses is counted under the first of these that it has.
_PRECEDENCE = ("suspense", "not_yet_billed", "billed", "not_billable")


class StatusShare(NamedTuple):
    """The `share` of some calls' seconds that has one status for one reason."""

    status: Status
    reason: str
    share: Fraction


_VOIDED = StatusShare("not_billable", "voided", Fraction(1))
_NOT_OPEN = StatusShare("suspense", "the account is not open under a published tariff", Fraction(1))

# These are plain tuples, since one is made for every call.
#: Where a rating puts a call: its billing period, and its group in that period.
_RatedAs = tuple[Period, CallGroup]
#: What calls with the same statuses have in common: where they are rated now, and where the last bill rated them if it
#: knew of them. For calls that are not rated at all, it is their one status.
StatusKey = tuple[_RatedAs, _RatedAs | None] | StatusShare


class _RatingAsOf:
    """An account's calls as a bill of one date rates them."""

    def __init__(self, history: AccountHistory, bill_date: date) -> None:
        self._context = BillingContext(history, bill_date, bill_date)
        self.voided = self._context.events.voided
        self.service_names = self._context.state.aliases
        self._sorters_by_day: dict[date, tuple[Period, CallSorter]] = {}

    def locate(self, call: Call, sequence: int) -> _RatedAs | None:
        """Where the bill puts a call from the batch at `sequence`, or None if it does not take the call in."""
        context = self._context
        day = call.time.astimezone(context.account.zone).date()
        is_voided = self.voided and call.identity in self.voided
        if is_voided or sequence > context.history.chain_length or day >= context.before:
            return None
        if day not in self._sorters_by_day:
            period = context.account.cycle.period_of(day)
            self._sorters_by_day[day] = period, rating_of(context, period).sorter
        period, sorter = self._sorters_by_day[day]
        return period, sorter.group_of(call)

    def dispositions(self, rated_as: _RatedAs) -> list[Disposition]:
        period, group = rated_as
        return rating_of(self._context, period).dispositions[group]


class CallStatuses:
    """The statuses of one account's calls.

    Each period is rated twice: by all that is known now, and by what the last bill knew. What both rate is billed.
    """

    def __init__(self, ledger: Ledger, account: str) -> None:
        self._ledger = ledger
        with ledger.transaction() as session:
            self._history = history = history_known_at(ledger, account)
            of_its_calls = log_index.c.chain == account, log_index.c.kind == "usage"
            last_call = session.scalar(select(func.max(log_index.c.last_call)).where(*of_its_calls))
        self._now: _RatingAsOf | None = None
        self._at_last_bill: _RatingAsOf | None = None
        if history.account and history.versions and last_call is not None:
            last_call_on = datetime.fromtimestamp(last_call, history.account.zone).date()
            after_every_call = history.account.cycle.period_of(last_call_on).end
            self._now = _RatingAsOf(history, max(after_every_call, next_bill_date(history.account)))
            if history.bills:
                last_bill = history.bills[-1]
                self._at_last_bill = _RatingAsOf(history_known_at(ledger, account, last_bill.number), last_bill.date)
        self._voided = self._now.voided if self._now else EffectiveEvents(history.events).voided

    def batches(self) -> Iterator[Entry]:
        """The account's batches of calls, in the order of their arrival."""
        return self._ledger.batches(self._history.id, *ALWAYS, self._history.chain_length)

    def with_service(self, call: Call) -> Call:
        """A call with the id of the service that its number or alias means."""
        return self._now.service_names.with_service(call) if self._now else call

    def key_of(self, call: Call, sequence: int) -> StatusKey:
        """The key to the statuses of a call from the batch at `sequence`. Many calls share one."""
        if self._voided and call.identity in self._voided:
            return _VOIDED
        rated_now = self._now.locate(call, sequence) if self._now else None
        if rated_now is None:
            return _NOT_OPEN
        rated_at_last_bill = self._at_last_bill.locate(call, sequence) if self._at_last_bill else None
        return rated_now, rated_at_last_bill

    def shares(self, key: StatusKey) -> list[StatusShare]:
        """How the seconds of the calls with a key divide among statuses. Their records count under the first."""
        if isinstance(key, StatusShare):
            return [key]
        rated_now, rated_at_last_bill = key
        assert self._now
        dispositions = self._now.dispositions(rated_now)
        billable = _share_rated(dispositions)
        billed = Fraction(0)
        if self._at_last_bill and rated_at_last_bill:
            billed = min(billable, _share_rated(self._at_last_bill.dispositions(rated_at_last_bill)))

        shares = [StatusShare("billed", "", billed), StatusShare("not_yet_billed", "", billable - billed)]
        for disposition in dispositions:
            if disposition.status != "rated":
                shares.append(StatusShare(disposition.status, disposition.reason, disposition.share))
        return sorted((part for part in shares if part.share), key=lambda part: _PRECEDENCE.index(part.status))


def _share_rated(dispositions: list[Disposition]) -> Fraction:
    return sum((disposition.share for disposition in dispositions if disposition.status == "rated"), Fraction(0))
