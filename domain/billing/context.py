"""The billing context: everything that a rule may read about one account, as a bill of one date sees it."""

from collections.abc import Callable, Hashable, Mapping
from copy import copy
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar, TypeVarTuple

from tollbook.domain.aggregates.folding import fold_account
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.billing.proposal import Proposal
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.accounts import FactorReported, RatesAgreed
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.events.fields import TARIFF_PRICE
from tollbook.domain.tariff.conditions import Value
from tollbook.domain.tariff.pack import Product, Tariff

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")


def once_per_context(
    function: "Callable[[BillingContext, *Arguments], Result]",
) -> "Callable[[BillingContext, *Arguments], Result]":
    """Decorate a function of a context, so that it runs once for each context and each set of further arguments.

        @once_per_context
        def rating(context: BillingContext, period: Period) -> Rating: ...

    The arguments are positional and hashable. All callers share the result, so none may change it.
    """

    @wraps(function)
    def memoized(context: "BillingContext", /, *arguments: *Arguments) -> Result:
        key = (function, arguments)
        if key not in context._results:
            context._results[key] = function(context, *arguments)
        result: Result = context._results[key]
        return result

    return memoized


class ContractPrice(NamedTuple):
    """A price that was agreed with the customer, and the event that set it."""

    rate: Decimal
    event: AnyEvent


class _Contract(NamedTuple):
    """The prices that one event agrees, by the element's name."""

    rates: Mapping[str, Decimal | str]
    event: AnyEvent


class _ContractEntry(NamedTuple):
    """What a contract says of one element: a price, or `TARIFF_PRICE` to end one."""

    price: Decimal | str
    event: AnyEvent


def _latest_entry(contracts: list[_Contract], spellings: list[str]) -> _ContractEntry | None:
    """The entry for an element in the last contract that has one, under the first of its spellings that is there."""
    for contract in reversed(contracts):
        for spelling in spellings:
            if spelling in contract.rates:
                return _ContractEntry(contract.rates[spelling], contract.event)
    return None


class _DatedReport(NamedTuple):
    """A report of jurisdiction factors, and the day from which it applies."""

    since: date
    report: Event[FactorReported]


