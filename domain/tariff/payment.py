"""A tariff's payment terms: due dates, late fees, disputes, deposits and disconnection for non-payment."""

from typing import Annotated

from msgspec import Meta

from tollbook.domain.calendar import Holiday
from tollbook.domain.tariff.conditions import Terms


class DepositTerms(Terms, frozen=True):
    """The limits on a cash deposit.

    `months: 2, prompt_bills: 12` allows a deposit of two months' charges, which comes back once 12 bills in a row have
    been paid on time.
    """

    clause: str
    months: Annotated[int, Meta(ge=1)] = 2
    prompt_bills: Annotated[int, Meta(ge=1)] = 12


class DisconnectionTerms(Terms, frozen=True):
    """When the company may disconnect for non-payment: `notice_days` after its written notice.

    A notice by overnight delivery needs only `short_notice_days`, provided that the bill went out within
    `sent_within_business_days` of its date, or more than `sent_days_before` the notice.
    """

    clause: str
    notice_days: int = 30
    short_notice_days: int = 15
    sent_within_business_days: int = 7
    sent_days_before: int = 30


class PaymentTerms(Terms, frozen=True):
    """When bills are due, and how days are counted.

    With `due_days: 30`, a bill is due after 30 days or on the next bill date, whichever is first.

    - `late_fee_clause` and `dispute_clause` are cited on late fees and on a dispute's lines.
    - `dispute_days` is the time after the due date within which a dispute earns interest from the payment.
    - `days_a_month` divides a part month's days, and `days_a_year` the days of interest.
    - `arrears_flag` names an attribute. An account that has it pays every monthly charge in arrears.
    - `holidays`, by name, are not business days.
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
