"""What it costs to cancel an order, or part of its quantity, before the install.

A product may have any of three kinds of charge, and they add up: fees of its own (elements billed on `cancellation`),
a share of its other charges, and its installation in proportion to the business days spent.
"""

from dataclasses import dataclass, replace
from datetime import date, datetime
from fractions import Fraction

from tollbook.domain.aggregates.order import Order
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement, doubts_of, price_element, price_elements, pricing_facts
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import sources
from tollbook.domain.money import format_number, percent, rounded
from tollbook.domain.rules.monthly_prices import exact_total
from tollbook.domain.rules.one_time import for_occasion
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.elements import Occasion
from tollbook.domain.tariff.lifecycle import CancellationShare, Ordering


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


def cancellation_charges(context: BillingContext, service: Service, cancellation: Cancellation) -> list[Outcome]:
    """All that a cancellation costs. `service` is the one that the order describes, starting on the day of ordering."""
    day = cancellation.day
    facts: dict[str, Value] = {"quantity": cancellation.quantity, "days": (day - service.start).days}
    if progress := cancellation.order.milestone_reached(cancellation.time):
        facts["milestone"] = progress.data.milestone
        service = replace(service, events=[*service.events, progress])
    outcomes: list[Outcome] = []
    about = f"order {cancellation.order.id}"
    with suspending(outcomes, about, *service.events):
        terms = context.product(service, day).ordering
        outcomes += for_occasion(context, service, day, "cancellation", cancellation.key, cancellation.cause, facts)
        # A charge that has no price must not hold back the other.
        with suspending(outcomes, about, *service.events):
            if share := _share_that_applies(terms, pricing_facts(context, service, day) | facts):
                outcomes.append(_share_charge(context, service, cancellation, share, facts))
        if clause := _proration_clause(terms, cancellation):
            outcomes.append(_prorated_charge(context, service, cancellation, clause))
    return outcomes


# A share of other charges


def _share_that_applies(terms: Ordering, facts: Facts) -> CancellationShare | None:
    return next((share for share in terms.cancellation if holds(share.when, facts)), None)


def _share_charge(
    context: BillingContext, service: Service, cancellation: Cancellation, share: CancellationShare, facts: Facts
) -> Charge:
    """Percentages of what the cancelled units would have cost. A monthly element counts as one month."""
    amount = Fraction(0)
    formulas = []
    priced: list[PricedElement] = []
    for name, percentage in share.percent_of.items():
        before = _price_units(context, service, cancellation.day, name, cancellation.quantity_before)
        after = _price_units(context, service, cancellation.day, name, cancellation.quantity_after)
        amount += (exact_total(before) - exact_total(after)) * percent(percentage)
        formulas.append(f"{_difference_formula(before, after)} x {format_number(percentage)}%")
        priced += before

    inputs = {"ordered": str(service.start), "cancelled": cancellation.date_and_ground}
    if "milestone" in facts:
        inputs["milestone"] = str(facts["milestone"])
    inputs |= {item.element.title: item.formula for item in priced}
    price_events = [event for item in priced for event in item.events]
    return Charge(
        key=("share", *cancellation.key),
        kind="cancellation",
        day=cancellation.day,
        description=cancellation.description,
        clause=share.clause,
        amount=rounded(amount),
        derivation=Derivation(" + ".join(formulas), inputs, sources(*service.events, *price_events), doubts_of(priced)),
        service=service.id,
    )


def _price_units(context: BillingContext, service: Service, day: date, name: str, quantity: int) -> list[PricedElement]:
    """One element, priced for so many of the order's units. The list is empty where that comes to no charge."""
    if not quantity:
        return []
    element = context.product(service, day).charges[name]
    priced = price_element(context, service, name, element, day, {"quantity": quantity})
    return [priced] if priced else []


def _difference_formula(before: list[PricedElement], after: list[PricedElement]) -> str:
    """What an order's units cost before a cancellation, less those that are left: `(3 x 500.00 - 1 x 500.00)`."""
    formula = " + ".join(item.formula for item in before) or "0"
    for item in after:
        formula += f" - {item.formula}"
    return f"({formula})"


# The installation, by the business days spent


def _proration_clause(terms: Ordering, cancellation: Cancellation) -> str | None:
    """The clause under which this cancellation owes a share of the installation, or None where it owes none."""
    if terms.prorated_cancellation and terms.partial_cancellation and cancellation.is_partial:
        return terms.partial_cancellation
    return terms.prorated_cancellation


def _prorated_charge(context: BillingContext, service: Service, cancellation: Cancellation, clause: str) -> Charge:
    """The cancelled units' installation, in proportion to the business days already spent, plus any ordering charge."""
    if not cancellation.order.could_be_due_on(cancellation.due_on):
        raise Unbillable(f"its cancellation charge waits for a possible due date ({clause})")
    day = cancellation.day

    def priced(occasion: Occasion, quantity: int) -> list[PricedElement]:
        return price_elements(context, service, day, occasion, overrides={"quantity": quantity}) if quantity else []

    calendar = context.tariff(day).calendar
    spent = _TimeSpent(
        elapsed=calendar.business_days(service.start, day),
        interval=calendar.business_days(service.start, cancellation.due_on),
    )
    installation_before = priced("installation", cancellation.quantity_before)
    installation_after = priced("installation", cancellation.quantity_after)
    ordering = priced("order", cancellation.quantity_before)
    cancelled_installation = exact_total(installation_before) - exact_total(installation_after)
    amount = rounded(cancelled_installation * spent.share + exact_total(ordering))

    contracts = [item.price.contract for item in installation_before]
    return Charge(
        key=cancellation.key,
        kind="cancellation",
        day=day,
        description=cancellation.description,
        clause=clause,
        amount=amount,
        derivation=Derivation(
            _formula(installation_before, installation_after, spent, ordering),
            _inputs(service, cancellation, spent),
            sources(*service.events, *contracts),
            doubts_of(installation_before),
        ),
        service=service.id,
    )


def _formula(
    before: list[PricedElement], after: list[PricedElement], spent: _TimeSpent, ordering: list[PricedElement]
) -> str:
    """Such as `(3 x 500.00 - 1 x 500.00) x 4/10 + 1 x 50.00`."""
    formula = f"{_difference_formula(before, after)} x {spent.formula}"
    for item in ordering:
        formula += f" + {item.formula}"
    return formula


def _inputs(service: Service, cancellation: Cancellation, spent: _TimeSpent) -> dict[str, str]:
    return {
        "ordered": str(service.start),
        "due": str(cancellation.due_on),
        "cancelled": cancellation.date_and_ground,
        "business days elapsed": str(spent.elapsed),
        "business days in the interval": str(spent.interval),
    }
