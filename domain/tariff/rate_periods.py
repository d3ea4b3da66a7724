"""Rate periods, such as peak and off-peak, and the minutes of the week that each holds."""

from typing import Annotated, get_args

from msgspec import Meta

from tollbook.domain.calendar import Weekday
from tollbook.domain.tariff.conditions import Terms

MINUTES_AN_HOUR = 60
MINUTES_A_DAY = 24 * MINUTES_AN_HOUR
MINUTES_A_WEEK = 7 * MINUTES_A_DAY
TimeOfDay = Annotated[str, Meta(pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$")]


class RatePeriod(Terms, frozen=True):
    """A time of day that has its own rates, which test for it as the fact `rate_period`.

    `{name: night, start: "23:00", end: "08:00"}` runs from `start` up to `end` in the account's time, here past
    midnight. It applies on `days`, or by default daily.
    """

    name: str
    start: TimeOfDay = "00:00"
    end: TimeOfDay = "24:00"
    days: tuple[Weekday, ...] = ()


def rate_period_by_minute(rate_periods: tuple[RatePeriod, ...]) -> list[str]:
    """The name of the first rate period that holds each minute of the week, from Monday's midnight."""
    names = [""] * MINUTES_A_WEEK
    for rate_period in reversed(rate_periods):
        start = _minute_of_day(rate_period.start)
        end = _minute_of_day(rate_period.end)
        if end <= start:
            end += MINUTES_A_DAY
        for day_number, weekday in enumerate(get_args(Weekday)):
            if weekday in rate_period.days or not rate_period.days:
                midnight = day_number * MINUTES_A_DAY
                for minute in range(midnight + start, midnight + end):
                    names[minute % MINUTES_A_WEEK] = rate_period.name
    return names


def _minute_of_day(time: str) -> int:
    hours, minutes = time.split(":")
    return int(hours) * MINUTES_AN_HOUR + int(minutes)
