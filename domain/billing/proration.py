"""Proration: how much of a month's charge falls on each part of a billing period."""

from collections.abc import Sequence

from tollbook.domain.calendar import Period


def prorated_days(parts: Sequence[Period], period: Period, days_a_month: int) -> list[int]:
    """The days that are charged for each part of a period, out of the tariff's month of `days_a_month` days.

    The parts lie in the period, in order, and do not overlap. Each counts its calendar days, until the month is used
    up. Where they fill the period, the last takes whatever is left, so that a whole period costs exactly one month.
    With a 30-day month, a February that is cut after its 10th day counts 10 and 20 days, and so does a January.
    The short period that follows a new bill day costs only its days.
    """
    is_whole_month = sum(part.days for part in parts) == period.days and not period.is_short
    days_left = days_a_month
    charged_days = []
    for part in parts:
        takes_the_rest = is_whole_month and part.end == period.end
        days = days_left if takes_the_rest else min(part.days, days_left)
        charged_days.append(days)
        days_left -= days
    return charged_days
