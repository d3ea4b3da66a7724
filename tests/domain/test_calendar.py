"""Billing cycles whose bill day moves."""

from datetime import date
from itertools import pairwise
from random import Random

import pytest

from tollbook.domain.calendar import DAY, Cycle


@pytest.mark.parametrize(
    ("first_day", "moves", "bill_dates", "short_periods"),
    [
        (1, {"02-10": 15}, "02-01 03-01 03-15 04-15 05-15", 1),
        (15, {"02-10": 1}, "01-15 02-15 03-01 04-01 05-01", 1),
        (1, {"02-01": 15}, "02-01 03-01 03-15 04-15 05-15", 1),
        (1, {"02-10": 15, "02-20": 20}, "02-01 03-01 03-20 04-20 05-20", 1),
        (1, {"02-10": 15, "02-20": 1}, "02-01 03-01 04-01 05-01 06-01", 0),
        (1, {"02-10": 15, "03-05": 20}, "02-01 03-01 03-15 03-20 04-20", 2),
        (1, {"01-10": 31}, "02-01 02-28 03-31 04-30 05-31", 1),
        (28, {"02-10": 31}, "01-28 02-28 03-31 04-30 05-31", 0),
        (30, {"01-10": 31}, "01-30 01-31 02-28 03-31 04-30", 1),
        (31, {"01-10": 29}, "01-31 02-28 03-29 04-29 05-29", 0),
    ],
)
def test_the_next_bill_date_stays_and_the_new_day_follows(first_day, moves, bill_dates, short_periods):
    cycle = Cycle(first_day)
    for asked_on, bill_day in moves.items():
        cycle = cycle.moved_to(bill_day, asked_on=date.fromisoformat(f"2025-{asked_on}"))
    periods = list(cycle.periods(date(2025, 1, 1), date(2025, 7, 1)))[:5]
    assert " ".join(f"{period.end:%m-%d}" for period in periods) == bill_dates
    assert sum(period.is_short for period in periods) == short_periods


@pytest.mark.parametrize("seed", range(20))
def test_every_day_is_in_one_period_however_the_bill_day_moves(seed):
    random, start = Random(seed), date(2023, 12, 1)
    cycle = Cycle(random.randint(1, 31))
    for offset in sorted(random.choices(range(150), k=6)):
        cycle = cycle.moved_to(random.choice([1, 15, 28, 29, 30, 31]), asked_on=start + offset * DAY)
    periods = list(cycle.periods(start, start + 220 * DAY))
    assert all(earlier.end == later.start for earlier, later in pairwise(periods))
    for period in periods:
        assert {cycle.period_of(period.start + offset * DAY) for offset in range(period.days)} == {period}
