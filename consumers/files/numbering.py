"""Loading a numbering table, which says where each telephone prefix is.

The table goes into the log as part of a tariff version, so that every replay has it.
"""

import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from unicodedata import normalize

from msgspec import Struct
from msgspec.structs import replace

from tollbook.consumers.files.layouts import FieldSource, Headings, Layout
from tollbook.domain.errors import NotFound, did_you_mean
from tollbook.domain.tariff.numbering import NUMBERING_TABLE, Place, numbering_table
from tollbook.domain.tariff.pack import Tariff, TariffVersions
from tollbook.formats.notation import Notation
from tollbook.formats.tables import column_name, read_table
from tollbook.formats.text import TextFile, UnreadableFile, damage_in
from tollbook.ledger import tariff_versions
from tollbook.ledger.entries import tariff_chain
from tollbook.ledger.store import Ledger

#: Each field, and the other headings that it has in the regulators' files and in vendors'.
_SYNONYMS = {
    "prefix": ("npa nxx", "npanxx"),
    "npa": ("npa id", "area code"),
    "nxx": ("co code", "co code (nxx)", "office code"),
    "state": ("province",),
    "lata": (),
    "exchange": ("rate center", "ratecenter", "rate centre", "exchange area"),
    "toll_free": (),
    "service": (),
}
#: The columns of NANPA's report of area codes, whose headings would mean something else in another file.
_AREA_CODE_REPORT = {"state": "location"}
#: What a regulator writes in place of a state for a code that has none.
_NO_STATE = "NANP AREA"
#: An area code, alone or with a central office code: `206`, `206555` or `206-555`.
_PREFIX = re.compile(r"(?P<area_code>[2-9][0-9]{2})[ -]?(?P<office_code>[2-9][0-9]{2})?")
_MAX_NAME_LENGTH = 100


class NumberingLoaded(Struct, frozen=True):
    """The outcome of loading a numbering table. `version` is the tariff's latest, after the load."""

    tariff: str
    prefixes: int
    version: int


def load_numbering(
    ledger: Ledger, path: Path, tariff: str, effective: date | None = None, columns: Mapping[str, str] | None = None
) -> NumberingLoaded:
    """Replace a tariff's numbering table from a date on, or for all dates. `columns` gives the column of any field.

    Each version that is in force from then on is published again with the table, so the rates of each date stay.
    """
    place_by_prefix = _read_numbering(path, columns or {})
    table = numbering_table(place_by_prefix)
    chain = tariff_chain(tariff)
    with ledger.appending([chain]) as appender:
        versions = ledger.tariff(tariff)
        if versions is None:
            _check_is_bundled(ledger, tariff)
            tariff_versions.take_bundled(appender, tariff)
            first_version = tariff_versions.as_version(tariff_versions.bundled_pack(tariff), 1, None)
            versions = TariffVersions((first_version,))
        packs = _packs_in_force_from(versions, effective or date.min)
        if any(pack.prefix_tables.get(NUMBERING_TABLE) != table for pack in packs.values()):
            for first_day, pack in packs.items():
                rate_tables = {name: rows for name, rows in pack.tables.items() if name != NUMBERING_TABLE}
                with_table = replace(
                    pack, tables=rate_tables, prefix_tables=pack.prefix_tables | {NUMBERING_TABLE: table}
                )
                number = appender.heads[chain][0] + 1
                since = None if first_day == date.min else first_day
                tariff_versions.add_version(appender, tariff_versions.as_version(with_table, number, since), path.name)
        return NumberingLoaded(tariff, len(place_by_prefix), appender.heads[chain][0])


def _check_is_bundled(ledger: Ledger, tariff: str) -> None:
    bundled = tariff_versions.bundled()
    if tariff not in bundled:
        published = [version.tariff.id for version in tariff_versions.published(ledger)]
        raise NotFound(f"there is no tariff {tariff!r}{did_you_mean(tariff, {*bundled, *published})}")


