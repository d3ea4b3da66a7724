"""Reading a rate deck from CSV or Excel, as carriers send them. Cells repeat, so each distinct one is read once."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import cache
from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar
from unicodedata import normalize

from tollbook.domain.calendar import DAY
from tollbook.domain.errors import did_you_mean
from tollbook.domain.tariff.decks import (
    BLOCKED,
    NOT_YET_PRICED,
    Deck,
    DeckColumn,
    DeckRate,
    DeckRow,
    as_text,
    rates_as_text,
)
from tollbook.domain.tariff.pack import Tariff
from tollbook.domain.tariff.prefix_tables import PrefixTable
from tollbook.domain.tariff.usage import LONGEST_INCREMENT_SECONDS
from tollbook.formats.notation import Ambiguous, Notation, NumericCell
from tollbook.formats.tables import NoHeader, Table, read_table
from tollbook.formats.text import DamagedCell, TextFile, damage_in
from tollbook.formats.yaml_documents import Document, place_of
from tollbook.packs import deck_columns
from tollbook.packs.errors import InvalidPack
from tollbook.packs.rate_tables import TABLE_SUFFIXES, read_date, read_price

MAX_PREFIXES = 2_000_000
_MAX_PREFIXES_IN_A_RANGE = 10_000
_MAX_DESTINATION_LENGTH = 200
_LONGEST_COUNTRY_CODE = 3
T = TypeVar("T")

#: What a row's status says of its prefix. One that is `continued` had a price before the row's date.
_Status = Literal["new", "continued", "blocked", "removed"]
_STATUS_WORDS: dict[_Status, str] = {
    "new": ", new, new code, added, add, active, open",
    "continued": "increase, increased, decrease, decreased, up, down, change, changed, no change, unchanged, same, "
    "current, pending increase, pending decrease",
    "blocked": "blocked, block, barred",
    "removed": "removed, remove, deleted, delete, closed, discontinued",
}
_STATUS_BY_WORD = {word: status for status, words in _STATUS_WORDS.items() for word in words.split(", ")}

_is_prefix = re.compile(r"[1-9][0-9]{0,14}").fullmatch
_CODE_SEPARATOR = re.compile(r"[,;|/\n]")
_CODE_PUNCTUATION = re.compile(r"[\s()+'-]")
#: Two codes of one length with a dash between them, such as `4471-4475`.
_RANGE = re.compile(r"\+?([0-9]+) ?[-\N{EN DASH}] ?\+?([0-9]+)")
_WITH_THOUSANDS = re.compile(r"[0-9]{1,3}(?:,[0-9]{3})+")
_INCREMENTS = re.compile(r"([0-9]+) ?s? ?[/+:x-] ?([0-9]+) ?s?")


class _Listing(NamedTuple):
    """A row as the file lists it. `text` is how it is stored where it is its prefix's only one."""

    row: DeckRow
    status: _Status
    text: str


def read_decks(folder: Path, tariff: Tariff, document: Document) -> dict[str, PrefixTable]:
    """Return the decks that a pack's products name, by file name."""
    files = {file.name: file for file in folder.iterdir() if file.suffix in TABLE_SUFFIXES}
    decks: dict[str, Deck] = {}
    without_own_increments = set()
    for name, product in tariff.products.items():
        if not (product.usage and (deck := product.usage.deck)):
            continue
        written = document["products"][name]["usage"]["per_call"]
        place = f"{place_of(written['deck']['file'])}: products.{name}.usage.per_call.deck"
        if deck.file not in files:
            raise InvalidPack(f"{place}: there is no .csv or .xlsx file {deck.file!r}{did_you_mean(deck.file, files)}")
        if decks.setdefault(deck.file, deck) != deck:
            raise InvalidPack(f"{place}: another product reads {deck.file} in another way: give each its own copy")
        if not written.keys() & {"initial_seconds", "increment_seconds"}:
            without_own_increments.add(deck.file)
    return {
        name: _read_deck(files[name], deck, needs_increments=name in without_own_increments)
        for name, deck in decks.items()
    }


