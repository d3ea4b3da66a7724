"""Minimum volumes: a period in which a service is used less than its tariff asks is charged for the shortfall."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import doubts_of, price_element
from tollbook.domain.billing.proration import prorated_days
from tollbook.domain.billing.service_facts import split_at_rate_changes
from tollbook.domain.billing.service_terms import TermHistory
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import Event
from tollbook.domain.events.notes import sources
from tollbook.domain.events.services import ChargeIncurred
from tollbook.domain.money import format_number, percent, rounded
from tollbook.domain.rules import usage
from tollbook.domain.tariff.commitments import Minimum, Peak
from tollbook.domain.tariff.pack import Product


class _Floor(NamedTuple):
    """The least volume that is billed, and how a formula shows it."""

    units: Fraction
    formula: str


class _Volume(NamedTuple):
    """A month's volume, and which month or forecast it is."""

    units: Fraction
    source: str


def charges(context: BillingContext) -> list[Outcome]:
    """The shortfalls of each period of the window that is over."""
    outcomes: list[Outcome] = []
    for period in context.periods:
        if period.end > context.before:
            continue
        for review in _reviews(context, period):
            events = usage.events_by_end_of(context, review.service, period)
            with suspending(outcomes, review.service.about, *events, day=period.start):
                if shortfall := review.shortfall():
                    outcomes.append(shortfall)
    return outcomes


def services_bound(context: BillingContext, period: Period, clause: str) -> list[Service]:
    """The services on which a period's shortfall under a clause is charged, if there is a shortfall."""
    return [review.service for review in _reviews(context, period) if review.minimum.clause == clause]


def _reviews(context: BillingContext, period: Period) -> Iterator["_Review"]:
    """A review for each minimum that binds a service, or a pool of services, in a period."""
    products = context.tariff(period.start).products
    services_by_product: dict[str, list[Service]] = defaultdict(list)
    for service in context.services.values():
        if service.product in products and products[service.product].minimums:
            services_by_product[service.product].append(service)

    for product_name, services in services_by_product.items():
        product = products[product_name]
        services.sort(key=lambda service: (service.start, service.id))
        for name, minimum in product.minimums.items():
            pools = [services] if minimum.pooled else [[service] for service in services]
            for pool in pools:
                served = _days_served(context, pool, period)
                if served and _is_past_ramp_up(minimum, pool[0], period):
                    yield _Review(context, product, name, pool, period, served)


def _days_served(context: BillingContext, pool: list[Service], period: Period) -> list[Period]:
    """The stretches of a period in which any of these services, which are in order of their start, was billed."""
    stretches: list[Period] = []
    for service in pool:
        not_before = stretches[-1].end if stretches else context.account.opened_on
        if stretch := period.overlap(max(service.start, not_before), service.end):
            stretches.append(stretch)
    return stretches


def _is_past_ramp_up(minimum: Minimum, first: Service, period: Period) -> bool:
    return not minimum.after_months or period.start >= add_months(first.in_service_since, minimum.after_months)


