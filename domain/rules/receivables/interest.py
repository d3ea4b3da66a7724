"""Interest by the day, for late fees, deposits and disputes."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import format_number, percent

#: Some days, and the amount that bears interest on each of them.
Principal = tuple[Period, Decimal]
#: Gives the percentage a year that is in force on a day.
YearlyRate = Callable[[date], Decimal]


class Accrued(NamedTuple):
    """An exact amount of interest or of a fee, and its formula."""

    amount: Fraction
    formula: str


class _Accrual(NamedTuple):
    """So many `days` on which one `principal` bears one `daily_rate`, which a formula writes as `shown`."""

    principal: Decimal
    days: int
    daily_rate: Fraction
    shown: str


def rate_or_accounts(context: BillingContext, tariff_percent: Decimal | None, day: date) -> Decimal:
    """The percentage a year that the tariff sets or, where it sets none, the account's on a day."""
    rate = context.account.interest_percent(day) if tariff_percent is None else tariff_percent
    if rate is None:
        raise Unbillable("the account has no interest rate: send account.changed with `interest_percent`")
    return rate


def simple_interest(context: BillingContext, principals: Iterable[Principal], rate_on: YearlyRate) -> Accrued:
    """The interest on some amounts, at each day's rate."""
    interest = Fraction(0)
    formulas = []
    for accrual in _accruals(context, principals, rate_on):
        interest += Fraction(accrual.principal) * accrual.daily_rate * accrual.days
        formulas.append(f"{accrual.principal} x {accrual.shown} x {accrual.days} days")
    return Accrued(interest, " + ".join(formulas) or "0 days")


def compound_interest(context: BillingContext, principals: Iterable[Principal], rate_on: YearlyRate) -> Accrued:
    """The interest on some amounts in order of date, where each day's interest bears interest on their later days."""
    interest = Fraction(0)
    formula = ""
    for accrual in _accruals(context, principals, rate_on):
        principal = Fraction(accrual.principal)
        interest = (interest + principal) * (1 + accrual.daily_rate) ** accrual.days - principal
        bearing = f"({formula} + {accrual.principal})" if formula else str(accrual.principal)
        formula = f"{bearing} x (1 + {accrual.shown})^{accrual.days} - {accrual.principal}"
    return Accrued(interest, formula or "0 days")


def _accruals(context: BillingContext, principals: Iterable[Principal], rate_on: YearlyRate) -> Iterator[_Accrual]:
    for period, principal in principals:
        for part in _split_at_rate_changes(context, period, rate_on):
            rate = rate_on(part.start)
            days_a_year = context.tariff(part.start).payment.days_a_year
            yield _Accrual(principal, part.days, percent(rate) / days_a_year, f"{format_number(rate)}%/{days_a_year}")


def _split_at_rate_changes(context: BillingContext, period: Period, rate_on: YearlyRate) -> list[Period]:
    """The period, cut wherever the account is given a rate or the rate in force changes. An empty one has no parts."""
    account = context.account
    cuts = {account.day(change) for change in account.changes if change.data.interest_percent is not None}
    for day in context.change_days:
        if period.start < day < period.end and rate_on(day) != rate_on(day - DAY):
            cuts.add(day)
    boundaries = sorted({period.start, period.end, *filter(period.holds, cuts)})
    return [Period(start, end) for start, end in pairwise(boundaries)]