def _read_deck(file: Path, deck: Deck, *, needs_increments: bool) -> PrefixTable:
    """Return a deck, or raise `InvalidPack` with the line of every row that is bad or repeats another."""
    notation = Notation(decimal=deck.decimal, dates=deck.dates)
    headings = deck_columns.expected_headings(deck)
    try:
        table = read_table(TextFile(file), headings, notation, deck.sheet, has_unread_columns=True)
    except NoHeader:
        raise InvalidPack(f"{file}: found no header with a prefix and a rate: name them in `columns`") from None
    try:
        reader = _RowReader(table, deck, needs_increments=needs_increments)
    except ValueError as error:
        raise InvalidPack(f"{file}:{table.header_line}: {error}") from None

    first_listings: dict[str, tuple[int, _Listing]] = {}
    repeated: dict[str, list[tuple[int, _Listing]]] = {}
    problems = []
    for line, cells, problem in table.rows:
        try:
            if not problem and DamagedCell in map(type, cells):
                problem = reader.damage(cells)
            if problem:
                raise ValueError(problem)
            listed = line, reader.listing(cells)
            for prefix in reader.prefixes(cells):
                first = first_listings.setdefault(prefix, listed)
                if first is not listed:
                    repeated.setdefault(prefix, [first]).append(listed)
        except ValueError as error:
            problems.append(f"{file}:{line}: {error}")
        if len(first_listings) > MAX_PREFIXES:
            raise InvalidPack(f"{file}:{line}: over the limit of {MAX_PREFIXES:,} prefixes")

    text_by_prefix = {prefix: listing.text for prefix, (_, listing) in first_listings.items() if listing.text}
    for prefix, listings in repeated.items():
        listings.sort(key=lambda listed: listed[1].row.since or date.min)
        problems += [f"{file}:{line}: prefix {prefix} {clash}" for line, clash in _clashes(listings)]
        if text := as_text(_in_succession([listing for _, listing in listings])):
            text_by_prefix[prefix] = text
    if problems:
        raise InvalidPack(*problems)
    if not text_by_prefix:
        raise InvalidPack(f"{file}:{table.header_line}: the deck has a header and no rows")
    return PrefixTable.of(text_by_prefix, tuple(sorted(reader.change_days)))


def _clashes(listings: list[tuple[int, _Listing]]) -> Iterator[tuple[int, str]]:
    """The line of each of a prefix's rows that starts before the one before it is over, and what to say of it."""
    for (earlier_line, earlier), (line, later) in pairwise(listings):
        if earlier.row.since == later.row.since:
            yield line, f"is also on line {earlier_line}: remove one, or give them different dates"
        elif earlier.row.until and later.row.since and later.row.since <= earlier.row.until:
            yield line, f"is priced through {earlier.row.until} on line {earlier_line}"


def _in_succession(listings: list[_Listing]) -> Iterator[DeckRow]:
    """A prefix's rows, from its listings in order of their dates. Each lasts until the next begins."""
    (first_day, _, first_terms), first_status, _ = listings[0]
    if first_day and first_status == "continued":
        # The prefix had a price of its own before, so a shorter prefix must not stand in for it.
        yield DeckRow(None, first_day - DAY, first_terms._replace(rate=NOT_YET_PRICED))
    elif first_day and first_status in ("blocked", "removed"):
        yield DeckRow(None, first_day - DAY, first_terms)
    next_days = [listing.row.since for listing in listings[1:]]
    for (row, status, _), next_day in zip(listings, [*next_days, None], strict=True):
        until = row.until or (next_day - DAY if next_day else None)
        if status == "blocked":
            yield DeckRow(row.since, until, row.terms._replace(rate=BLOCKED))
        elif status != "removed":
            yield DeckRow(row.since, until, row.terms)


