"""Simple interest, by the day."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import format_number, percent, rounded


def simple_interest(context: BillingContext, held: Iterable[tuple[Period, Decimal]]) -> tuple[Decimal, str]:
    """The interest on some amounts, each for some days, at the account's rate on each day; and its formula."""
    amount, terms = Fraction(0), []
    changes = [
        context.account.day(change) for change in context.account.changes if change.data.interest_percent is not None
    ]
    for days, principal in held:
        for start, end in pairwise(sorted({*days, *filter(days.holds, changes)})):
            rate, year = context.account.interest_percent(start), context.tariff(start).payment.days_a_year
            if rate is None:
                raise Unbillable("the account has no interest rate: send account.changed with `interest_percent`")
            amount += Fraction(principal) * percent(rate) * (end - start).days / year
            terms.append(f"{principal} x {format_number(rate)}%/{year} x {(end - start).days} days")
    return rounded(amount), " + ".join(terms) or "0 days"
