"""What a rule reads: one account's facts as a bill of one date takes them in."""

from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import cache, cached_property
from typing import Any, TypeVar

from tollbook.domain.aggregates.account import Account
from tollbook.domain.aggregates.folding import fold_account
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.history import AccountHistory, Call
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.accounts import FactorReported, RatesAgreed
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.tariff.conditions import Value
from tollbook.domain.tariff.pack import Product, Tariff

T = TypeVar("T")


class BillingContext:
    """The known events dated before `before`. Periodic charges are wanted only from the period that holds `since`."""

    def __init__(self, history: AccountHistory, before: date, since: date = date.min) -> None:
        assert history.account, "only an open account has books"
        assert history.versions, "only an account with a tariff has books"
        cutoff = history.account.midnight(before)
        self.history, self.before, self.tariffs = history, before, history.versions
        self.events = EffectiveEvents(event for event in history.events if event.time < cutoff)
        self.account = Account.opened_by(history.account.opening, self.events)
        self.since = self.account.cycle.period_of(max(since, self.account.opened_on)).start
        #: What was billed or noted for periodic charges before this day stands.
        self.floor = self.account.window_floor(since)
        bill_dates = {bill.date for bill in history.bills if bill.date <= before}
        self.state = fold_account(self.account, self.events, self.tariffs, before, bill_dates)
        self.services, self.orders, self.plans = self.state.services, self.state.orders, self.state.plans
        self._kept: dict[object, Any] = {}

    def once(self, work: "Callable[[BillingContext], T]") -> T:
        """The result of `work`, which is done at most once for these books."""
        if work not in self._kept:
            self._kept[work] = work(self)
        result: T = self._kept[work]
        return result

    def tariff(self, day: date) -> Tariff:
        return self.tariffs.on(day)

    def product(self, service: Service, day: date) -> Product:
        return self.tariff(day).product(service.product)

    @cached_property
    def periods(self) -> list[Period]:
        """The periods of the window, through the one that is billed in advance."""
        return list(self.account.cycle.periods(self.since, self.before))

    def calls(self, period: Period) -> Iterator[Call]:
        """The calls that started in these days, less the voided ones. Any days may be asked for."""
        start, end = self.instant(period.start), self.instant(min(period.end, self.before))
        voided, zone, low, high = self.events.voided, None, start, end
        # Times compare twenty times faster when they share one `tzinfo`, as decoded times with one offset do.
        bounds = cache(lambda offset: (start.astimezone(offset), end.astimezone(offset)))
        for call in self.history.calls(start, end):
            if call.time.tzinfo is not zone:
                low, high = bounds(zone := call.time.tzinfo)
            if low <= call.time < high and not (voided and call.identity in voided):
                yield call

    def instant(self, day: date) -> datetime:
        """Local midnight with a fixed offset, which compares faster than a zone's."""
        return datetime.fromisoformat(self.account.midnight(day).isoformat())

    def describe(self, service: Service, day: date) -> dict[str, Value]:
        """A service's attributes and the factors in force on a day. A service's own report beats the account's."""
        facts = self.state.describe(service, day)
        for report in self.reports(service, day):
            facts |= report.data.factors
        return facts

    def reports(self, service: Service, day: date) -> list[Event[FactorReported]]:
        return [
            report
            for scope in (None, service.id)
            for since, report in self._reports
            if since <= day and report.data.service == scope
        ]

    def contract(self, service: Service | None, name: str, day: date) -> tuple[Decimal, AnyEvent] | None:
        """The contract price of an element, and the event that set it. A service's entry beats the account's."""
        agreed = [event for event in self.events.of(RatesAgreed) if self.account.day(event) <= day]
        offers: list[tuple[Any, AnyEvent]] = [(self.account.opening.data.rates, self.account.opening)]
        offers += [(event.data.rates, event) for event in agreed if event.data.service is None]
        if service:
            offers += [(service.rates, event) for event in service.events[:1]]
            offers += [(event.data.rates, event) for event in agreed if event.data.service == service.id]
        names = [f"{service.product}/{name}", name] if service else [name]
        return next(
            ((Decimal(rates[each]), event) for rates, event in offers[::-1] for each in names if each in rates), None
        )

    @cached_property
    def change_days(self) -> set[date]:
        """The days on which a price, a factor or the account's attributes may change."""
        events: list[AnyEvent] = [*self.events.of(RatesAgreed), *self.account.changes]
        return {*self.tariffs.change_days, *map(self.account.day, events), *(since for since, _ in self._reports)}

    @cached_property
    def _reports(self) -> list[tuple[date, Event[FactorReported]]]:
        found = []
        for report in self.events.of(FactorReported):
            since = self.account.day(report)
            tariff = self.tariff(since)
            if tariff.factor_delay_business_days is not None:
                ready = tariff.calendar.add_business_days(since, tariff.factor_delay_business_days)
                since = add_months(ready - DAY, 1, on_day=1)
            found.append((since, report))
        return found
