"""Reading numbers, dates and flags as people and spreadsheets write them. What could mean two things is refused."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import Literal

#: No number or date is longer. The limit also bounds the work of the patterns below.
_MAX_LENGTH = 100
_MAX_WHOLE_DIGITS = 18
_FLAGS = dict.fromkeys(("true", "yes", "y", "t", "1", "x"), True) | dict.fromkeys(("false", "no", "n", "f", "0"), False)

#: An accountant's negative number, such as `(12.00)` or `$(12)`.
_BRACKETED = re.compile(r"(?P<currency>\$?) ?\( ?(?P<number>.*?) ?\)")
#: A number with its signs and currency, such as `-$1,234.50`, `USD 12`, `1.2E+03` or `12-`.
_NUMBER = re.compile(
    r"""
    (?P<sign_before_currency> [-+]? ) [ ]?
    (?: \$ | USD | US\$ )? [ ]?
    (?P<sign_after_currency> [-+]? )
    (?P<digits> [0-9.,'\ ]* [0-9] \.? )
    (?: [eE] (?P<exponent> [-+]? [0-9]{1,2} ) )? [ ]?
    (?: \$ | USD )?
    (?P<trailing_minus> -? )
    """,
    re.VERBOSE,
)
#: How the digits are written with each decimal mark: `1234.5` or `1,234.5`, and `1234,5` or `1.234,5`.
#: An apostrophe or a space may group the thousands in both.
_DIGITS_BY_MARK = {
    "point": re.compile(r"(?P<whole>[0-9]*|[1-9][0-9]{0,2}(?:[,' ][0-9]{3})+)(?:\.(?P<fraction>[0-9]*))?"),
    "comma": re.compile(r"(?P<whole>[0-9]*|[1-9][0-9]{0,2}(?:[.' ][0-9]{3})+)(?:,(?P<fraction>[0-9]+))?"),
}

#: The usual form of a call's time, such as `2025-03-17 14:30:00` or `2025-03-17T14:30:00-07:00`.
_ISO_DATE_TIME = re.compile(
    r"""
    [0-9]{4}-[0-9]{2}-[0-9]{2}                # the date
    [T\ ] [0-9]{2}:[0-9]{2}:[0-9]{2}          # the time of day
    (?: Z | [-+][0-9]{2}:[0-5][0-9] )?        # the offset
    """,
    re.VERBOSE,
)
_ISO_DATE_TIMES = re.compile(rf"(?:{_ISO_DATE_TIME.pattern} \n)*+", re.VERBOSE)
#: The hours from UTC that North America's zone names stand for, as in RFC 5322.
_HOURS_BY_ZONE = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT"), 0),
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AKST": -9, "AKDT": -8, "HST": -10},
}
_OFFSET = rf"(?:(?:UTC|GMT)(?=[-+]))?(?P<offset>{'|'.join(_HOURS_BY_ZONE)}|[-+][0-9]{{1,2}}(?::?[0-5][0-9])?)"
#: The time of day in a cell in capitals, such as `T14:30:05.25Z`, ` 2:30 P.M. PST` or `, 14:30 -0700`. It may come
#: after the date, before it, or before its year.
_TIME_OF_DAY = re.compile(
    rf"""
    (?: ^ | T | ,?[ ] (?:AT[ ])? | (?<=[0-9]{{4}}) [-:] )
    (?P<hour> [0-9]{{1,2}} ) : (?P<minute> [0-9]{{2}} )
    (?: : (?P<second> [0-9]{{2}} ) (?: [.,] (?P<fraction> [0-9]{{1,9}} ) )? )?
    (?: [ ]? (?P<am_or_pm> [AP] ) \.? M \.? )?
    (?: [ ]? {_OFFSET} )?
    (?= $ | [ ] )
    """,
    re.VERBOSE,
)
#: A date and time with no punctuation, such as `20250317143005.123` or `20250317T143005Z`.
_COMPACT_DATE_TIME = re.compile(r"^([0-9]{8})[T _-]?([0-9]{2})([0-9]{2})([0-9]{2})(?![0-9])")
#: What adds nothing to a date: the `MONDAY, ` and the `TH` of `MONDAY, MARCH 17TH, 2025`.
_WEEKDAY_OR_ORDINAL = re.compile(r"^(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? |(?<=[0-9])(?:ST|ND|RD|TH)\b")
_DATE_SEPARATOR = re.compile(r"[-/.,] ?| ")
_COMPACT_DATE = re.compile(r"[0-9]{8}")
_FULL_YEAR = re.compile(r"[0-9]{4}")
#: A date that a spreadsheet shows as its count of days since 1900, such as `45720` or `45720.5`.
_DAY_COUNT = re.compile(r"[2-7][0-9]{4}(?:[.,][0-9]+)?")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)


class Ambiguous(ValueError):
    """A value has two readings. `option` is the flag that settles it, where the command has one."""

    def __init__(self, message: str, option: str) -> None:
        super().__init__(message)
        self.option = option


class NumericCell(str):
    """The text of a cell that a workbook stores as a number. It always has a decimal point and no grouping."""


@dataclass(frozen=True)
class Notation:
    """How a file writes its values. Each method reads one cell, or raises `ValueError` with the cause.

    `decimal` and `dates` are what the user has said, if anything. `semicolons` says that the file is delimited by
    them, and so may come from a country where a point groups thousands.
    """

    decimal: Literal["point", "comma"] | None = None
    dates: Literal["mdy", "dmy"] | None = None
    semicolons: bool = False

    def number(self, cell: str, *, expect_whole: bool = False) -> Decimal:
        """Read a number such as `$1,234.50`, `1.234,50`, `(12.00)` or `1E-05`."""
        if isinstance(cell, NumericCell) or (cell.isascii() and cell.isdigit()):
            return Decimal(cell)
        readings = _readings_by_mark(cell)
        if self.decimal:
            if self.decimal not in readings:
                raise ValueError(f"expected a number with a decimal {self.decimal}, got {cell!r:.60}")
            return readings[self.decimal]
        if not readings:
            raise ValueError(f"expected a number, got {cell!r:.60}")
        if len(set(readings.values())) == 1:
            return readings.popitem()[1]
        suggests_point = "." in cell or "$" in cell or expect_whole
        if suggests_point and not self.semicolons:
            return readings["point"]
        small, large = sorted(readings.values(), key=abs)
        raise Ambiguous(f"{cell!r} could be {large} or {small}: write {large} or {small}0", "--decimal point|comma")

    def whole(self, cell: str) -> int:
        """Read a whole number such as `1200`, `1,200` or `1200.0`."""
        if len(cell) <= _MAX_WHOLE_DIGITS and cell.isascii() and cell.isdigit():
            return int(cell)
        number = self.number(cell, expect_whole=True)
        if number != number.to_integral_value() or number.adjusted() >= _MAX_WHOLE_DIGITS:
            raise ValueError(f"expected a whole number of up to {_MAX_WHOLE_DIGITS} digits, got {cell!r:.60}")
        return int(number)

    def flag(self, cell: str) -> bool:
        """Read a flag such as `yes`, `N`, `TRUE`, `0` or `x`."""
        word = cell.casefold()
        if word not in _FLAGS:
            raise ValueError(f"expected yes or no, got {cell!r:.60}")
        return _FLAGS[word]

    def day(self, cell: str) -> date:
        """Read a date such as `2025-03-17`, `3/17/25` or `March 17, 2025`. Any time of day must be midnight."""
        moment = self.moment(cell)
        if moment.time() != time():
            raise ValueError(f"expected a date with no time of day, got {cell!r:.60}")
        return moment.date()

    def moment(self, cell: str) -> datetime:
        """Read a date, which may have a time of day and an offset. The result is naive if the cell has no offset."""
        try:
            if _ISO_DATE_TIME.fullmatch(cell):
                return datetime.fromisoformat(cell)
            text = " ".join(cell[:_MAX_LENGTH].upper().split())
            text = _COMPACT_DATE_TIME.sub(r"\1 \2:\3:\4", text)
            clock = _TIME_OF_DAY.search(text)
            if not clock:
                return datetime.combine(self._date(text), time())
            date_text = text[: clock.start()] + text[clock.end() :]
            return datetime.combine(self._date(date_text.strip()), _time_of_day(clock))
        except Ambiguous:
            raise
        except ValueError:
            raise self._not_a_date(cell) from None

    def _not_a_date(self, cell: str) -> ValueError:
        if _DAY_COUNT.fullmatch(cell):
            return ValueError(f"{cell!r:.60} looks like a spreadsheet's count of days: format it as a date")
        order = f" in the order {self.dates}" if self.dates else ""
        return ValueError(f"expected a date{order}, such as 2025-03-17 or 2025-03-17 14:30, got {cell!r:.60}")

    def _date(self, text: str) -> date:
        """Read the date part of a cell, which is in capitals."""
        if _COMPACT_DATE.fullmatch(text):
            return date.fromisoformat(text)
        text = _WEEKDAY_OR_ORDINAL.sub("", text)
        first, second, last = _DATE_SEPARATOR.split(text.replace(".,", ","))
        if _FULL_YEAR.fullmatch(first):
            return date(int(first), _month(second), _one_or_two_digits(last))
        year = _year(last)
        if first.isalpha():
            return date(year, _month(first), _one_or_two_digits(second))
        if second.isalpha():
            return date(year, _month(second), _one_or_two_digits(first))
        first_number = _one_or_two_digits(first)
        second_number = _one_or_two_digits(second)
        order = self.dates
        if order is None:
            if first_number != second_number and max(first_number, second_number) <= 12:
                readings = f"{date(year, first_number, second_number)} or {date(year, second_number, first_number)}"
                raise Ambiguous(f"{text!r} could be {readings}: write it in that form", "--dates mdy|dmy")
            if len(first) == 2 and len(last) == 2 and "-" in text:
                raise Ambiguous(f"{text!r} could start or end with its year: write all four digits", "--dates mdy|dmy")
            order = "dmy" if first_number > 12 else "mdy"
        if order == "dmy":
            return date(year, month=second_number, day=first_number)
        return date(year, month=first_number, day=second_number)


def are_iso_date_times(cells: Sequence[str]) -> bool:
    """Say whether all of some cells have the usual form of a call's time, which `datetime.fromisoformat` reads."""
    lines = "\n".join([*cells, ""])
    return lines.count("\n") == len(cells) and _ISO_DATE_TIMES.fullmatch(lines) is not None


def _readings_by_mark(cell: str) -> dict[str, Decimal]:
    """Return the number that a cell holds with each decimal mark that fits it. `1,234` has two readings."""
    if len(cell) > _MAX_LENGTH:
        return {}
    text = " ".join(cell.split())
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    signs = ""
    if bracketed := _BRACKETED.fullmatch(text):
        text = bracketed["currency"] + bracketed["number"]
        signs = "-"
    number = _NUMBER.fullmatch(text)
    if not number:
        return {}
    signs += number["sign_before_currency"] + number["sign_after_currency"] + number["trailing_minus"]
    if len(signs) > 1:
        return {}
    exponent = number["exponent"] or "0"
    readings = {}
    for mark, pattern in _DIGITS_BY_MARK.items():
        if digits := pattern.fullmatch(number["digits"].strip()):
            whole = re.sub("[^0-9]", "", digits["whole"]) or "0"
            fraction = digits["fraction"] or ""
            readings[mark] = Decimal(f"{signs}{whole}.{fraction}e{exponent}")
    return readings


def _one_or_two_digits(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,2}", text):
        raise ValueError(text)
    return int(text)


def _year(text: str) -> int:
    """Read a year of four digits, or one of two digits as a year from 1970 to 2069."""
    if _FULL_YEAR.fullmatch(text):
        return int(text)
    if len(text) != 2:
        raise ValueError(text)
    year = _one_or_two_digits(text)
    century = 1900 if year >= 70 else 2000
    return century + year


def _month(text: str) -> int:
    """Read a month's number, or at least three letters of its English name."""
    if len(text) >= 3:
        for number, name in enumerate(_MONTHS, 1):
            if name.startswith(text.lower()):
                return number
    return _one_or_two_digits(text)


def _time_of_day(clock: re.Match[str]) -> time:
    """Return the time that `_TIME_OF_DAY` matched. A fraction of a second is cut to microseconds, never rounded."""
    hour = int(clock["hour"])
    if clock["am_or_pm"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour %= 12
        if clock["am_or_pm"] == "P":
            hour += 12
    microsecond = int((clock["fraction"] or "").ljust(6, "0")[:6])
    zone = _fixed_zone(clock["offset"]) if clock["offset"] else None
    return time(hour, int(clock["minute"]), int(clock["second"] or 0), microsecond, zone)


def _fixed_zone(offset: str) -> tzinfo:
    """Read an offset such as `Z`, `PST`, `-7`, `-07`, `+0530` or `+05:30`."""
    if offset.isalpha():
        return timezone(timedelta(hours=_HOURS_BY_ZONE[offset]))
    digits = offset[1:].replace(":", "")
    hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    from_utc = timedelta(hours=hours, minutes=minutes)
    return timezone(-from_utc if offset[0] == "-" else from_utc)
