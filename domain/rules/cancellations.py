"""What it costs to cancel an order, or part of its quantity, before the install.

A product may have two kinds of charge, which add up: fees of its own (elements billed on `cancellation`), and a share
of its other charges.
"""

from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.aggregates.order import Order
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement, doubts_of, price_element, price_elements
from tollbook.domain.billing.service_facts import pricing_facts
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import sources
from tollbook.domain.money import format_number, percent, rounded
from tollbook.domain.rules.monthly_prices import exact_total
from tollbook.domain.rules.one_time import for_occasion
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.lifecycle import CHARGE_GROUPS, CancellationShare, Ordering


@dataclass(frozen=True)
class Cancellation:
    """The cancelling of some or all of an order's units, at a `time` and local `day` when it was due on `due_on`."""

    order: Order
    cause: AnyEvent
    time: datetime
    day: date
    due_on: date
    quantity_before: int
    quantity_after: int

    @property
    def is_partial(self) -> bool:
        return self.quantity_after > 0

    @property
    def quantity(self) -> int:
        """The units that are cancelled."""
        return self.quantity_before - self.quantity_after

    @property
    def key(self) -> tuple[str, ...]:
        """The key of its charges. An order may be cut several times, so a partial one's has the event's identity."""
        key = ("cancellation", self.order.id)
        return (*key, *self.cause.identity) if self.is_partial else key

    @property
    def description(self) -> str:
        if self.is_partial:
            return f"Cancellation of {self.quantity} of {self.quantity_before} on order {self.order.id}"
        return f"Cancellation of order {self.order.id}"

    @property
    def date_and_ground(self) -> str:
        """Its day for a derivation, with the ground where the customer did not ask for it."""
        if self.order.cancelled_because and not self.is_partial:
            return f"{self.day}, {self.order.cancelled_because}"
        return str(self.day)


@dataclass(frozen=True)
class _TimeSpent:
    """The business days that had `elapsed` at a cancellation, of the `interval` from the order to its due date."""

    elapsed: int
    interval: int

    @property
    def share(self) -> Fraction:
        return Fraction(self.elapsed, self.interval) if self.elapsed < self.interval else Fraction(1)

    @property
    def formula(self) -> str:
        return f"{self.elapsed}/{self.interval}" if self.elapsed < self.interval else "1"


@dataclass(frozen=True)
class _Portion:
    """A `percentage` of what some charges came to `before` a cancellation, less what is left of them `after` it."""

    before: list[PricedElement]
    after: list[PricedElement]
    percentage: Decimal
    spent: _TimeSpent | None

    @property
    def amount(self) -> Fraction:
        amount = (exact_total(self.before) - exact_total(self.after)) * percent(self.percentage)
        return amount * self.spent.share if self.spent else amount

    @property
    def formula(self) -> str:
        """Such as `(3 x 500.00 - 1 x 500.00) x 35% x 4/10`."""
        difference = " + ".join(item.formula for item in self.before) or "0"
        for item in self.after:
            difference += f" - {item.formula}"
        factors = [f"({difference})"]
        if percent(self.percentage) != 1:
            factors.append(f"{format_number(self.percentage)}%")
        if self.spent:
            factors.append(self.spent.formula)
        return " x ".join(factors)


def cancellation_charges(context: BillingContext, service: Service, cancellation: Cancellation) -> list[Outcome]:
    """All that a cancellation costs. `service` is the one that the order describes, starting on the day of ordering."""
    day = cancellation.day
    facts: dict[str, Value] = {"quantity": cancellation.quantity, "days": (day - service.start).days}
    if progress := cancellation.order.milestone_reached(cancellation.time):
        facts["milestone"] = progress.data.milestone
        service = replace(service, events=[*service.events, progress])
    outcomes: list[Outcome] = []
    with suspending(outcomes, f"order {cancellation.order.id}", *service.events):
        terms = context.product(service, day).ordering
        outcomes += for_occasion(context, service, day, "cancellation", cancellation.key, cancellation.cause, facts)
        if share := _share_that_applies(terms, pricing_facts(context, service, day) | facts):
            outcomes.append(_share_charge(context, service, cancellation, share, facts))
    return outcomes


def _share_that_applies(terms: Ordering, facts: Facts) -> CancellationShare | None:
    return next((share for share in terms.cancellation if holds(share.when, facts)), None)


def _share_charge(
    context: BillingContext, service: Service, cancellation: Cancellation, share: CancellationShare, facts: Facts
) -> Charge:
    """Percentages of what the cancelled units would have cost, plus the charges that are owed in full."""
    day = cancellation.day
    clause = share.partial_clause if cancellation.is_partial and share.partial_clause else share.clause
    spent = _time_spent(context, service, cancellation, clause) if share.prorated else None
    portions = [
        _Portion(
            before=_price_units(context, service, day, name, cancellation.quantity_before),
            after=_price_units(context, service, day, name, cancellation.quantity_after),
            percentage=percentage,
            spent=spent,
        )
        for name, percentage in share.percent_of.items()
    ]
    in_full: list[PricedElement] = []
    for name in share.in_full:
        in_full += _price_units(context, service, day, name, cancellation.quantity_before)
    amount = sum((portion.amount for portion in portions), exact_total(in_full))

    formula = " + ".join([*(portion.formula for portion in portions), *(item.formula for item in in_full)])
    priced = [item for portion in portions for item in portion.before]
    inputs = _inputs(service, cancellation, spent, facts)
    inputs |= {item.element.title: item.formula for item in priced if item.name in share.percent_of}
    contracts = [item.price.contract for item in priced]
    return Charge(
        key=cancellation.key,
        kind="cancellation",
        day=day,
        description=cancellation.description,
        clause=clause,
        amount=rounded(amount),
        derivation=Derivation(formula, inputs, sources(*service.events, *contracts), doubts_of(priced)),
        service=service.id,
    )


def _time_spent(context: BillingContext, service: Service, cancellation: Cancellation, clause: str) -> _TimeSpent:
    if not cancellation.order.could_be_due_on(cancellation.due_on):
        raise Unbillable(f"its cancellation charge waits for a possible due date ({clause})")
    calendar = context.tariff(cancellation.day).calendar
    return _TimeSpent(
        elapsed=calendar.business_days(service.start, cancellation.day),
        interval=calendar.business_days(service.start, cancellation.due_on),
    )


def _price_units(context: BillingContext, service: Service, day: date, name: str, quantity: int) -> list[PricedElement]:
    """An element or a group of them, priced for so many of the order's units. A monthly one counts as one month."""
    if not quantity:
        return []
    if name in CHARGE_GROUPS:
        return price_elements(context, service, day, *CHARGE_GROUPS[name], overrides={"quantity": quantity})
    element = context.product(service, day).charges[name]
    priced = price_element(context, service, name, element, day, {"quantity": quantity})
    return [priced] if priced else []


def _inputs(service: Service, cancellation: Cancellation, spent: _TimeSpent | None, facts: Facts) -> dict[str, str]:
    inputs = {"ordered": str(service.start)}
    if spent:
        inputs["due"] = str(cancellation.due_on)
    inputs["cancelled"] = cancellation.date_and_ground
    if spent:
        inputs["business days elapsed"] = str(spent.elapsed)
        inputs["business days in the interval"] = str(spent.interval)
    if "milestone" in facts:
        inputs["milestone"] = str(facts["milestone"])
    return inputs
