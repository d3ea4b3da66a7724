"""One element's usage over a whole period, in any unit: less its allowance, and laid on its tiers."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.prices import Price
from tollbook.domain.billing.proration import prorated_days
from tollbook.domain.billing.service_facts import pricing_facts, split_at_rate_changes
from tollbook.domain.billing.unit_prices import UnitPrice, unit_price
from tollbook.domain.billing.units import Share, allowance_of_one, items_of, scale_of
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import format_number
from tollbook.domain.tariff.conditions import Facts, holds
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.scales import Tranche

FROM_A_BILL_DATE = "publish that version of the tariff with effect from a bill date"


class Use(NamedTuple):
    """A `quantity` that was used at one price, in the stretch that begins on `day`.

    Where calls differ in price, `label` tells their kinds apart in a charge's key, and `description` on a bill.
    """

    day: date
    quantity: Fraction
    unit_price: UnitPrice
    label: str = ""
    description: str = ""


class BilledUnits(NamedTuple):
    """The part of a use that is billed at one rate. A level is billed for the `share` of the days that it had."""

    use: Use
    tranche: Tranche
    share: Share | None = None


class Workings(NamedTuple):
    """The units that are billed, and the `steps` by which they came from the measure, as a derivation's inputs."""

    billed: list[BilledUnits]
    steps: dict[str, str]


class _Stretch(NamedTuple):
    """Days over which the element's terms and the service's facts hold still. They count as `days` of a month."""

    start: date
    days: int
    element: Element
    facts: Facts

    @property
    def items(self) -> int:
        return items_of(self.element, self.facts)

    @property
    def allowance(self) -> Fraction:
        return allowance_of_one(self.element, self.facts) * self.items if self.element.counts_usage else Fraction(0)


class _LevelTerms(NamedTuple):
    """All that decides what a level costs for a month."""

    element: Element
    allowance: Fraction
    items: int
    unit_price: UnitPrice


def applicable_element(context: BillingContext, service: Service, name: str, day: date) -> Element | None:
    """A usage element, if the service meets its conditions on a day. Those on a call's own facts are not tested."""
    product = context.product(service, day)
    element = product.charges.get(name)
    if element is None or element.bill != "usage":
        return None
    call_facts = product.usage.facts if product.usage and not element.meters else set()
    conditions = {fact: cell for fact, cell in element.when.items() if fact not in call_facts}
    if conditions and not holds(conditions, pricing_facts(context, service, day)):
        return None
    return element


def days_served(context: BillingContext, service: Service, period: Period) -> Period | None:
    """The days of a period for which a service is billed."""
    return period.overlap(max(service.start, context.account.opened_on), service.end)


def elements_with_a_floor(context: BillingContext, service: Service, period: Period) -> dict[str, Element]:
    """A service's usage elements that cost something in a period even if nothing is used.

    Raises `Unbillable` where the service's attributes cannot be read.
    """
    served = days_served(context, service, period)
    if not served:
        return {}
    last_day = served.end - DAY
    product = context.tariff(last_day).products.get(service.product)
    return {
        name: element
        for name, element in (product.billed("usage") if product else {}).items()
        if element.has_floor and applicable_element(context, service, name, last_day)
    }


