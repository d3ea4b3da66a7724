"""Reading one cell of an imported table as the value of an event's field. A bad cell raises `ValueError`."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, tzinfo
from decimal import ROUND_UP, Decimal
from functools import cache, partial
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

from msgspec.inspect import BoolType, CustomType, DateType, IntType, LiteralType, Type

from tollbook.domain.errors import did_you_mean
from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR, Percent
from tollbook.domain.tariff.attributes import Attribute
from tollbook.domain.telephone_numbers import e164_digits
from tollbook.formats.notation import Ambiguous, Notation, NumericCell
from tollbook.formats.tables import column_name

CellReader = Callable[[str], object]
#: Which of its two occurrences a time means, in the hour when clocks go back.
RepeatedHour = Literal["first", "second"]

#: A long number as a spreadsheet shortens it, such as `1.23457E+15`.
_SCIENTIFIC_NOTATION = re.compile(r"[0-9][.,][0-9]+E\+[0-9]{2}")
#: How many digits of a number a workbook keeps.
_WORKBOOK_DIGITS = 15
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")
#: A telephone number written as an amount, such as `4255550101.0` or `4,255,550,101.00`.
_NUMBER_AS_AMOUNT = re.compile(r"(?P<digits>[0-9]+|[0-9]{1,3}(?:[,\xa0][0-9]{3})+)(?:\.00?)?")
#: A call's length, such as `0:02:05`.
_DURATION = re.compile(
    r"(?P<hours>[0-9]{1,6}):(?P<minutes>[0-5][0-9]):(?P<seconds>[0-5][0-9])(?:\.(?P<fraction>[0-9]{1,9}))?"
)
#: Seconds since 1970, from 2001 to 2033, with a fraction or counted in milli-, micro- or nanoseconds.
_UNIX_TIME = re.compile(r"(?P<seconds>1[0-9]{9})(?:\.(?P<fraction>[0-9]{1,9})|(?P<smaller_units>(?:[0-9]{3}){0,3}))")
_LIST_SEPARATOR = re.compile(r"\s*[|,;]\s*")
_LIST_SEPARATOR = re.compile(r"[\r\n|;]")


def reader_for(field_type: Type, notation: Notation) -> CellReader:
    """Return the function that reads a cell as a field of this type."""
    if isinstance(field_type, BoolType):
        return notation.flag
    if isinstance(field_type, IntType):
        return notation.whole
    if isinstance(field_type, DateType):
        return notation.day
    if isinstance(field_type, CustomType) and field_type.cls is Percent:
        return partial(percent, notation=notation)
    if isinstance(field_type, CustomType):
        return notation.number
    if isinstance(field_type, LiteralType):
        return one_of(map(str, field_type.values))
    return text


def text(cell: str) -> str:
    """Read a name or an id. One that a spreadsheet took for a number, and cut short, is refused."""
    is_shortened = "E+" in cell and _SCIENTIFIC_NOTATION.fullmatch(cell)
    is_rounded = type(cell) is NumericCell and len(cell) > _WORKBOOK_DIGITS and "." not in cell
    if is_shortened or is_rounded:
        raise ValueError(f"a spreadsheet has cut digits from {cell!r}: export the column as text")
    if not cell.isprintable() and _CONTROL_CHARACTER.search(cell):
        raise ValueError("line breaks and other control characters are not allowed")
    return str(cell).replace("\N{NO-BREAK SPACE}", " ")


def telephone(cell: str) -> str:
    """Read a telephone number, and undo what a spreadsheet does to one that it takes for an amount."""
    if not cell.isdigit() and (amount := _NUMBER_AS_AMOUNT.fullmatch(cell)):
        return re.sub(r"\D", "", amount["digits"])
    return text(cell)


def dialled_number(cell: str, outside_line: str) -> str:
    """Read a telephone number, without the digits that a caller dials before it to get an outside line."""
    number = telephone(cell)
    rest = number.removeprefix(outside_line)
    return rest if e164_digits(rest) and not e164_digits(number) else number


def texts(cell: str) -> list[str]:
    """Read a list, such as the lines of an address. Its items are parted by line breaks, semicolons or bars."""
    items = (item.strip() for item in _LIST_SEPARATOR.split(cell))
    return [text(item) for item in items if item]


def percent(cell: str, notation: Notation) -> Decimal:
    """Read a number that may end in a percent sign."""
    if cell.endswith("%"):  # Any other cell is passed on untouched, so that a `NumericCell` stays one.
        cell = cell.removesuffix("%")
    return notation.number(cell)


def one_of(names: Iterable[str], noun: str = "value") -> Callable[[str], str]:
    """Return a function that reads one of these names in any letter case. Its error calls them by `noun`."""
    choices = set(names)
    choice_by_spelling = {column_name(choice): choice for choice in sorted(choices)}

    def read(cell: str) -> str:
        if cell in choices:
            return str(cell)
        spelling = column_name(cell)
        if spelling in choice_by_spelling:
            return choice_by_spelling[spelling]
        hint = did_you_mean(cell, choices)
        if not hint and len(choices) < 10:
            hint = f": try {', '.join(sorted(choices))}"
        raise ValueError(f"unknown {noun} {cell!r:.80}{hint}")

    return read


@cache
def _zone_name_reader() -> Callable[[str], str]:
    return one_of(available_timezones(), "time zone")


def zone(name: str) -> ZoneInfo:
    """Read the name of a time zone, such as `America/Denver`, in any letter case."""
    read_zone_name = _zone_name_reader()
    return ZoneInfo(read_zone_name(name))


def seconds(cell: str, notation: Notation) -> int:
    """Read a call's length, given in seconds or as H:MM:SS. A part of a second counts as a whole one."""
    if cell.isdigit():
        return notation.whole(cell)
    if ":" not in cell:
        rounded = notation.number(cell, expect_whole=True).to_integral_value(ROUND_UP)
        return notation.whole(NumericCell(rounded))
    if duration := _DURATION.fullmatch(cell):
        whole_seconds = int(duration["hours"]) * 3600 + int(duration["minutes"]) * 60 + int(duration["seconds"])
        return whole_seconds + 1 if int(duration["fraction"] or 0) else whole_seconds
    raise ValueError(f"expected seconds or H:MM:SS, got {cell!r:.60}")


