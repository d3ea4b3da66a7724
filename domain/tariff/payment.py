"""A tariff's payment terms: due dates, late fees, disputes, deposits and disconnection for non-payment."""

from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta

from tollbook.domain.calendar import Holiday, Shift
from tollbook.domain.tariff.conditions import Terms, When, unreachable

_MAX_PERCENT = 100
_MAX_AMOUNT = 10**12


def _check_range(highest: int, **values: Decimal | None) -> None:
    for name, value in values.items():
        if value is not None and not (value.is_finite() and 0 <= value <= highest):
            raise ValueError(f"`{name}` must be a number from 0 to {highest:,}")


class DueTerms(Terms, frozen=True):
    """When a bill falls due. With `days: 45`, a bill of February 1 is due on March 18.

    - `days`: the time from the bill's date.
    - `by_next_bill`: it is due on the next bill date, where that comes first.
    - `moves`: where a due date goes that is no business day. The last choice moves it back from any other day. By
      default it stays.
    """

    days: Annotated[int, Meta(ge=0, le=366)]
    by_next_bill: bool = False
    moves: Shift | None = None


class LegalCap(Terms, frozen=True):
    """The highest `percent` a year that the law allows a late fee to come to. `when` sees the account's attributes.

    `{percent: 12, when: {state: WA}}` holds a fee of 1.5% a month to 1% for the accounts in that state.
    """

    percent: Decimal
    clause: str
    when: When = {}

    def __post_init__(self) -> None:
        _check_range(_MAX_PERCENT, percent=self.percent)


class LateFee(Terms, frozen=True):
    """What paying late costs, in one line a period.

    With `{method: flat, percent: 1.5}`, 2,000.00 overdue draws 30.00.

    - `method`: a `flat` fee is on what is overdue as each bill date begins. `simple` interest runs from the day after
      the due date through the day of payment. `compound` interest also bears interest on the period's later days
      overdue.
    - `percent`, `per`: the rate, which for interest is by default for a year. A month is a twelfth of one. Without a
      rate, interest is at the account's `interest_percent`, and without that it waits in suspense.
    - `amount`, `least`: a sum that is added, and the least fee, in each period that has a fee.
    - `caps`: the first whose conditions hold limits the whole fee.
    - `on_fees`: whether an earlier fee that is overdue draws one. If not, what is paid of a bill goes to its fees last.
    """

    clause: str
    method: Literal["flat", "simple", "compound"]
    percent: Decimal | None = None
    per: Literal["day", "month", "year"] | None = None
    amount: Decimal | None = None
    least: Decimal | None = None
    caps: tuple[LegalCap, ...] = ()
    on_fees: bool = True

    def __post_init__(self) -> None:
        _check_range(_MAX_PERCENT, percent=self.percent)
        _check_range(_MAX_AMOUNT, amount=self.amount, least=self.least)
        if self.method == "flat" and self.percent is None and self.amount is None:
            raise ValueError("a flat fee needs `percent` or `amount`")
        if self.method == "flat" and self.per:
            raise ValueError("a flat fee is charged on each bill date: `per` is for simple and compound interest")
        if self.per and self.percent is None:
            raise ValueError("`per` needs `percent`: an account's own `interest_percent` is always for a year")
        if self.method == "compound" and not self.on_fees:
            raise ValueError("compound interest is a fee on fees: use `method: simple` with `on_fees: false`")
        if problem := next(unreachable([cap.when for cap in self.caps]), None):
            raise ValueError(f"in `caps`, {problem}")


class DepositTerms(Terms, frozen=True):
    """The limits on a cash deposit, and its interest.

    `months: 2, prompt_bills: 12` allows a deposit of two months' charges, which comes back once 12 bills in a row have
    been paid on time. It earns simple interest at `interest_percent` a year, or else at the account's rate.
    """

    clause: str
    months: Annotated[int, Meta(ge=1)] = 2
    prompt_bills: Annotated[int, Meta(ge=1)] = 12
    interest_percent: Decimal | None = None

    def __post_init__(self) -> None:
        _check_range(_MAX_PERCENT, interest_percent=self.interest_percent)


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
    """When bills are due, what paying late costs, and how days are counted.

        due: {days: 30}
        late_fee: {method: flat, percent: 1.5, least: 5.00}

    - `due`: the due date.
    - `late_fee`: without one, paying late costs nothing.
    - `dispute_clause`: is cited on a dispute's lines.
    - `dispute_days`: the time after the due date within which a dispute earns interest from the payment.
    - `dispute_interest_percent`: the rate of that interest for a year. The default is the account's.
    - `deposits`: the limits on a cash deposit, and its interest.
    - `disconnection`: the notice before a disconnection for non-payment.
    - `days_a_month`, `days_a_year`: the divisors of a part month's days, and of the days of interest.
    - `arrears_flag`: names an attribute. An account that has it pays every monthly charge in arrears.
    - `holidays`: these are not business days.
    """

    clause: str
    due: DueTerms
    dispute_clause: str
    late_fee: LateFee | None = None
    dispute_days: int = 90
    dispute_interest_percent: Decimal | None = None
    days_a_month: Annotated[int, Meta(ge=1)] = 30
    days_a_year: Annotated[int, Meta(ge=1)] = 365
    arrears_flag: str | None = None
    deposits: DepositTerms | None = None
    disconnection: DisconnectionTerms | None = None
    holidays: dict[str, Holiday] = {}

    def __post_init__(self) -> None:
        _check_range(_MAX_PERCENT, dispute_interest_percent=self.dispute_interest_percent)
