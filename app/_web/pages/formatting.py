"""How the templates write amounts, dates, durations and links."""

from collections.abc import Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from urllib.parse import quote, urlencode

import orjson

from tollbook.domain.calendar import DAY
from tollbook.domain.money import from_cents
from tollbook.ledger.feeds.messages import cited_in

_NO_BREAK_SPACE = "\xa0"
_CONDITION_WORDS = {"true": "yes", "false": "no", "*": "any"}


def link(path: str, id: str = "", **parameters: object) -> str:
    """A URL: `path` with the quoted id in place of `{}`, and a query of the parameters that have a value."""
    url = path.replace("{}", quote(id, safe=""))
    query = query_string(parameters)
    return f"{url}?{query}" if query else url


def query_string(parameters: Mapping[str, object]) -> str:
    """The parameters that have a value, encoded for a URL."""
    given = {name: value for name, value in parameters.items() if value not in (None, "")}
    return urlencode({name: value.isoformat() if isinstance(value, date) else value for name, value in given.items()})


def _line_link(line: str) -> str:
    """The URL of a bill's page, open at one of its lines."""
    bill, _, ordinal = line.rpartition(".")
    return f"{link('/bills/{}', bill, line=ordinal)}#line-{ordinal}"


def _figure(value: Decimal | int | None) -> str:
    """A number with its thousands separated. Adding 0 takes the sign off a negative zero."""
    return "" if value is None else f"{Decimal(value) + 0:,f}"


def _dollars(amount: Decimal) -> str:
    sign = "-" if amount < 0 else ""
    return f"{sign}${abs(amount):,f}"


def _unbroken(text: str) -> str:
    return text.replace(" ", _NO_BREAK_SPACE)


def _day(day: date | None) -> str:
    return _unbroken(f"{day:%b} {day.day}, {day.year}") if day else ""


def _instant(time: datetime) -> str:
    """A time with its offset, as in `Mar 1, 2025 09:15 UTC-08:00`."""
    offset = f"{time:%z}"
    zone = "UTC" if offset in ("+0000", "") else f"UTC{offset[:3]}:{offset[3:5]}"
    return f"{_day(time)} {time:%H:%M}{_NO_BREAK_SPACE}{zone}"


def _days(start: date | None, end: date | None) -> str:
    """The days from `start` up to the day before `end`, as in `Mar 1 to Mar 31, 2025`."""
    if not (start and end):
        return ""
    last = end - DAY
    first = _unbroken(f"{start:%b} {start.day}") if start.year == last.year else _day(start)
    return f"{first} to {_day(last)}"


def _minutes(minutes: int | None) -> str:
    return "" if minutes is None else _unbroken(f"{minutes // 60:,} h {minutes % 60:02} min")


def _condition(cell: str) -> str:
    """A rate table's condition in words: `!1..5` is "not 1 to 5"."""
    if cell.startswith("!"):
        return f"not {_condition(cell[1:])}"
    if "|" in cell:
        return " or ".join(map(_condition, cell.split("|")))
    if ".." not in cell:
        return _CONDITION_WORDS.get(cell, cell)
    low, _, high = cell.partition("..")
    if low and high:
        return f"{low} to {high}"
    return f"up to {high}" if high else f"{low} or more"


def _cited_message(origin: str) -> str:
    return (cited_in(origin) or b"").hex()


FUNCTIONS = {"link": link, "line_link": _line_link, "days": _days, "today": lambda: datetime.now(UTC).date()}
FILTERS = {
    "figure": _figure,
    "dollars": _dollars,
    "cents": from_cents,
    "day": _day,
    "instant": _instant,
    "minutes": _minutes,
    "words": lambda name: (name or "").replace("_", " ").replace("-", " "),
    "sentence": lambda text: text[:1].upper() + text[1:],
    "condition": _condition,
    "cited_message": _cited_message,
    "pretty": lambda value: orjson.dumps(value, option=orjson.OPT_INDENT_2).decode(),
}
