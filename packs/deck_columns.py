"""Finding the columns of a rate deck under the headings that carriers give them."""

import re

from tollbook.domain.errors import did_you_mean
from tollbook.domain.tariff.decks import Deck, DeckColumn
from tollbook.formats.tables import column_name

#: Each column's usual headings, without their punctuation or a unit.
_HEADINGS: dict[DeckColumn, str] = {
    "prefix": "prefix, prefixes, code, codes, dial code, dial codes, dialcode, dialing code, dialling code, "
    "dial prefix, destination code, e164, npanxx, npa nxx",
    "country_code": "country code, cc, npa",
    "area_code": "area code, area codes, city code, city codes, breakout code, nxx",
    "destination": "destination, destination name, description, name, breakout, route",
    "rate": "rate, price, cost, new rate, new price, a minute",
    "currency": "currency",
    "increments": "increments, billing, billing increments, billing terms, intervals, rounding, pulse",
    "initial_seconds": "initial, initial increment, initial interval, first, first increment, first interval, "
    "interval 1, minimum, minimum duration, min duration",
    "increment_seconds": "increment, billing increment, interval, then by, next increment, next interval, interval n, "
    "subsequent, subsequent increment, additional increment",
    "from": "from, effective, effective date, effective from, eff date, valid from, start date, date",
    "until": "until, end date, valid to, valid until, effective to, effective until",
    "status": "status, change, change type, indicator, action",
}
_COLUMN_BY_HEADING = {heading: column for column, headings in _HEADINGS.items() for heading in headings.split(", ")}
#: The headings of North America's codes, which lack its country code.
_NORTH_AMERICAN = ("npa", "npanxx", "npa nxx")
#: Headings that bear on no price. A `country` stands in for a missing destination.
_REMARKS = {
    *("country", "country name", "iso", "region", "state", "lata", "ocn", "type"),
    *("comment", "comments", "note", "notes", "remark", "remarks", "old rate", "previous rate"),
}
#: The units that a heading may end with. A rate in euros, or by the second, is not understood.
_RATE_UNITS = r"(?: (?:in|us|usd|per|min|minute))*"
_SECONDS_UNITS = r"(?: (?:in|s|sec|secs|seconds))*"


def expected_headings(deck: Deck) -> set[str]:
    """The headings by which a deck's header is told from the titles above it."""
    return set(map(column_name, [*_COLUMN_BY_HEADING, *deck.columns.values(), *deck.rates.values()]))


def find_columns(headings: list[str], deck: Deck) -> dict[DeckColumn, int]:
    """The index of each column. Of several `rates`, the first is the `rate`.

    Raises `ValueError` for a heading that is not understood, since it may hold a price.
    """
    named_headings = [*deck.columns.values(), *deck.rates.values(), *deck.ignore]
    for named in named_headings:
        if column_name(named) not in headings:
            raise ValueError(f"there is no column {named!r}{did_you_mean(column_name(named), headings)}")
    columns = {column: headings.index(column_name(heading)) for column, heading in deck.columns.items()}
    if deck.rates:
        columns["rate"] = min(rate_columns(headings, deck).values())
    settled = set(map(column_name, named_headings))
    unknown = []
    for index, heading in enumerate(headings):
        if heading in settled or _plain(heading) in _REMARKS:
            continue
        column = _COLUMN_BY_HEADING.get(_words(heading)) or _COLUMN_BY_HEADING.get(_plain(heading))
        if column is None or column in columns:
            unknown.append(heading)
        else:
            columns[column] = index
    if unknown:
        advice = f"name each in the deck's `columns`, as one of {', '.join(_HEADINGS)}, or list it in `ignore`"
        advice += "; several prices go in its `rates`"
        raise ValueError(f"cannot tell what to do with the column {', '.join(map(repr, unknown))}: {advice}")
    if "country" in headings and "country" not in settled:
        columns.setdefault("destination", headings.index("country"))
    _check_together(columns)
    return columns


def rate_columns(headings: list[str], deck: Deck) -> dict[str, int]:
    """The index of each element's column, in a deck that has several `rates`."""
    return {name: headings.index(column_name(heading)) for name, heading in deck.rates.items()}


def is_north_american(heading: str) -> bool:
    return _words(heading) in _NORTH_AMERICAN


def _check_together(columns: dict[DeckColumn, int]) -> None:
    if "rate" not in columns or not columns.keys() & {"prefix", "country_code"}:
        raise ValueError("a deck needs a `rate`, and a `prefix` or a `country_code`: name them in its `columns`")
    if "prefix" in columns and columns.keys() & {"country_code", "area_code"}:
        advice = "`ignore` the codes if the prefix is whole, or else name it in `columns` as the `area_code`"
        raise ValueError(f"there is both a prefix and a country or area code: {advice}")
    if "increments" in columns and columns.keys() & {"initial_seconds", "increment_seconds"}:
        raise ValueError("the increments are in two places: `ignore` one")


def _words(heading: str) -> str:
    return " ".join(re.findall(r"\w+|[€£¥¢%]", heading.replace("_", " ").replace("e.164", "e164")))


def _plain(heading: str) -> str:
    """A heading without its unit: `Rate (USD/min)` is `rate`."""
    words = _words(heading)
    is_a_rate = re.search("rate|price|cost", words)
    return re.sub(f"{_RATE_UNITS if is_a_rate else _SECONDS_UNITS}$", "", words, count=1)
