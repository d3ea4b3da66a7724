"""Numbers, dates and flags as people and spreadsheets write them. What could mean two things is refused."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from typing import Literal

_MONTHS = "january february march april may june july august september october november december"
_FLAGS = dict.fromkeys(("true", "yes", "y", "t", "1", "x"), True) | dict.fromkeys(("false", "no", "n", "f", "0"), False)
_NUMBER = re.compile(
    r"([-+]?) ?(?:\$|USD|US\$)? ?([-+]?)([0-9.,' ]*[0-9]\.?)(?:[eE]([-+]?[0-9]{1,2}))? ?(?:\$|USD)?(-?)"
)
_WRITTEN = {
    ".": re.compile(r"([0-9]*|[1-9][0-9]{0,2}(?:[,' ][0-9]{3})+)(?:\.([0-9]*))?"),
    ",": re.compile(r"([0-9]*|[1-9][0-9]{0,2}(?:[.' ][0-9]{3})+)(?:,([0-9]+))?"),
}
_CLOCK = re.compile(
    r"(?:T|,? (?:at )?)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]{1,9}))?)? ?(?:([AP])\.?M\.?)?"
    r" ?(Z|UTC|GMT|[-+][0-9]{2}(?::?[0-5][0-9])?)?$"
)
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-9]{2}(Z|[-+][0-9]{2}:[0-5][0-9])?")


class Ambiguous(ValueError):
    """A value with two readings. `option` is the flag that settles it, where the command has one."""

    def __init__(self, message: str, option: str) -> None:
        super().__init__(message)
        self.option = option


class Exact(str):
    """The digits of a workbook's numeric cell, which no local custom has touched."""