def _packs_in_force_from(versions: TariffVersions, start: date) -> dict[date, Tariff]:
    """The tariff as it stands on a day, and on each later day when a version takes effect."""
    effective_days = {version.effective for version in versions.published if version.effective}
    later_days = sorted(day for day in effective_days if day > start)
    return {day: versions.on(day) for day in [start, *later_days]}


def _read_numbering(path: Path, columns: Mapping[str, str]) -> dict[str, Place]:
    """Places by prefix, from CSV or a workbook. Other columns are ignored. One bad row refuses the file.

    A code with no place, such as one that is not assigned, is left out, so that its area code's row holds for it.
    """
    source = TextFile(path)
    expected_columns = Headings(_SYNONYMS).expected_columns(Layout(map=columns))
    table = read_table(source, expected_columns, has_unread_columns=True)
    field_sources = _field_sources(table.columns, columns)
    has_prefix = "prefix" in field_sources or "npa" in field_sources
    has_place = any(name in field_sources for name in Place._fields)
    if not (has_prefix and has_place):
        cause = f"a numbering table needs `prefix` (or `npa` and `nxx`), and one of {', '.join(Place._fields)}"
        raise UnreadableFile(f"{cause}: give --map FIELD=COLUMN", f"{source.name}:{table.header_line}")
    read_columns = [index for field_source in field_sources.values() for index in field_source.column_indexes]
    place_by_prefix: dict[str, Place] = {}
    line_by_prefix: dict[str, int] = {}
    for line, cells, problem in table.rows:
        problem = problem or damage_in(cells[index] for index in read_columns)
        if problem:
            raise UnreadableFile(problem, f"{source.name}:{line}")
        row = {name: field_source.text_in(cells) for name, field_source in field_sources.items()}
        try:
            place = _read_place(row, table.notation)
            if not any(place):
                continue
            prefix = _read_prefix(row)
        except ValueError as error:
            raise UnreadableFile(str(error), f"{source.name}:{line}") from None
        if prefix not in place_by_prefix:
            place_by_prefix[prefix] = place
            line_by_prefix[prefix] = line
        elif place_by_prefix[prefix] != place:
            cause = f"prefix {prefix} has another place on line {line_by_prefix[prefix]}"
            raise UnreadableFile(cause, f"{source.name}:{line}")
    if not place_by_prefix:
        raise UnreadableFile("the table has no rows", source.name)
    return place_by_prefix


def _field_sources(columns: list[str], mapped: Mapping[str, str]) -> dict[str, FieldSource]:
    """Each field's column: the one that the user names, or else the one with its name, or else a synonym."""
    usual = {name: name for name in _SYNONYMS}
    if "npa_id" in columns:
        usual |= _AREA_CODE_REPORT
    available = set(columns) - set(map(column_name, mapped.values()))
    chosen = {name: column for name, column in usual.items() if column in available}
    return Headings(_SYNONYMS).field_sources(columns, Layout(map={**chosen, **mapped}), None)


def _read_prefix(row: dict[str, str]) -> str:
    """A row's prefix, as bare digits."""
    written_prefix = row.get("prefix") or (row.get("npa", "") + row.get("nxx", ""))
    codes = _PREFIX.fullmatch(written_prefix)
    if not codes:
        raise ValueError(f"{written_prefix!r:.40} is not an area code, or an area code and office code such as 206555")
    return codes["area_code"] + (codes["office_code"] or "")


def _read_place(row: dict[str, str], notation: Notation) -> Place:
    if row.get("toll_free"):
        toll_free = notation.flag(row["toll_free"])
    else:
        toll_free = column_name(row.get("service", "")) == "toll_free"
    state, lata, exchange = (_read_name(row.get(column, "")) for column in ("state", "lata", "exchange"))
    return Place("" if state == _NO_STATE else state, lata, exchange, toll_free)


def _read_name(cell: str) -> str:
    name = normalize("NFKC", cell).upper()
    if not name.isprintable() or len(name) > _MAX_NAME_LENGTH:
        raise ValueError(f"a state, LATA or exchange is printable text of up to {_MAX_NAME_LENGTH} characters")
    return name
