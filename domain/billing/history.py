"""All that is known of an account: the input of every computation."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import cached_property

from tollbook.domain.aggregates.account import Account
from tollbook.domain.billing.bill import BilledLine, BillIssued, Summary
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.events.usage import UsageRecorded
from tollbook.domain.tariff.pack import TariffVersions

Call = Event[UsageRecorded]
#: The times between which every call falls.
ALWAYS = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True)
class AccountHistory:
    """`calls(start, end)` reads usage only when asked, and may give more than was asked for.

    `tariffs` gives the versions of a tariff by its id, or None. `position` is the length of the account's chain.
    `carried` has the lines of `bills`, less any periodic ones from before the window being computed.
    """

    id: str
    events: list[AnyEvent]
    calls: Callable[[datetime, datetime], Iterable[Call]]
    tariffs: Callable[[str], TariffVersions | None]
    chain_length: int = 0
    bills: list[Summary] = field(default_factory=list)
    billed_lines: list[BilledLine] = field(default_factory=list)

    @cached_property
    def account(self) -> Account | None:
        """The account by all that is known, whatever its date."""
        return Account.fold(EffectiveEvents(self.events))

    @cached_property
    def versions(self) -> TariffVersions | None:
        return self.tariffs(self.account.opening.data.tariff) if self.account else None

    def after(self, *issued: BillIssued) -> "AccountHistory":
        bills = [*self.bills, *(each.bill for each in issued)]
        return replace(
            self,
            bills=bills,
            billed_lines=[*self.billed_lines, *(line for each in issued for line in each.billed_lines)],
        )

    def billed_through(self, day: date) -> "AccountHistory":
        """Without the bills dated after a day."""
        bills = [bill for bill in self.bills if bill.date <= day]
        return replace(self, bills=bills, billed_lines=[line for line in self.billed_lines if line.bill_date <= day])