@dataclass(frozen=True)
class Notation:
    """How a file writes its values. Each method raises `ValueError` with the cause.

    `semicolons` says that the file may come from where a point groups thousands.
    """

    decimal: Literal["point", "comma"] | None = None
    dates: Literal["mdy", "dmy"] | None = None
    semicolons: bool = False

    def number(self, cell: str, *, whole: bool = False) -> Decimal:
        """Such as `$1,234.50`, `1.234,50`, `(12.00)` or `1E-05`."""
        if isinstance(cell, Exact) or (cell.isascii() and cell.isdigit()):
            return Decimal(cell)
        text = " ".join(cell.split()).replace("\N{MINUS SIGN}", "-").replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
        text, bracketed = re.subn(r"^(\$?) ?\( ?(.*?) ?\)$", r"\1\2", text[:101])
        found = _NUMBER.fullmatch(text) if len(cell) <= 100 else None
        signs = "-" * bracketed + found[1] + found[2] + found[5] if found else ""
        readings = {}
        for mark in {"point": ".", "comma": ",", None: ".,"}[self.decimal]:
            if found and len(signs) < 2 and (parts := _WRITTEN[mark].fullmatch(found[3].strip())):
                digits = re.sub("[^0-9]", "", parts[1]) or "0"
                readings[mark] = Decimal(f"{signs}{digits}.{parts[2] or ''}e{found[4] or 0}")
        if not readings:
            custom = f" with a decimal {self.decimal}" if self.decimal else ""
            raise ValueError(f"expected a number{custom}, got {cell!r:.60}")
        if len(set(readings.values())) == 1:
            return readings.popitem()[1]
        if not self.semicolons and ("." in text or "$" in text or whole):
            return readings["."]
        small, large = sorted(readings.values(), key=abs)
        raise Ambiguous(f"{cell!r} could be {large} or {small}: write {large} or {small}0", "--decimal point|comma")

    def whole(self, cell: str) -> int:
        if len(cell) <= 18 and cell.isascii() and cell.isdigit():
            return int(cell)
        number = self.number(cell, whole=True)
        if number != number.to_integral_value() or number.adjusted() > 17:
            raise ValueError(f"expected a whole number of up to 18 digits, got {cell!r:.60}")
        return int(number)

    def flag(self, cell: str) -> bool:
        if cell.casefold() not in _FLAGS:
            raise ValueError(f"expected yes or no, got {cell!r:.60}")
        return _FLAGS[cell.casefold()]

    def day(self, cell: str) -> date:
        """Such as `2025-03-17`, `3/17/25`, `17.03.2025` or `March 17, 2025`, with no time of day but midnight."""
        moment = self.moment(cell)
        if moment.time() != time():
            raise ValueError(f"expected a date with no time of day, got {cell!r:.60}")
        return moment.date()

    def moment(self, cell: str) -> datetime:
        """A date, and perhaps a time and an offset. It is naive where the cell has no offset."""
        try:
            if _ISO.fullmatch(cell):
                return datetime.fromisoformat(cell)
            text = " ".join(cell[:100].upper().split())
            clock = _CLOCK.search(text)
            day = self._date(text[: clock.start()] if clock else text)
            return datetime.combine(day, _time(*clock.groups()) if clock else time())
        except Ambiguous:
            raise
        except ValueError:
            if re.fullmatch(r"[2-7][0-9]{4}([.,][0-9]+)?", cell):
                raise ValueError(
                    f"{cell!r:.60} looks like a spreadsheet's count of days: format it as a date"
                ) from None
            order = f" in the order {self.dates}" if self.dates else ""
            raise ValueError(
                f"expected a date{order}, such as 2025-03-17 or 2025-03-17 14:30, got {cell!r:.60}"
            ) from None

    def _date(self, text: str) -> date:
        if re.fullmatch(r"[0-9]{8}", text):
            return date.fromisoformat(text)
        text = re.sub(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? |(?<=[0-9])(ST|ND|RD|TH)\b", "", text)
        first, second, last = re.split(r"[-/.,] ?| ", text.replace(".,", ","))
        if re.fullmatch(r"[0-9]{4}", first):
            return date(int(first), _month(second), _small(last))
        year = int(last) if re.fullmatch(r"[0-9]{4}", last) else 1970 + (_small(last) - 70) % 100
        if len(last) < 2:
            raise ValueError(text)
        if first.isalpha() or second.isalpha():
            month, day = (first, second) if first.isalpha() else (second, first)
            return date(year, _month(month), _small(day))
        one, two = _small(first), _small(second)
        if self.dates is None and one != two and max(one, two) <= 12:
            readings = f"{date(year, one, two)} or {date(year, two, one)}"
            raise Ambiguous(f"{text!r} could be {readings}: write it in that form", "--dates mdy|dmy")
        if self.dates is None and len(last) == 2 and len(first) == 2 and "-" in text:
            raise Ambiguous(f"{text!r} could start or end with its year: write all four digits", "--dates mdy|dmy")
        return date(year, two, one) if self.dates == "dmy" or (not self.dates and one > 12) else date(year, one, two)


def _small(digits: str) -> int:
    if not re.fullmatch(r"[0-9]{1,2}", digits):
        raise ValueError(digits)
    return int(digits)


def _month(text: str) -> int:
    names = (n for n, name in enumerate(_MONTHS.split(), 1) if len(text) >= 3 and name.startswith(text.lower()))
    return next(names, 0) or _small(text)


def _time(hour: str, minute: str, second: str | None, part: str | None, half: str | None, offset: str | None) -> time:
    if half and not 1 <= int(hour) <= 12:
        raise ValueError(hour)
    zone = UTC if offset else None
    if offset and offset[0] in "+-":
        minutes = int(offset[1:3]) * 60 + int(offset[3:].lstrip(":") or 0)
        zone = timezone(timedelta(minutes=-minutes if offset[0] == "-" else minutes))
    hours = int(hour) % 12 + 12 * (half == "P") if half else int(hour)
    return time(hours, int(minute), int(second or 0), int((part or "").ljust(6, "0")[:6]), zone)