def moment(cell: str, notation: Notation) -> datetime:
    """Read an event's time: a date, a date and time, or a Unix time such as `1741111202` or `1741111202500`."""
    if cell[0] == "1" and (unix_time := _UNIX_TIME.fullmatch(cell)):
        fraction = unix_time["fraction"] or unix_time["smaller_units"]
        microsecond = int(fraction.ljust(6, "0")[:6])
        return datetime.fromtimestamp(int(unix_time["seconds"]), UTC).replace(microsecond=microsecond)
    time = notation.moment(cell)
    if not FIRST_YEAR <= time.year <= LAST_YEAR:
        raise ValueError(f"must be in the years {FIRST_YEAR} to {LAST_YEAR}")
    return time


def localize(wall_time: datetime, time_zone: tzinfo, repeated_hour: RepeatedHour | None) -> datetime:
    """Give a naive time its zone. One that clocks skip is refused, and one that they repeat needs `repeated_hour`."""
    first = wall_time.replace(tzinfo=time_zone)
    second = wall_time.replace(tzinfo=time_zone, fold=1)
    if first.utcoffset() == second.utcoffset():
        return first
    if first.timestamp() > second.timestamp():
        raise ValueError(f"clocks in {time_zone} skip {wall_time}: is that the file's time zone?")
    if repeated_hour is None:
        message = f"clocks in {time_zone} show {wall_time} twice: add its offset"
        raise Ambiguous(message, "--repeated-hour first|second")
    return first if repeated_hour == "first" else second


def attribute_value(cell: str, attribute: Attribute, notation: Notation) -> object:
    """Read a cell as the type that a tariff declares for an attribute. An allowed name gets the tariff's spelling."""
    if attribute.type == "flag":
        return notation.flag(cell)
    if attribute.type == "integer":
        return notation.whole(cell)
    if attribute.type == "date":
        return str(notation.day(cell))
    if attribute.type == "number":
        number = percent(cell, notation)
        if number == number.to_integral_value():
            return int(number)
        return f"{number.normalize():f}"
    spellings = {allowed.casefold(): allowed for allowed in attribute.allowed.split("|")}
    value = text(cell)
    if attribute.type == "list":
        return [spellings.get(item.casefold(), item) for item in _LIST_SEPARATOR.split(value)]
    return spellings.get(value.casefold(), value)
