"""A tariff's payment terms."""

from typing import Annotated

from msgspec import Meta

from tollbook.domain.calendar import Holiday
from tollbook.domain.tariff.conditions import Terms


class DepositTerms(Terms, frozen=True):
    """A deposit is at most `months` of charges, and comes back after `prompt_bills` in a row are paid on time."""

    clause: str
    months: Annotated[int, Meta(ge=1)] = 2
    prompt_bills: Annotated[int, Meta(ge=1)] = 12


class DisconnectionTerms(Terms, frozen=True):
    """Non-payment allows disconnection after `notice_days`, or `short_notice_days` by overnight delivery where the
    bill went out within `sent_within_business_days` of its date or over `sent_days_before` the notice."""

    clause: str
    notice_days: int = 30
    short_notice_days: int = 15
    sent_within_business_days: int = 7
    sent_days_before: int = 30


class PaymentTerms(Terms, frozen=True):
    """A bill is due after `due_days` or on the next bill date, whichever is first.

    An account that has the attribute named by `arrears_flag` pays every monthly charge in arrears.
    """

    clause: str
    due_days: Annotated[int, Meta(ge=0, le=366)]
    late_fee_clause: str
    dispute_clause: str
    dispute_days: int = 90
    days_a_month: Annotated[int, Meta(ge=1)] = 30
    days_a_year: Annotated[int, Meta(ge=1)] = 365
    arrears_flag: str | None = None
    deposits: DepositTerms | None = None
    disconnection: DisconnectionTerms | None = None
    holidays: dict[str, Holiday] = {}
