"""A product's terms for ordering and for leaving."""

from typing import Annotated

from msgspec import Meta

from tollbook.domain.tariff.conditions import Terms, When


class Acceptance(Terms, frozen=True):
    """A held order is cancelled once `days` have passed since its original date, or billed from then if `may_bill`."""

    days: Annotated[int, Meta(ge=0, le=3660)]
    clause: str
    may_bill: bool = False


class Ordering(Terms, frozen=True):
    """With `prorated_cancellation` (its clause), a cancelled order owes installation by the business days spent."""

    prorated_cancellation: str | None = None
    partial_cancellation: str | None = None
    acceptance: Acceptance | None = None


class Notice(Terms, frozen=True):
    """Billing runs at least this long after the customer's notice."""

    clause: str
    business_days: Annotated[int, Meta(ge=0, le=3660)] = 0
    days: Annotated[int, Meta(ge=0, le=3660)] = 0
    when: When = {}


class MinimumPeriod(Terms, frozen=True):
    months: Annotated[int, Meta(ge=0, le=600)]
    clause: str
    when: When = {}