class _RowReader:
    """Reads the rows of one deck. Its methods raise `ValueError` with the column and the cause."""

    def __init__(self, table: Table, deck: Deck, *, needs_increments: bool) -> None:
        columns = deck_columns.find_columns(table.columns, deck)
        rate_indexes = deck_columns.rate_columns(table.columns, deck)
        self._rated_elements = list(rate_indexes)
        self._indexes = [*columns.values(), *rate_indexes.values()]
        self._notation = table.notation
        self._needs_increments = needs_increments
        if needs_increments and not columns.keys() & {"increments", "initial_seconds", "increment_seconds"}:
            raise ValueError("the deck has no increments: give `initial_seconds` and `increment_seconds` in `per_call`")
        self._has_whole_prefixes = "prefix" in columns
        self._code_index = columns.pop("prefix" if self._has_whole_prefixes else "country_code")
        self._area_index = columns.pop("area_code", None)
        self._is_north_american = deck_columns.is_north_american(table.columns[self._code_index])
        self._columns = list(columns)
        # A row's cells for `_columns`, and then those of all its rates.
        self._cells_of = itemgetter(*columns.values(), *(rate_indexes.values() or [columns["rate"]]))
        self._listings: dict[tuple[str, ...], _Listing] = {}
        self._rate = cache(self._read_rate)
        self._date = cache(self._read_date)
        self._increments = cache(self._read_increments)
        self.change_days: set[date] = set()

    def damage(self, cells: list[str]) -> str:
        """The problem of a damaged cell, unless it is in a column that does not count."""
        return damage_in(cells[index] for index in self._indexes)

    def prefixes(self, cells: list[str]) -> list[str]:
        """A row's prefixes in E.164, without the `+`."""
        cell = cells[self._code_index]
        if self._area_index is None and not self._is_north_american and _is_prefix(cell):
            return [str(cell)]
        prefixes = [re.sub("^(?:00|011)", "", code) for code in self._codes(cell, _LONGEST_COUNTRY_CODE)]
        if self._area_index is not None and (area_cell := cells[self._area_index]):
            prefixes = [country + area for country in prefixes for area in self._codes(area_cell, 0)]
        if self._is_north_american:
            prefixes = [prefix if prefix.startswith("1") else f"1{prefix}" for prefix in prefixes]
        if not (prefixes and all(map(_is_prefix, prefixes))):
            raise ValueError(f"prefix: expected a country code and up to 15 digits in all, got {cell!r:.60}")
        if len(set(prefixes)) < len(prefixes):
            raise ValueError(f"prefix: one is listed twice in {cell!r:.60}")
        return prefixes

    def _codes(self, cell: str, country_digits: int) -> list[str]:
        """The codes that a cell lists, as bare digits. Up to `country_digits` before a dash may be a country's code."""
        if cell.isascii() and cell.isdigit():
            return [cell]
        if re.fullmatch(r"[0-9.,]+[eE]\+?[0-9]+", cell):
            raise ValueError(f"prefix: a spreadsheet has cut digits from {cell!r:.60}: format the column as text")
        # Countries and areas are often listed as `207,208`. A whole prefix may as well be 207208, with its thousands.
        if _WITH_THOUSANDS.fullmatch(cell) and (self._has_whole_prefixes or cell.index(",") < 3):
            raise ValueError(f"prefix: {cell!r:.60} could be one number or several: drop the commas, or use `;`")
        codes = []
        for written in filter(None, map(str.strip, _CODE_SEPARATOR.split(cell))):
            ends = _RANGE.fullmatch(written)
            if ends and len(ends[1]) == len(ends[2]) and not self._is_north_american:
                codes += _codes_in_range(ends[1], ends[2], country_digits)
            else:
                codes.append(_CODE_PUNCTUATION.sub("", re.sub(r"(?<=[0-9])\.0+$", "", written)))
        if not all(code.isascii() and code.isdigit() for code in codes):
            raise ValueError(f"prefix: expected digits, got {cell!r:.60}")
        return codes

    def listing(self, cells: list[str]) -> _Listing:
        """All that a row says, but for its prefixes."""
        terms_cells = self._cells_of(cells)
        listing = self._listings.get(terms_cells)
        if listing is None:
            by_column = dict(zip(self._columns, terms_cells, strict=False))
            listing = self._read_listing(by_column, rate_cells=terms_cells[len(self._columns) :])
            self._listings[terms_cells] = listing
        return listing

    def _read_listing(self, cells: dict[DeckColumn, str], rate_cells: tuple[str, ...]) -> _Listing:
        status = _STATUS_BY_WORD.get(cells.get("status", "").casefold())
        if status is None:
            raise ValueError(f"status: {cells['status']!r:.60} is not new, increase, unchanged, blocked, removed, etc.")
        if cells.get("currency", "").upper() not in ("", "USD", "$", "US$"):
            raise ValueError(f"currency: bills are in dollars, and not in {cells['currency']!r:.60}")
        destination = " ".join(normalize("NFC", cells.get("destination", "")).split())
        if len(destination) > _MAX_DESTINATION_LENGTH or not destination.isprintable():
            raise ValueError(f"destination: expected printable text of up to {_MAX_DESTINATION_LENGTH} characters")
        since = self._date("from", cells.get("from", ""))
        until = self._date("until", cells.get("until", ""))
        if since and until and until < since:
            raise ValueError(f"until: {until} is before {since}")
        if status == "removed" and until:
            status = "new"  # It is in force through its last day.

        status_in_place_of_rate = _STATUS_BY_WORD.get(cells["rate"].casefold())
        if status_in_place_of_rate in ("blocked", "removed"):
            status = status_in_place_of_rate
        has_no_rate = status in ("blocked", "removed") and (status_in_place_of_rate or not cells["rate"].strip("0.-"))
        if has_no_rate:
            terms = DeckRate(destination, NOT_YET_PRICED, 0, 0)
        else:
            increment_cell = cells.get("increments") or cells.get("increment_seconds", "")
            increments = self._increments(cells.get("initial_seconds", ""), increment_cell)
            terms = DeckRate(destination, self._rates(rate_cells), *increments)
        row = DeckRow(since, until, terms)
        rows = [row] if status == "new" else _in_succession([_Listing(row, status, "")])
        return _Listing(row, status, as_text(rows))

    def _rates(self, cells: tuple[str, ...]) -> str:
        if not self._rated_elements:
            return self._rate(cells[0])
        return rates_as_text(dict(zip(self._rated_elements, map(self._rate, cells), strict=True)))

    def _read_rate(self, cell: str) -> str:
        if not isinstance(cell, NumericCell) and re.search("[€£¥]|EUR|GBP", cell):
            raise ValueError(f"rate: bills are in dollars, got {cell!r:.60}")
        price = self._read("rate", read_price, cell)
        if price is None or price < 0:
            raise ValueError(f"rate: expected the price of a minute, or `blocked`, got {cell!r:.60}")
        return format(price, "f")

    def _read_date(self, column: DeckColumn, cell: str) -> date | None:
        if not cell:
            return None
        day = self._read(column, read_date, cell)
        self.change_days.add(day + DAY if column == "until" else day)
        return day

    def _read(self, column: DeckColumn, read: Callable[[str, Notation], T], cell: str) -> T:
        try:
            return read(cell, self._notation)
        except Ambiguous as error:
            setting = error.option.removeprefix("--").replace(" ", ": ")
            raise ValueError(f"{column}: {error}, or give the deck `{setting}`") from None
        except ValueError as error:
            raise ValueError(f"{column}: {error}") from None

    def _read_increments(self, initial_cell: str, increment_cell: str) -> tuple[int, int]:
        """The first and the further seconds, from two cells or from one such as `30/6`. A lone increment is both."""
        if not (initial_cell or increment_cell or self._needs_increments):
            return 0, 0
        both = None if initial_cell else _INCREMENTS.fullmatch(increment_cell)
        written = both.groups() if both else (initial_cell or increment_cell, increment_cell)
        try:
            initial, increment = map(self._notation.whole, written)
        except ValueError:
            initial = increment = 0
        initial = initial or increment
        if not (0 < initial <= LONGEST_INCREMENT_SECONDS and 0 < increment <= LONGEST_INCREMENT_SECONDS):
            shown = "/".join(filter(None, [initial_cell, increment_cell]))
            raise ValueError(f"increments: expected the first and the further seconds, such as 30/6, got {shown!r:.60}")
        return initial, increment


def _codes_in_range(first: str, last: str, country_digits: int) -> list[str]:
    """The codes from one through another. But `20-22` may be one code, of a country and an area."""
    if len(first) <= country_digits or not 0 < int(last) - int(first) < _MAX_PREFIXES_IN_A_RANGE:
        raise ValueError(f"prefix: {first}-{last} could be one code or a range: drop the dash, or list the codes")
    return [str(code).zfill(len(first)) for code in range(int(first), int(last) + 1)]