class PeriodUsage:
    """A service's use of one element in one billing period. Raises `Unbillable` where a price or a fact is missing.

    `last_use` is the first day of the last stretch with any usage. `element` has the terms of the last day served,
    which set the rounding and the bounds for the whole period.
    """

    def __init__(
        self, context: BillingContext, service: Service, name: str, period: Period, last_use: date | None
    ) -> None:
        self.context = context
        self.service = service
        self.name = name
        self.period = period
        self._days_a_month = context.tariff(period.start).payment.days_a_month
        served = days_served(context, service, period)
        self._stretches = self._stretches_in(served) if served else []
        #: What is used on the day of discontinuance is billed, though that day is not served, and owes no least charge.
        self.is_served = bool(self._stretches)
        if last_use and not self.is_served:
            self._stretches = self._stretches_in(Period(last_use, last_use + DAY))
        if not self._stretches:
            raise Unbillable(f"the service meets the conditions of {name!r} on no day, so its allowance is not known")
        self.element = self._stretches[-1].element
        self.last_stretch_start = self._stretches[-1].start
        self._days = sum(stretch.days for stretch in self._stretches)
        #: How much of a month's allowance, tiers and bounds the period has.
        self.part = Fraction(self._days, self._days_a_month) if self.element.prorated else Fraction(1)

    def _stretches_in(self, days: Period) -> list[_Stretch]:
        elements = {}
        for part in split_at_rate_changes(self.context, self.service, days):
            if element := applicable_element(self.context, self.service, self.name, part.start):
                elements[part] = element
        charged_days = prorated_days(list(elements), self.period, self._days_a_month)
        return [
            _Stretch(part.start, days, element, pricing_facts(self.context, self.service, part.start))
            for (part, element), days in zip(elements.items(), charged_days, strict=True)
        ]

    def _unit_price(self, stretch: _Stretch) -> UnitPrice:
        return unit_price(self.context, self.service, self.name, stretch.element, stretch.facts, stretch.start)

    def nothing_used(self) -> Use:
        """A use of no units at the last day's price, which is that of any least units."""
        last = self._stretches[-1]
        if not (self.element.meters or (self.element.least and self.element.counts_usage)):
            # A least charge needs no rate, which may depend on the facts of a call.
            no_price = Price(Decimal(0), self.element.clause)
            return Use(last.start, Fraction(0), UnitPrice(self.element, no_price, Fraction(0), "0"))
        return Use(last.start, Fraction(0), self._unit_price(last))

    # What is used up, such as minutes or gigabytes

    def of_total(self, uses: list[Use], unit: str) -> Workings:
        """Bill uses that add up. The allowance and the tiers run through the period, whatever the prices do.

        Each unit costs the price of its own day. Kinds of call that cost different prices on the same days share the
        allowance and each tier in proportion. An allowance that changes counts by its days.
        """
        if any(use.unit_price.element.usage_block != self.element.usage_block for use in uses):
            raise Unbillable(f"the block of {self.element.title} changes inside the period: {FROM_A_BILL_DATE}")
        allowance = self._by_days([stretch.allowance for stretch in self._stretches])
        items = self._by_days([Fraction(stretch.items) for stretch in self._stretches]) / self.part
        measure = sum((use.quantity for use in uses), Fraction(0))
        total = self._billed_units(self.element, measure - allowance, items * self.part)

        billed = []
        used = start = Fraction(0)
        for run in _runs_at_steady_prices(uses):
            in_run = sum((use.quantity for use in run), Fraction(0))
            used += in_run
            # Whatever rounding and `least` add goes with the last units.
            end = (
                total if used == measure else min(max(used - allowance, Fraction(0)) / self.element.usage_block, total)
            )
            for use in run:
                weight = use.quantity / in_run if in_run else Fraction(1, len(run))
                scale = scale_of(self.element, use.unit_price.price, allowance, items, self.part)
                for units, rate in scale.tranches(start, end, total):
                    billed.append(BilledUnits(use, Tranche(units * weight, rate)))
            start = end

        steps = {"measure": f"{format_number(measure)} {unit}"}
        if allowance:
            steps["allowance"] = f"{format_number(allowance)} {unit}{self._how_allowed()}"
        return Workings(billed, steps | self._counting_steps(self.element, measure - allowance, total, unit))

    def _by_days(self, figures: list[Fraction]) -> Fraction:
        """The period's figure, from a month's figure for each stretch."""
        weighted = sum(figure * stretch.days for figure, stretch in zip(figures, self._stretches, strict=True))
        return Fraction(weighted, self._days) * self.part

    def _how_allowed(self) -> str:
        """How the allowance came about, unless it is just as the tariff prints it."""
        days_by_formula: dict[str, int] = defaultdict(int)
        for stretch in self._stretches:
            days_by_formula[_allowance_formula(stretch)] += stretch.days
        terms = [" x ".join([formula, *self._shown(days)]) for formula, days in days_by_formula.items()]
        formula = " + ".join(terms)
        return "" if formula == str(self.element.free) else f" = {formula}"

    # What is held, such as a bit rate

    def of_level(self, measure: Fraction, unit: str) -> Workings:
        """Bill the whole period's peak or percentile. Each price and allowance has its share of the days."""
        billed = []
        steps = {"measure": f"{format_number(measure)} {unit}"}
        for terms, alike in groupby(self._stretches, self._level_terms):
            stretches = list(alike)
            first = stretches[0]
            total = self._billed_units(terms.element, measure - terms.allowance, Fraction(terms.items))
            scale = scale_of(terms.element, terms.unit_price.price, terms.allowance, Fraction(terms.items))
            use = Use(first.start, measure, terms.unit_price)
            share = self._share(sum(stretch.days for stretch in stretches))
            billed += [BilledUnits(use, tranche, share) for tranche in scale.tranches(Fraction(0), total, total)]

            its_steps = {}
            if terms.allowance:
                its_steps["allowance"] = f"{format_number(terms.allowance)} {unit} = {_allowance_formula(first)}"
            its_steps |= self._counting_steps(terms.element, measure - terms.allowance, total, unit)
            since = "" if first is self._stretches[0] else f" from {first.start}"
            steps |= {name + since: step for name, step in its_steps.items()}
        return Workings(billed, steps)

    def _level_terms(self, stretch: _Stretch) -> _LevelTerms:
        return _LevelTerms(stretch.element, stretch.allowance, stretch.items, self._unit_price(stretch))

    # Counting

    def _share(self, days: int) -> Share | None:
        """The part of a month's terms that so many of the period's days have, or None where they have it all."""
        days_in_all = self._days_a_month if self.element.prorated else self._days
        return None if days == days_in_all else Share(Fraction(days, days_in_all), f"{days}/{days_in_all}")

    def _shown(self, days: int) -> list[str]:
        share = self._share(days)
        return [share.shown] if share else []

    def _billed_units(self, element: Element, excess: Fraction, items: Fraction) -> Fraction:
        """The units that are billed for the usage beyond the allowance."""
        if not element.counts_usage:
            return excess
        return element.counted(excess, items, with_least=self.is_served)

    def _counting_steps(self, element: Element, excess: Fraction, total: Fraction, unit: str) -> dict[str, str]:
        reasons = []
        excess = max(excess, Fraction(0))
        if total * element.usage_block != excess:
            if element.block:
                reasons.append(f"{format_number(excess)} {unit} rounded up")
            if element.least:
                reasons.append(f"at least {element.least}")
            if element.most:
                reasons.append(f"at most {element.most}")
        return {"billed": ", ".join([f"{format_number(total)} {billed_unit(element, unit)}", *reasons])}


