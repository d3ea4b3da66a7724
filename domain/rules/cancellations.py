"""What it costs to cancel an order, or part of its quantity, before the install."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from tollbook.domain.aggregates.order import Order
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement, doubts_of, price_elements
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import sources
from tollbook.domain.money import rounded
from tollbook.domain.rules.monthly_prices import exact_total
from tollbook.domain.rules.one_time import for_occasion
from tollbook.domain.tariff.elements import Occasion
from tollbook.domain.tariff.lifecycle import Ordering


@dataclass(frozen=True)
class Cancellation:
    """The cancelling of some or all of an order's units on a `day`, when the order stood due on `due_on`."""

    order: Order
    cause: AnyEvent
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
    """The product's cancellation fees, and a share of the installation where its terms ask for one.

    `service` is the one that the order describes, with the day of ordering as its start.
    """
    day = cancellation.day
    outcomes: list[Outcome] = []
    with suspending(outcomes, f"order {cancellation.order.id}", *service.events):
        terms = context.product(service, day).ordering
        facts = {"quantity": cancellation.quantity, "days": (day - service.start).days}
        outcomes += for_occasion(context, service, day, "cancellation", cancellation.key, cancellation.cause, facts)
        if clause := _proration_clause(terms, cancellation):
            outcomes.append(_prorated_charge(context, service, cancellation, terms, clause))
    return outcomes


def _proration_clause(terms: Ordering, cancellation: Cancellation) -> str | None:
    """The clause under which this cancellation owes a share of the installation, or None where it owes none."""
    if terms.prorated_cancellation and terms.partial_cancellation and cancellation.is_partial:
        return terms.partial_cancellation
    return terms.prorated_cancellation


def _prorated_charge(
    context: BillingContext, service: Service, cancellation: Cancellation, terms: Ordering, clause: str
) -> Charge:
    """The cancelled units' installation, in proportion to the business days already spent, plus any ordering charge."""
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
            _inputs(service, cancellation, terms, spent),
            sources(*service.events, *contracts),
            doubts_of(installation_before),
        ),
        service=service.id,
    )


def _formula(
    before: list[PricedElement], after: list[PricedElement], spent: _TimeSpent, ordering: list[PricedElement]
) -> str:
    """Such as `(3 x 500.00 - 1 x 500.00) x 4/10 + 1 x 50.00`."""
    installation = " + ".join(item.formula for item in before) or "0"
    for item in after:
        installation += f" - {item.formula}"
    formula = f"({installation}) x {spent.formula}"
    for item in ordering:
        formula += f" + {item.formula}"
    return formula


def _inputs(service: Service, cancellation: Cancellation, terms: Ordering, spent: _TimeSpent) -> dict[str, str]:
    cancelled = str(cancellation.day)
    has_lapsed = cancellation.order.lapsed_on and not cancellation.is_partial
    if has_lapsed and terms.acceptance:
        cancelled += f", not accepted within {terms.acceptance.days} days ({terms.acceptance.clause})"
    return {
        "ordered": str(service.start),
        "due": str(cancellation.due_on),
        "cancelled": cancelled,
        "business days elapsed": str(spent.elapsed),
        "business days in the interval": str(spent.interval),
    }
