"""A tariff's payment terms."""

from typing import Annotated

from msgspec import Meta

from tollbook.domain.calendar import Holiday
from tollbook.domain.tariff.conditions import Terms


class PaymentTerms(Terms, frozen=True):
    """A bill is due after `due_days` or on the next bill date, whichever is first."""

    clause: str
    due_days: Annotated[int, Meta(ge=0, le=366)]
    late_fee_clause: str
    dispute_clause: str
    dispute_days: int = 90
    days_a_month: Annotated[int, Meta(ge=1)] = 30
    days_a_year: Annotated[int, Meta(ge=1)] = 365
    holidays: dict[str, Holiday] = {}