class _Review:
    """The comparison of one period's volume with one minimum. Its charge goes on the oldest service still billed."""

    def __init__(
        self,
        context: BillingContext,
        product: Product,
        name: str,
        pool: list[Service],
        period: Period,
        served: list[Period],
    ) -> None:
        self._context = context
        self._product = product
        self._name = name
        self.minimum = product.minimums[name]
        self._pool = pool
        self._period = period
        self._served = served
        self._days = Period(served[0].start, served[-1].end)
        self._last_day = self._days.end - DAY
        self.service = next(service for service in pool if service.serves(self._last_day))

    def shortfall(self) -> Charge | None:
        """The charge for what the period lacks, if anything. Raises `Unbillable` while that cannot be known."""
        minimum = self.minimum
        peak = self._peak(minimum.peak) if minimum.peak else None
        floor = self._prorated(self._monthly_floor(peak))
        used = self._volume(self._period)
        if used >= floor.units:
            return None
        if any(usage.has_waiting_calls(self._context, service, self._period) for service in self._pool):
            raise Unbillable(f"{minimum.title} ({minimum.clause}) waits for the period's calls that are in suspense")
        element_name = minimum.elements[0]
        element = self._product.charges[element_name]
        one_unit = {"quantity": 1, "calls": 1}
        priced = price_element(self._context, self.service, element_name, element, self._last_day, one_unit)
        if priced is None:
            return None
        lacking = floor.units - used
        amount = rounded(lacking * priced.amount * percent(minimum.percent))

        formula = f"({floor.formula} - {format_number(used)}) x {format_number(priced.amount)}"
        if minimum.percent != 100:
            formula += f" x {minimum.percent}%"
        inputs = {"minimum": format_number(floor.units), "used": format_number(used)}
        if peak:
            inputs["highest month"] = f"{format_number(peak.units)}, {peak.source}"
        inputs |= priced.price.chosen_by
        requests = [request for name in minimum.elements for request in self._requests(name, self._period)]
        return Charge(
            key=("minimum", self._owner(), self._name, str(self._period.start)),
            kind="shortfall",
            day=self._days.start,
            description=minimum.title,
            clause=minimum.clause,
            amount=amount,
            derivation=Derivation(formula, inputs, sources(*priced.events, *requests), doubts_of([priced])),
            service=self.service.id,
            element=self._name,
            period=self._days,
            periodic=True,
        )

    def _owner(self) -> str:
        """What the charge's key names. A pool's services come and go, so it is named by their product."""
        return self.service.product if self.minimum.pooled else self.service.id

    # The least that is billed

    def _monthly_floor(self, peak: _Volume | None) -> _Floor:
        floors = [_Floor(Fraction(self.minimum.units), str(self.minimum.units))]
        if peak and self.minimum.peak:
            share = self.minimum.peak.percent
            floors.append(_Floor(peak.units * percent(share), f"{share}% x {format_number(peak.units)}"))
        return max(floors, key=lambda floor: floor.units)

    def _prorated(self, monthly: _Floor) -> _Floor:
        days_a_month = self._context.tariff(self._period.start).payment.days_a_month
        days = sum(prorated_days(self._served, self._period, days_a_month))
        if days == days_a_month:
            return monthly
        return _Floor(monthly.units * Fraction(days, days_a_month), f"{monthly.formula} x {days}/{days_a_month}")

    def _peak(self, terms: Peak) -> _Volume | None:
        """The highest of the term's forecasts and earlier periods. A period belongs to the term in which it began."""
        term_start = self._term_start()
        volumes = list(self._forecasts(terms.forecast, term_start)) if terms.forecast else []
        first_day = max(term_start, self._context.account.opened_on)
        for earlier in self._context.account.cycle.periods(first_day, self._period.start - DAY):
            if max(earlier.start, self.service.start) >= term_start:
                volumes.append(_Volume(self._volume(earlier), f"in the period from {earlier.start}"))
        return max(volumes, key=lambda volume: volume.units, default=None)

    def _term_start(self) -> date:
        if not self._product.term:
            return self.service.start
        return TermHistory(self._context, self.service, self._product.term, self._days.start).running_since

    def _forecasts(self, attribute: str, term_start: date) -> Iterator[_Volume]:
        for part in split_at_rate_changes(self._context, self.service, Period(term_start, self._days.end)):
            if forecast := self._context.describe(self.service, part.start).get(attribute):
                yield _Volume(Fraction(str(forecast)), "as forecast")

    # What was used

    def _volume(self, period: Period) -> Fraction:
        volume = Fraction(0)
        for name in self.minimum.elements:
            element = self._product.charges[name]
            if element.bill == "usage":
                volume += sum(usage.volume(self._context, service, element, period) for service in self._pool)
            else:
                volume += sum(request.data.quantity for request in self._requests(name, period))
        return volume

    def _requests(self, element_name: str, period: Period) -> list[Event[ChargeIncurred]]:
        """A period's requests for an element that count toward the minimum."""
        return [
            request
            for request in self._context.events.of(ChargeIncurred)
            if request.data.element == element_name
            and period.holds(self._context.account.day(request))
            and self._is_for_pool(request)
        ]

    def _is_for_pool(self, request: Event[ChargeIncurred]) -> bool:
        """Whether a request names one of the services or, for a pooled minimum, only their product."""
        if request.data.service:
            named = self._context.state.service_at(request.data.service, request.time)
            return any(service is named for service in self._pool)
        return self.minimum.pooled and request.data.product == self.service.product
