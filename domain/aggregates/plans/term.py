"""A term: the months for which a plan or a minimum period binds the customer."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.calendar import Period, add_months


def whole_months(start: date, day: date) -> int:
    """How many months have fully passed from `start` to `day`."""
    months = (day.year - start.year) * 12 + day.month - start.month
    return months - (add_months(start, months) > day)


class Term(NamedTuple):
    """A term of so many `months`.

    It begins `offset` months after `origin`, the first term's start. Counting from there keeps a start on the 31st
    from drifting as the plan renews.
    """

    origin: date
    offset: int
    months: int
    renewed: bool

    @property
    def start(self) -> date:
        return self.after(0)

    @property
    def end(self) -> date:
        return self.after(self.months)

    def after(self, months: int) -> date:
        """The day so many months into the term."""
        return add_months(self.origin, self.offset + months)

    def month(self, number: int) -> Period:
        """A month of the term, from 1."""
        return Period(self.after(number - 1), self.after(number))

    def served(self, day: date) -> int:
        """The whole months of the term that have passed by a day."""
        return whole_months(self.origin, day) - self.offset

    def left(self, day: date, days_a_month: int) -> dict[int, Fraction]:
        """How much is left of each month that is not over by a day."""
        first = self.served(day) + 1
        remaining = dict.fromkeys(range(first, self.months + 1), Fraction(1))
        if remaining and day > self.month(first).start:
            remaining[first] = min(Fraction((self.month(first).end - day).days, days_a_month), Fraction(1))
        return remaining

    def months_left(self, day: date, days_a_month: int) -> Fraction:
        """The months from a day to the end of the term, with a part month counted by its days."""
        return sum(self.left(day, days_a_month).values(), Fraction(0))
