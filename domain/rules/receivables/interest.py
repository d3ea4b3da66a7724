"""Simple interest, by the day."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from tollbook.domain.books import Books
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import percent, rounded, show


def simple_interest(books: Books, held: Iterable[tuple[Period, Decimal]]) -> tuple[Decimal, str]:
    """The interest on some amounts, each for some days, at the account's rate on each day; and its formula."""
    amount, terms = Fraction(0), []
    changes = [
        books.account.day(change) for change in books.account.changes if change.data.interest_percent is not None
    ]
    for days, principal in held:
        for start, end in pairwise(sorted({*days, *filter(days.holds, changes)})):
            rate, year = books.account.interest_percent(start), books.tariff(start).payment.days_a_year
            if rate is None:
                raise Unbillable("the account has no interest rate: send account.changed with `interest_percent`")
            amount += Fraction(principal) * percent(rate) * (end - start).days / year
            terms.append(f"{principal} x {show(rate)}%/{year} x {(end - start).days} days")
    return rounded(amount), " + ".join(terms) or "0 days"
