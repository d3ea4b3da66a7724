"""Rate decks: a price and increments for each telephone prefix, of which a call takes the longest that matches."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from tollbook.domain.tariff.conditions import Terms
from tollbook.domain.tariff.prefix_tables import PrefixTable

#: The fact that names a call's destination, and the one that carries its row's rate to the element that it prices.
DESTINATION = "destination"
DECK_RATE = "deck rate"
#: What a row has in place of a rate, where its calls wait: they are blocked, or the deck only says what comes later.
BLOCKED = "blocked"
NOT_YET_PRICED = "not yet priced"

DeckColumn = Literal[
    "prefix",
    "country_code",
    "area_code",
    "destination",
    "rate",
    "currency",
    "increments",
    "initial_seconds",
    "increment_seconds",
    "from",
    "until",
    "status",
]
_ROW_SEPARATOR = "\x1e"
_CELL_SEPARATOR = "\t"
_RATE_SEPARATOR = ", "


class Deck(Terms, frozen=True):
    """A rate deck, in which the longest prefix of the called number picks a call's row.

    `{file: a-z.xlsx, columns: {rate: Gold}, ignore: [Silver]}` takes the price of a minute from the column "Gold". The
    row gives the call its increments, the fact `destination`, and its price under the element whose `rate` is the file.

    - `file`, `sheet`: a CSV or Excel file of the pack and, in a workbook, the sheet to read.
    - `columns`: the file's heading for any column that is not recognized, as in `{rate: Gold}`.
    - `rates`: the heading of a rate column for each of several elements, as in `{interstate: Inter, in-state: Intra}`.
      The elements' conditions say which of them price a call.
    - `ignore`: the headings of the columns to pass over.
    - `dates`, `decimal`: the order of day and month in `03/04/2025`, and the decimal mark in `1,250`.
    """

    file: str
    columns: dict[DeckColumn, str] = {}
    ignore: tuple[str, ...] = ()
    sheet: str | None = None
    dates: Literal["mdy", "dmy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    rates: dict[str, str] = {}

    def __post_init__(self) -> None:
        if self.rates and "rate" in self.columns:
            raise ValueError("give either `rates`, or a `rate` in `columns`")
        if not all(re.fullmatch(r"[\w-]+", name) for name in self.rates):
            raise ValueError("in `rates`, the name of a charge has only letters, digits, `-` and `_`")


class CostRounding(Terms, frozen=True):
    """How the cost of each call is rounded: to so many decimal `places`, in a `direction`.

    With `{places: 4, direction: up}`, 7 seconds at 0.015 a minute come to 0.00175, and cost 0.0018.
    """

    places: Annotated[int, Meta(ge=0, le=10)]
    direction: Literal["up", "nearest", "down"] = "up"


class DeckRate(NamedTuple):
    """What a row says of its calls. Many prefixes share one. Increments of 0 leave them to the product's terms."""

    destination: str
    #: The price of a minute as digits, several as `rates_as_text` writes them, `BLOCKED` or `NOT_YET_PRICED`.
    rate: str
    initial_seconds: int
    increment_seconds: int

    @property
    def is_priced(self) -> bool:
        return self.rate not in (BLOCKED, NOT_YET_PRICED)

    @property
    def increments(self) -> str:
        """Such as `30/6`, or "" where it has none."""
        return f"{self.initial_seconds}/{self.increment_seconds}" if self.increment_seconds else ""


class DeckRow(NamedTuple):
    """A prefix's rate from `since` through `until`. The rows of one prefix never overlap."""

    since: date | None
    until: date | None
    terms: DeckRate


def rates_as_text(rate_by_element: dict[str, str]) -> str:
    """A row's rates for several elements, such as `interstate 0.004, intrastate 0.012`."""
    return _RATE_SEPARATOR.join(f"{name} {rate}" for name, rate in sorted(rate_by_element.items()))


def price_in(row_rate: str, element_name: str) -> Decimal:
    """An element's price of a minute, from a priced row's `rate`. A row with one rate names no element."""
    rate_by_element = {}
    for entry in row_rate.split(_RATE_SEPARATOR):
        name, _, rate = entry.rpartition(" ")
        rate_by_element[name] = rate
    return Decimal(rate_by_element.get(element_name) or rate_by_element[""])


def as_text(rows: Iterable[DeckRow]) -> str:
    """The rows of one prefix, as a prefix table stores them."""
    cells_by_row = ((row.since or "", row.until or "", *row.terms) for row in rows)
    return _ROW_SEPARATOR.join(_CELL_SEPARATOR.join(map(str, cells)) for cells in cells_by_row)


def rows_in(text: str) -> Iterator[DeckRow]:
    """The rows that `as_text` wrote."""
    for row in text.split(_ROW_SEPARATOR):
        since, until, destination, rate, initial, increment = row.split(_CELL_SEPARATOR)
        yield DeckRow(_day(since), _day(until), DeckRate(destination, rate, int(initial), int(increment)))


def destinations_in(table: PrefixTable) -> set[str]:
    """The destinations that a deck names, on any day."""
    texts = set(table.text_by_prefix().values())
    return {row.terms.destination for text in texts for row in rows_in(text)}


def _day(text: str) -> date | None:
    return date.fromisoformat(text) if text else None


@lru_cache(maxsize=1 << 17)
def rate_on(text: str, day: date) -> DeckRate | None:
    """What the rows of one prefix say on a day, if any is in force."""
    for since, until, terms in rows_in(text):
        if (since or day) <= day <= (until or day):
            return terms
    return None


class DeckOnDay:
    """Finds rows in a deck as it stands on one day."""

    def __init__(self, table: PrefixTable, day: date) -> None:
        self._table = table
        self._day = day

    @cached_property
    def _index(self) -> tuple[Callable[[str], str | None], list[int]]:
        """The deck is read when the first call needs it."""
        return self._table.text_by_prefix().get, self._table.lengths

    def find(self, digits: str) -> tuple[str, DeckRate | None]:
        """The longest prefix of a number in E.164 that has a row in force, and its rate."""
        text_of, lengths = self._index
        for length in lengths:
            prefix = digits[:length]
            text = text_of(prefix)
            if text is not None and (rate := rate_on(text, self._day)):
                return prefix, rate
        return "", None

    def rates_of_each(self, numbers: list[str]) -> list[DeckRate | None]:
        """The rate that `find` gives each of many numbers.

        It takes the longest prefix whatever its dates, and asks `find` only where that has no row in force.
        """
        text_of, lengths = self._index
        texts = []
        for digits in numbers:
            text = None
            for length in lengths:
                if text := text_of(digits[:length]):
                    break
            texts.append(text)
        rates = {text: rate_on(text, self._day) if text else None for text in set(texts)}
        return [rates[text] or self.find(digits)[1] for text, digits in zip(texts, numbers, strict=True)]
