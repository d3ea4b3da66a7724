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

    - `days`: the calendar days from the bill's date to its due date.
    - `by_next_bill`: the bill is due on the next bill date, if that comes sooner.
    - `moves`: which way a due date moves off a weekend or a holiday. By default it stays.
      `forward-from-sunday-or-monday` moves it forward from those two days, and back from any other.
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

    - `method`: a `flat` fee is a percentage of what is overdue at the start of each bill date. `simple` interest runs
      from the day after the due date through the day of payment. `compound` interest is compounded daily.
    - `percent`, `per`: the rate. A flat fee takes no `per`. Interest is for a year unless `per` says otherwise, and a
      month is a twelfth of a year. Without `percent`, interest is at the account's `interest_percent`, or else waits in
      suspense.
    - `amount`: a fixed sum that is added to each period's fee.
    - `least`: the smallest fee, in a period that has one.
    - `caps`: legal limits on the whole fee. The first whose conditions hold applies.
    - `on_fees`: whether an overdue late fee draws a fee itself. If not, a payment settles a bill's fees last.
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

    - `due`: when a bill falls due.
    - `late_fee`: what paying late costs. By default it costs nothing.
    - `dispute_clause`: the clause that is cited on a dispute's credit and interest.
    - `dispute_days`: a dispute that is opened within so many days of the due date earns interest from the day of
      payment. A later one earns it from its opening.
    - `dispute_interest_percent`: the yearly interest on what a customer paid and wins back in a dispute. The default is
      the account's `interest_percent`.
    - `deposits`: the limits on a cash deposit, and its interest.
    - `disconnection`: the notice before a disconnection for non-payment.
    - `days_a_month`: a part month is charged as its days over this number.
    - `days_a_year`: a day's interest is a year's over this number.
    - `arrears_flag`: the name of a flag among the tariff's `attributes`. An account that has it pays every monthly
      charge in arrears.
    - `holidays`: the days, besides weekends, that are not business days.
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
