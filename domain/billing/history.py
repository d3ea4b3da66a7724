"""An account's history: all that is known of it, and the input of every computation."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import cached_property
from typing import Any, TypedDict, Unpack

from tollbook.domain.aggregates.account import Account
from tollbook.domain.billing.bill import BilledLine, BillIssued, Summary
from tollbook.domain.calendar import Period
from tollbook.domain.events import AnyEvent, Event, Identity
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.domain.tariff.pack import TariffVersions

Call = Event[UsageRecorded]
Reading = Event[UsageMetered]
#: The results of `BillingContext.once_settled`, by period.
Settled = dict[Period, dict[Hashable, Any]]
#: The times between which every call falls.
ALWAYS = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


class _Billing(TypedDict, total=False):
    """The fields of a history on which its account and its tariff do not depend."""

    bills: list[Summary]
    billed_lines: list[BilledLine]
    window_start: date
    settled: Settled


@dataclass(frozen=True)
class AccountHistory:
    """An account's events, calls and issued bills.

    - `events` has everything but the calls and meter readings, voided events included.
    - `calls(start, end)` reads usage only when asked, and may give more than was asked for. `readings` is alike.
    - `tariffs(id)` gives the versions of a tariff, or None where it is not known.
    - `chain_length` is how many entries of the account's chain were read.
    - `recorded_at` has when the ledger recorded each of `events`, where that is known. Only flags read it, and no bill.
    - `window_start` is a day before which no periodic charge has changed since it was billed.
    - `billed_lines` has the lines of `bills`. It may lack periodic ones from before `window_start`, but never a late
      fee, a line of a charge that was corrected, or a line of a disputed bill, since the open items need those, nor a
      drawdown of a prepaid balance. It lacks none where a plan depends on which charges were paid.
    - `settled` is where bills that are drafted one after another keep what they found for periods that are over.
    """

    id: str
    events: list[AnyEvent]
    calls: Callable[[datetime, datetime], Iterable[Call]]
    tariffs: Callable[[str], TariffVersions | None]
    chain_length: int = 0
    bills: list[Summary] = field(default_factory=list)
    billed_lines: list[BilledLine] = field(default_factory=list)
    recorded_at: Mapping[Identity, datetime] = field(default_factory=dict)
    window_start: date = date.min
    readings: Callable[[datetime, datetime], Iterable[Reading]] = field(default=lambda start, end: ())
    settled: Settled | None = None

    @cached_property
    def effective_events(self) -> EffectiveEvents:
        """The events that count, whatever their dates."""
        return EffectiveEvents(self.events)

    @cached_property
    def account(self) -> Account | None:
        """The account as all its events leave it, whatever their dates. None where it has not been opened."""
        return Account.fold(self.effective_events)

    @cached_property
    def versions(self) -> TariffVersions | None:
        """The versions of the account's tariff. None where the account or its tariff is not known."""
        return self.tariffs(self.account.opening.data.tariff) if self.account else None

    def after(self, *issued_bills: BillIssued) -> "AccountHistory":
        """The history once these bills are issued."""
        bills = list(self.bills)
        billed_lines = list(self.billed_lines)
        for issued in issued_bills:
            bills.append(issued.bill)
            billed_lines += issued.billed_lines
        return self.with_billing(bills=bills, billed_lines=billed_lines)

    def billed_through(self, day: date) -> "AccountHistory":
        """The history without the bills dated after a day."""
        bills = [bill for bill in self.bills if bill.date <= day]
        billed_lines = [billed for billed in self.billed_lines if billed.bill_date <= day]
        return self.with_billing(bills=bills, billed_lines=billed_lines)

    def with_billing(self, **changes: Unpack[_Billing]) -> "AccountHistory":
        """The same events and tariff with other bills, lines or window. The events are not folded again."""
        changed = replace(self, **changes)
        vars(changed).update(effective_events=self.effective_events, account=self.account, versions=self.versions)
        return changed
