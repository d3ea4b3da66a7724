"""The two stages of a service-level credit: what was measured, and what that earns."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.aggregates.plans.participation import Participation
from tollbook.domain.aggregates.service import Service
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent, Identity
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import format_number
from tollbook.domain.rules.service_levels.coverage import Coverage
from tollbook.domain.rules.service_levels.outages import AffectedPart, Outage
from tollbook.domain.tariff.credits import Credit

MONTH_NOT_OVER = "it is measured when the month is over"


class CreditRefused(Exception):
    """The tariff does not give this credit. The message says why, and becomes the reason of a note."""


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """One outage, one month of outages or reports, or one late order on a service, measured for one credit."""

    credit_name: str
    coverage: Coverage
    #: In the unit of the credit's `measure`.
    value: Fraction
    affected: AffectedPart
    #: The first day on which its credit can fall due.
    complete_on: date
    #: Tells it from the service's other measurements for this credit. It is part of the charge's key.
    occasion: tuple[str, ...]
    #: What a note calls it, such as "ticket TT-1".
    about: str
    #: The figures behind `value`, for the derivation.
    inputs: dict[str, str]
    events: list[AnyEvent]
    #: Set where a single outage is measured.
    outage: Outage | None = None
    #: Set where a month's outages or reports are measured together.
    month: Period | None = None
    #: The service's circuits that had more downtime in the month than these, and are measured apart.
    circuits_down_longer: int = 0

    @property
    def credit(self) -> Credit:
        return self.coverage.credits[self.credit_name]

    @property
    def service(self) -> Service:
        return self.coverage.service

    @property
    def day(self) -> date:
        """The day of the install, or of the first outage or report. It decides the prices, month and billing period."""
        return self.coverage.day

    @property
    def plan(self) -> Participation | None:
        """The service-level plan that offers the credit, or None if the product does."""
        return self.coverage.plan_offering(self.credit_name)

    @property
    def is_under_period_cap(self) -> bool:
        """Whether its credit stops at the billing period's charges. A plan's credit has only the plan's cap."""
        return bool(self.coverage.product_terms.cap) and self.credit.under_period_cap and not self.plan

    @property
    def key(self) -> tuple[str, ...]:
        """The key of the credit's charge."""
        return self.service.id, self.credit_name, *self.occasion

    def refused(self, reason: str) -> Note:
        return refusal_note(self.about, self.credit, reason, self.events)

    def unpriced(self, error: Unbillable) -> Note:
        return Note("unpriced", self.about, str(error), sources(*self.events))


@dataclass(frozen=True, kw_only=True)
class EarnedCredit:
    """What a measurement earns, as a positive `amount`, with all that explains it. A limit makes a changed copy."""

    measurement: Measurement
    amount: Decimal
    due: date
    formula: str
    inputs: dict[str, str]
    #: The events behind the charges and prices in the formula.
    priced_by: tuple[Identity, ...]
    doubts: tuple[str, ...]


def refusal_note(about: str, credit: Credit, reason: str, events: list[AnyEvent]) -> Note:
    """A note that names a credit and says why it is not given."""
    return Note("no_credit", about, f"{credit.title} ({credit.clause}): {reason}", sources(*events))


def format_measure(value: Fraction) -> str:
    """A measured value to four decimal places, never rounded up, with "..." where digits are cut off."""
    truncated = Fraction(int(value * 10_000), 10_000)
    if truncated == value:
        return format_number(truncated)
    return f"{format_number(truncated)}..."
