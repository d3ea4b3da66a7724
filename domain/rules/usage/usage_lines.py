"""A usage line of a bill: one service's minutes or calls under one element and rate, with its amount and derivation."""

from collections import defaultdict
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from tollbook.domain.billing.charges import Charge, Derivation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.unit_prices import UnitPrice
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.events import AnyEvent, Identity
from tollbook.domain.events.notes import sources
from tollbook.domain.money import format_number, nearest_whole, rounded
from tollbook.domain.rules.meters.period_usage import Use
from tollbook.domain.rules.usage.call_facts import describe_facts
from tollbook.domain.rules.usage.call_groups import CallGroup
from tollbook.domain.rules.usage.call_rounding import CostRounder
from tollbook.domain.rules.usage.portions import Portion
from tollbook.domain.tariff.conditions import Value, format_value
from tollbook.domain.tariff.decks import CostRounding

#: Facts that a bill sorts its usage by, under the names that it looks for among a derivation's inputs.
_HEADINGS = {"end_office": "end office", "jurisdiction": "jurisdiction"}
_DIRECTIONS = {"up": "up to", "nearest": "to", "down": "down to"}


class PricedPortion(NamedTuple):
    """A portion, with what one of its minutes or calls costs under one element."""

    portion: Portion
    unit_price: UnitPrice

    @property
    def exact_cost(self) -> Fraction:
        """What the minutes cost before any rounding of each call's cost."""
        return self.portion.minutes * self.unit_price.amount

    @property
    def cost_rounding(self) -> CostRounding | None:
        """How each call's cost is rounded under this element, if it is."""
        per_call = self.portion.terms.per_call
        if per_call is None or self.unit_price.by_the_call:
            return None
        if per_call.deck and per_call.deck.file != self.unit_price.element.rate:
            return None
        return per_call.round_cost

    @property
    def cost(self) -> Fraction:
        """What the minutes cost. The parts of a split share the calls' rounded costs as they share their minutes."""
        portion, rounding = self.portion, self.cost_rounding
        if rounding is None:
            return self.exact_cost
        if portion.calls_by_length is None:
            assert portion.cost is not None
            return portion.cost
        cost_of_calls = CostRounder(rounding, self.unit_price.amount).amount_of(portion.calls_by_length)
        seconds_of_calls = sum(seconds * calls for seconds, calls in portion.calls_by_length.items())
        return cost_of_calls * portion.minutes * 60 / seconds_of_calls


class ChargedCalls(NamedTuple):
    """The calls behind a charge: their groups, each with the rate periods whose minutes it prices."""

    rate_periods_by_group: dict[CallGroup, set[str]]
    by_the_call: bool


class _UnitCost(NamedTuple):
    """What one minute or call costs. It can differ within a line of one rate, by miles or by a share."""

    amount: Fraction
    formula: str


