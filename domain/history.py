"""All that is known of an account: the input of every computation."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import cached_property

from tollbook.domain.aggregates.account import Account
from tollbook.domain.bill import BillIssued, Carried, Summary
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.accounts import AccountOpened
from tollbook.domain.events.usage import UsageRecorded
from tollbook.domain.facts import Facts
from tollbook.domain.tariff.pack import Versions

Call = Event[UsageRecorded]
#: The times between which every call falls.
ALWAYS = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True)
class History:
    """`calls(start, end)` reads usage only when asked, and may give more than was asked for.

    `tariffs` gives the versions of a tariff by its id, or None. `position` is the length of the account's chain.
    `carried` has the lines of `bills`, less any periodic ones from before the window being computed.
    """

    id: str
    events: list[AnyEvent]
    calls: Callable[[datetime, datetime], Iterable[Call]]
    tariffs: Callable[[str], Versions | None]
    position: int = 0
    bills: list[Summary] = field(default_factory=list)
    carried: list[Carried] = field(default_factory=list)

    @cached_property
    def account(self) -> Account | None:
        """The account by all that is known, whatever its date."""
        facts = Facts(self.events)
        openings = facts.of(AccountOpened)
        return Account.fold(openings[0], facts) if openings else None

    @cached_property
    def versions(self) -> Versions | None:
        return self.tariffs(self.account.opening.data.tariff) if self.account else None

    def after(self, *issued: BillIssued) -> "History":
        bills = [*self.bills, *(each.bill for each in issued)]
        return replace(self, bills=bills, carried=[*self.carried, *(line for each in issued for line in each.carried)])

    def billed_through(self, day: date) -> "History":
        """Without the bills dated after a day."""
        bills = [bill for bill in self.bills if bill.date <= day]
        return replace(self, bills=bills, carried=[line for line in self.carried if line.bill_date <= day])
