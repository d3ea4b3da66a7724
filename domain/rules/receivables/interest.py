"""Simple interest by the day, for late fees, deposits and disputes."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import format_number, percent, rounded

#: Some days, and the amount that bears interest on each of them.
Principal = tuple[Period, Decimal]


def simple_interest(context: BillingContext, principals: Iterable[Principal]) -> tuple[Decimal, str]:
    """The interest on some amounts, at the account's rate on each day; and its formula. It is rounded once."""
    interest = Fraction(0)
    formulas = []
    for period, principal in principals:
        for part in _split_at_interest_changes(context, period):
            rate = context.account.interest_percent(part.start)
            if rate is None:
                raise Unbillable("the account has no interest rate: send account.changed with `interest_percent`")
            days_a_year = context.tariff(part.start).payment.days_a_year
            interest += Fraction(principal) * percent(rate) * part.days / days_a_year
            formulas.append(f"{principal} x {format_number(rate)}%/{days_a_year} x {part.days} days")
    return rounded(interest), " + ".join(formulas) or "0 days"


def _split_at_interest_changes(context: BillingContext, period: Period) -> list[Period]:
    """The period, cut wherever the account's interest rate was changed. An empty period has no parts."""
    account = context.account
    change_days = [account.day(change) for change in account.changes if change.data.interest_percent is not None]
    boundaries = sorted({period.start, period.end, *filter(period.holds, change_days)})
    return [Period(start, end) for start, end in pairwise(boundaries)]
