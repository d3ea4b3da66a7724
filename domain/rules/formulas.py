"""How exact amounts and counts of months are written in a charge's formula."""

from fractions import Fraction

from tollbook.domain.money import format_number, rounded


def format_amount(amount: Fraction) -> str:
    """An amount in dollars and cents, or in full where it has a fraction of a cent."""
    to_the_cent = rounded(amount)
    return str(to_the_cent) if to_the_cent == amount else format_number(amount)


def format_months(months: Fraction, days_a_month: int) -> str:
    """A count of months, with any part month in days: `5`, `14/30` or `(5 + 14/30)`."""
    whole_months, part_month = divmod(months, 1)
    if not part_month:
        return str(whole_months)
    days = f"{format_number(part_month * days_a_month)}/{days_a_month}"
    return f"({whole_months} + {days})" if whole_months else days