class BillingContext:
    """One account's events dated before `before`, with the services, orders and plans that they fold into.

    `since` opens the window: rules give periodic charges only from the period that holds that day.
    """

    def __init__(self, history: AccountHistory, before: date, since: date = date.min) -> None:
        assert history.account, "only an open account can be billed"
        assert history.versions, "only an account with a tariff can be billed"
        self.history = history
        self.before = before
        self.tariffs = history.versions

        cutoff = history.account.midnight(before)
        events = EffectiveEvents(event for event in history.events if event.time < cutoff)
        self.account = history.account.after(events)

        #: The first day of the window's first period.
        self.since = self.account.cycle.period_of(max(since, self.account.opened_on)).start
        #: What was billed or noted for periodic charges before this day stands.
        self.floor = self.account.window_floor(since)

        bill_dates = {bill.date for bill in history.bills if bill.date <= before}
        self.state = fold_account(self.account, events, self.tariffs, before, bill_dates)
        self.events = self.state.events
        self.services = self.state.services
        self.orders = self.state.orders
        self.plans = self.state.plans
        #: What the bill being drafted is taken to change in the earlier ones.
        self.proposal = Proposal()
        self._results: dict[Hashable, Any] = {}

    def supposing(self, proposal: Proposal) -> "BillingContext":
        """The same events and aggregates, under another proposal."""
        supposed = copy(self)
        supposed.proposal = proposal
        supposed._results = {}
        return supposed

    def once_settled(
        self, period: Period, service: Service | None, name: Hashable, compute: Callable[[], Result]
    ) -> Result:
        """Something that depends on nothing dated after a period, as an earlier bill found it or else computed.

        It is computed again once a window reaches the period, or the service has another event to cite. `name` tells it
        from the service's other results for the period. All callers share it, so none may change it.
        """
        settled = self.history.settled
        is_stand_in = service is not None and self.services.get(service.id) is not service
        if settled is None or period.end > self.before or is_stand_in:
            return compute()
        results = settled.setdefault(period, {})
        key = (name, service.id, len(service.events)) if service else name
        if key not in results:
            results[key] = compute()
        result: Result = results[key]
        return result

    def tariff(self, day: date) -> Tariff:
        """The version of the account's tariff that is in force on a day."""
        return self.tariffs.on(day)

    def product(self, service: Service, day: date) -> Product:
        """A service's product, as the tariff describes it on a day."""
        return self.tariff(day).product(service.product)

    @cached_property
    def periods(self) -> list[Period]:
        """The periods of the window, through the one that is billed in advance."""
        return list(self.account.cycle.periods(self.since, self.before))

    def span_of(self, period: Period) -> tuple[datetime, datetime]:
        """The times between which a period's calls and readings count. Any days may be asked for."""
        return self.instant(period.start), self.instant(min(period.end, self.before))

    def instant(self, day: date) -> datetime:
        """Local midnight with a fixed offset, which compares faster than a zone's."""
        return datetime.fromisoformat(self.account.midnight(day).isoformat())

    def describe(self, service: Service, day: date) -> dict[str, Value]:
        """A service's attributes and the factors in force on a day. A service's own report beats the account's."""
        facts = self.state.describe(service, day)
        for report in self.factor_reports(service, day):
            facts |= report.data.factors
        return facts

    def factor_reports(self, service: Service, day: date) -> list[Event[FactorReported]]:
        """The factor reports that apply to a service on a day: the account's, then its own. The last one wins."""
        in_force = [report for since, report in self._dated_reports if since <= day]
        for_account = [report for report in in_force if report.data.service is None]
        for_service = [report for report in in_force if self.state.is_agreed_for(service, report)]
        return for_account + for_service

    def may_have_contract(self, service: Service) -> bool:
        """Whether any price was agreed for the account or for a service of it that may be this one."""
        if service.rates or self.account.opening.data.rates:
            return True
        return any(agreement.data.service in (None, service.name) for agreement in self.events.of(RatesAgreed))

    def contract_price(self, service: Service | None, name: str, day: date) -> ContractPrice | None:
        """The contract price of an element on a day, if it has one.

        A later contract beats an earlier one, and within one, `product/element` beats the element's bare name.
        """
        if service and not self.may_have_contract(service):
            return None
        spellings = [f"{service.product}/{name}", name] if service else [name]
        entry = _latest_entry(self._account_contracts(day), spellings)
        if service:
            service_entry = _latest_entry(self._service_contracts(service, day), spellings)
            entry = self._prevailing_entry(entry, service_entry)
        if entry is None or entry.price == TARIFF_PRICE:
            return None
        return ContractPrice(Decimal(entry.price), entry.event)

    def _prevailing_entry(
        self, account_entry: _ContractEntry | None, service_entry: _ContractEntry | None
    ) -> _ContractEntry | None:
        """A service's entry beats the account's. But the end of a price gives way to the account's later prices."""
        if not (account_entry and service_entry):
            return service_entry or account_entry
        is_agreed_since = self.account.day(account_entry.event) >= self.account.day(service_entry.event)
        if service_entry.price == TARIFF_PRICE and is_agreed_since:
            return account_entry
        return service_entry

    def _account_contracts(self, day: date) -> list[_Contract]:
        """The contracts made for the whole account by a day, oldest first."""
        opening = self.account.opening
        return [_Contract(opening.data.rates, opening), *self._agreements(None, day)]

    def _service_contracts(self, service: Service, day: date) -> list[_Contract]:
        """The contracts made for one service by a day, oldest first."""
        at_install = [_Contract(service.rates, service.events[0])] if service.events else []
        agreed = self._agreements(service.name, day)
        return at_install + [contract for contract in agreed if self.state.is_agreed_for(service, contract.event)]

    def _agreements(self, service_id: str | None, day: date) -> list[_Contract]:
        return [
            _Contract(event.data.rates, event)
            for event in self.events.of(RatesAgreed)
            if event.data.service == service_id and self.account.day(event) <= day
        ]

    @cached_property
    def change_days(self) -> set[date]:
        """The days on which a price, a factor or the account's attributes may change."""
        days = set(self.tariffs.change_days)
        days.update(self.account.day(agreement) for agreement in self.events.of(RatesAgreed))
        days.update(self.account.day(change) for change in self.account.changes)
        days.update(dated.since for dated in self._dated_reports)
        return days

    @cached_property
    def _dated_reports(self) -> list[_DatedReport]:
        return [_DatedReport(self._applies_from(report), report) for report in self.events.of(FactorReported)]

    def _applies_from(self, report: Event[FactorReported]) -> date:
        """The day of a report's receipt or, where the tariff sets a delay, the first of a month once that is over."""
        received_on = self.account.day(report)
        tariff = self.tariff(received_on)
        if tariff.factor_delay_business_days is None:
            return received_on
        delay_ends = tariff.calendar.add_business_days(received_on, tariff.factor_delay_business_days)
        return add_months(delay_ends - DAY, 1, on_day=1)
