"""Payment terms that have no effect, or whose rate is probably for another length of time than was meant."""

from calendar import monthrange
from collections.abc import Iterator

from tollbook.domain.tariff.pack import Tariff
from tollbook.domain.tariff.payment import LateFee
from tollbook.packs.cautions.caution import Caution, Path, idle, unknown

_LONGEST_MONTH = 31
_LEAP_YEAR = 2000
#: Late fees are commonly 1% to 2% a month, which is 12% to 24% a year.
_HIGHEST_LIKELY_MONTHLY_PERCENT = 2
_LOWEST_LIKELY_YEARLY_PERCENT = 12


def cautions(tariff: Tariff) -> Iterator[Caution]:
    terms = tariff.payment
    if terms.due.by_next_bill and terms.due.days > _LONGEST_MONTH:
        cause = (
            f"bills fall due on the next bill date, and never after {terms.due.days} days, under `due_days` or "
            f"`by_next_bill`: for the whole time, write `due: {{days: {terms.due.days}}}`"
        )
        yield Caution(("payment",), cause)
    if terms.late_fee:
        yield from _late_fee_cautions(terms.late_fee, ("payment", "late_fee"))
    if terms.arrears_flag:
        yield from unknown(("payment", "arrears_flag"), [terms.arrears_flag], tariff.attributes, "attribute")
    for name, holiday in terms.holidays.items():
        path = ("payment", "holidays", name)
        if holiday.day and holiday.nth != 1:
            yield idle(path, "nth", "without a `weekday`")
        if holiday.month and holiday.day:
            _, month_length = monthrange(_LEAP_YEAR, holiday.month)
            if holiday.day > month_length:
                yield Caution((*path, "day"), f"month {holiday.month} has no such day, so its last day is taken")


def _late_fee_cautions(fee: LateFee, path: Path) -> Iterator[Caution]:
    if fee.percent and fee.method == "flat":
        if fee.percent >= _LOWEST_LIKELY_YEARLY_PERCENT:
            yield Caution((*path, "percent"), f"a flat fee takes {fee.percent}% on every bill date, and not in a year")
    elif fee.percent and not fee.per and fee.percent <= _HIGHEST_LIKELY_MONTHLY_PERCENT:
        yield Caution((*path, "percent"), f"is {fee.percent}% a year: write `per: month`, or else `per: year`")
    for number, cap in enumerate(fee.caps, 1):
        if 0 < cap.percent <= _HIGHEST_LIKELY_MONTHLY_PERCENT:
            cause = f"is {cap.percent}% a year: for that much a month, write {cap.percent * 12}"
            yield Caution((*path, "caps", number, "percent"), cause)