class UsageLine:
    """The portions of one service that one element prices at one rate, in order of their days."""

    def __init__(self, context: BillingContext, period: Period, element_name: str, priced: list[PricedPortion]) -> None:
        self._context = context
        self._period = period
        self._element_name = element_name
        self._priced = priced
        self._portions = [portion for portion, _ in priced]
        # The first portion speaks for the line where a later version of the tariff words things differently.
        first_portion, self._unit_price = priced[0]
        self._service = first_portion.service
        self._terms = first_portion.terms
        self._unit = "calls" if self._unit_price.by_the_call else "min"
        self.service_and_element = self._service.id, element_name
        self.counts_over_the_period = any(unit_price.element.counts_over_the_period for _, unit_price in priced)

    def charge(self, key: tuple[str, ...]) -> Charge:
        quantities = self._quantities()
        amount = sum((quantity * cost.amount for cost, quantity in quantities.items()), Fraction(0))
        amount += sum(priced.cost - priced.exact_cost for priced in self._priced if priced.cost_rounding)

        total_quantity = sum(quantities.values(), Fraction(0))
        return Charge(
            key=key,
            kind=self._unit_price.element.kind or "usage",
            day=self._portions[0].day,
            description=self._description(),
            clause=self._unit_price.price.clause,
            amount=rounded(amount),
            derivation=self._derivation(quantities, amount),
            service=self._service.id,
            element=self._element_name,
            period=self._days_in_service(),
            quantity=f"{format_number(total_quantity)} {self._unit}",
            rate=self._unit_price.price.rate,
            periodic=True,
        )

    # How much is charged for

    def _quantities(self) -> dict[_UnitCost, Fraction]:
        """The minutes or calls that are billed at each unit cost. Each rounding pool's are rounded by themselves."""
        exact: dict[tuple[_UnitCost, tuple[str, ...]], Fraction] = defaultdict(Fraction)
        for portion, unit_price in self._priced:
            cost = _UnitCost(unit_price.amount, unit_price.formula)
            exact[cost, portion.rounding_pool] += self._quantity_of(portion)
        quantities: dict[_UnitCost, Fraction] = defaultdict(Fraction)
        for (cost, _), quantity in exact.items():
            quantities[cost] += self._round_quantity(quantity)
        return quantities

    def _quantity_of(self, portion: Portion) -> Fraction:
        return portion.calls if self._unit_price.by_the_call else portion.minutes

    def uses(self) -> list[Use]:
        """The line's minutes or calls as a meter's usage. Each portion has its share of what rounding adds."""
        exact = sum(map(self._quantity_of, self._portions), Fraction(0))
        rounding = sum(self._quantities().values(), Fraction(0)) / exact if exact else 0
        *_, label = self.key_stem()
        description = self._description()
        return [
            Use(portion.day, self._quantity_of(portion) * rounding, unit_price, label, description)
            for portion, unit_price in self._priced
        ]

    def _round_quantity(self, quantity: Fraction) -> Fraction | int:
        if self._unit_price.by_the_call or self._terms.total_by:
            # Calls and pooled minutes were whole until a factor split them.
            return nearest_whole(quantity)
        if self._terms.per_call:
            # Each call has been rounded up already.
            return quantity
        return ceil(quantity)

    # What names the line

    def key_stem(self) -> tuple[str, ...]:
        """The charge's key, but for a number that tells apart lines at different rates."""
        label = min(self._label(priced) for priced in self._priced)
        return "usage", self._service.id, self._element_name, str(self._period.start), label

    def _label(self, priced: PricedPortion) -> str:
        """The facts of the calls that the element's table tells apart: they name a charge without its price."""
        portion, unit_price = priced
        table = self._context.tariff(portion.day).tables.get(unit_price.element.rate or "")
        if table is None:
            return ""
        names = sorted(portion.terms.facts.intersection(table.columns))
        return describe_facts({name: portion.facts[name] for name in names if portion.facts.get(name)})

    def _description(self) -> str:
        """The element's title, and the facts of the calls that chose its rate, as in "Direct-dialed calls, peak"."""
        details = []
        for name in self._unit_price.price.chosen_by:
            if name in self._terms.facts and (value := self._shared_fact(name)):
                detail = name if value is True else format_value(value)
                details.append(detail.replace("_", " "))
        return ", ".join([self._unit_price.element.title, *details])

    def _days_in_service(self) -> Period:
        start = max(self._period.start, self._service.start, self._context.account.opened_on)
        if self._service.end:
            return Period(start, min(self._period.end, self._service.end + DAY))
        return Period(start, self._period.end)

    def _shared_fact(self, name: str) -> Value | None:
        """A fact's value if all of the line's portions agree on it, or else None."""
        first = self._portions[0].facts.get(name)
        return first if all(portion.facts.get(name) == first for portion in self._portions) else None

    # What explains the line

    def _derivation(self, quantities: dict[_UnitCost, Fraction], amount: Fraction) -> Derivation:
        products = [f"{format_number(quantity)} {self._unit} x {cost.formula}" for cost, quantity in quantities.items()]
        doubts = [unit_price.price.doubt for _, unit_price in self._priced if unit_price.price.doubt]
        return Derivation(
            formula=self._with_cost_rounding(" + ".join(products), amount),
            inputs=self._pricing_inputs() | self.portion_inputs(),
            sources=self.source_events(),
            doubts=tuple(dict.fromkeys(doubts)),
        )

    def _with_cost_rounding(self, formula: str, amount: Fraction) -> str:
        """A formula, and what it comes to where each call's cost is rounded."""
        rounding = next(filter(None, (priced.cost_rounding for priced in self._priced)), None)
        if rounding is None:
            return formula
        how = f"each call's cost rounded {_DIRECTIONS[rounding.direction]} {rounding.places} places"
        return f"{formula}, with {how}: {format_number(amount)}"

    def _pricing_inputs(self) -> dict[str, str]:
        """The facts that sort the line on a bill and that set its price, where all of its portions agree on them."""
        element, price = self._unit_price.element, self._unit_price.price
        inputs = {}
        for name, heading in _HEADINGS.items():
            if value := self._shared_fact(name):
                inputs[heading] = format_value(value)
        for name in (*element.per, *element.share, *price.chosen_by):
            if name not in _HEADINGS and (value := self._shared_fact(name)) is not None:
                inputs[name] = format_value(value)
        if price.contract:
            inputs["price"] = "by contract"
        return inputs

    def portion_inputs(self, first_number: int = 1) -> dict[str, str]:
        """A numbered input for each portion, which says which calls it has and how its minutes came about."""
        inputs = {}
        for number, portion in enumerate(self._portions, first_number):
            details = []
            if portion.group and portion.group.facts:
                details.append(describe_facts(dict(portion.group.facts)))
            if portion.day > self._period.start:
                details.append(f"from {portion.day}")
            heading = ", ".join(details) or "usage"
            inputs[f"{number}. {heading}"] = "; ".join(portion.steps)
        return inputs

    def source_events(self) -> tuple[Identity, ...]:
        """The events of the service, its contracts, its plans and its factors. The calls are too many to cite."""
        events: list[AnyEvent | None] = [*self._service.events]
        events += [unit_price.price.contract for _, unit_price in self._priced]
        for day in sorted({portion.day for portion in self._portions}):
            _, plan_events = self._context.plans.pricing_facts(self._service, day)
            events += plan_events
            if self._terms.splits:
                events += self._context.factor_reports(self._service, day)
        return sources(*events)

    def charged_calls(self) -> ChargedCalls:
        rate_periods: dict[CallGroup, set[str]] = defaultdict(set)
        for portion in self._portions:
            if portion.group:
                rate_periods[portion.group].add(str(portion.facts.get("rate_period", "")))
        return ChargedCalls(rate_periods, self._unit_price.by_the_call)