def billed_unit(element: Element, unit: str) -> str:
    """What an element's rate is the price of: the meter's unit, or a block of them."""
    return unit if element.usage_block == 1 else f"blocks of {element.block} {unit}"


def _allowance_formula(stretch: _Stretch) -> str:
    """A month's allowance, such as `1000`, `commit_mbps 500` or `2 x (100 + bonus 50)`."""
    element = stretch.element
    terms = [str(element.free)] if element.free else []
    if element.less and element.less in stretch.facts:
        terms.append(f"{element.less} {stretch.facts[element.less]}")
    formula = " + ".join(terms) or "0"
    if len(terms) > 1:
        formula = f"({formula})"
    return formula if stretch.items == 1 else f"{stretch.items} x {formula}"


def _runs_at_steady_prices(uses: list[Use]) -> Iterator[list[Use]]:
    """The uses in order of their days, cut only where a kind of use gets another price."""
    run: list[Use] = []
    prices_in_run: dict[str, list[Price]] = {}
    for _day, of_day in groupby(sorted(uses, key=lambda use: use.day), lambda use: use.day):
        days_uses = list(of_day)
        seen_before = [use for use in days_uses if use.label in prices_in_run]
        if any(use.unit_price.price not in prices_in_run[use.label] for use in seen_before):
            yield run
            run, prices_in_run = [], {}
        for use in days_uses:
            run.append(use)
            prices_in_run.setdefault(use.label, []).append(use.unit_price.price)
    yield run
