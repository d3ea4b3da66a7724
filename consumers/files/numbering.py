"""Loading a numbering table. It goes into the log as part of a tariff version, so that every replay has it."""

import re
from collections import defaultdict
from datetime import date
from pathlib import Path
from unicodedata import normalize

from msgspec import Struct
from msgspec.structs import replace

from tollbook.domain.errors import NotFound, did_you_mean
from tollbook.domain.rules.usage.numbers import TABLE, Place
from tollbook.domain.tariff.pack import TariffVersions
from tollbook.domain.tariff.tables import Row, Table
from tollbook.formats.tables import read_table
from tollbook.formats.text import TextFile, UnreadableFile
from tollbook.ledger import tariff_versions
from tollbook.ledger.entries import tariff_chain
from tollbook.ledger.store import Ledger

#: Other headings that numbering data commonly has.
_SPELLINGS = {"npanxx": "prefix", "npa_nxx": "prefix", "rate_center": "exchange", "ratecenter": "exchange"}
_PREFIX = re.compile(r"([2-9][0-9]{2})[ -]?([2-9][0-9]{2})?")
_MAX_NAME = 100


class NumberingLoaded(Struct, frozen=True):
    """`version` is the tariff's latest, after the load."""

    tariff: str
    prefixes: int
    version: int


def load_numbering(ledger: Ledger, path: Path, tariff: str, effective: date | None = None) -> NumberingLoaded:
    """Replace a tariff's numbering table from a date on, or for all dates. Its rates stay as they are on each date."""
    places = _read_numbering(path)
    prefixes = defaultdict(list)
    for prefix, place in sorted(places.items()):
        prefixes[place].append(prefix)
    table = Table([Row({"prefix": "|".join(each), **_cells(place)}) for place, each in prefixes.items()])
    chain = tariff_chain(tariff)
    with ledger.appending([chain]) as appender:
        versions = ledger.tariff(tariff)
        if versions is None:
            if tariff not in tariff_versions.bundled():
                known = {*tariff_versions.bundled(), *(each.tariff.id for each in tariff_versions.published(ledger))}
                raise NotFound(f"there is no tariff {tariff!r}{did_you_mean(tariff, known)}")
            tariff_versions.take_bundled(appender, tariff)
            versions = TariffVersions((tariff_versions.as_version(tariff_versions.bundled_pack(tariff), 1, None),))
        first = effective or date.min
        later = {each.effective for each in versions.published if each.effective and each.effective > first}
        current = {day: versions.on(day) for day in sorted({first, *later})}
        if any(pack.tables.get(TABLE) != table for pack in current.values()):
            for day, pack in current.items():
                numbered, since = replace(pack, tables=pack.tables | {TABLE: table}), day if day > date.min else None
                appender.add(
                    chain, tariff_versions.as_version(numbered, appender.heads[chain][0] + 1, since), path.name
                )
        return NumberingLoaded(tariff, len(places), appender.heads[chain][0])


def _cells(place: Place) -> dict[str, str]:
    return {name: "true" if value is True else value for name, value in place._asdict().items() if value}


def _read_numbering(path: Path) -> dict[str, Place]:
    """Places by prefix, from CSV or a workbook. Other columns are ignored. One bad row refuses the file."""
    source = TextFile(path)
    table = read_table(source, {"prefix", "npa", "nxx", *Place._fields, *_SPELLINGS})
    columns = [_SPELLINGS.get(name, name) for name in table.columns]
    if not ({"prefix", "npa"} & {*columns} and {*Place._fields} & {*columns}):
        raise UnreadableFile(
            f"{source.name}:{table.header_line}: a numbering table needs `prefix` (or `npa` and `nxx`), "
            f"and one of {', '.join(Place._fields)}"
        )
    places: dict[str, Place] = {}
    lines: dict[str, int] = {}
    for line, cells, problem in table.rows:
        try:
            if problem:
                raise ValueError(problem)
            row = {name: cell.strip() for name, cell in zip(columns, cells, strict=True)}
            prefix, place = _entry(row, bool(row.get("toll_free")) and table.notation.flag(row["toll_free"]))
            if places.setdefault(prefix, place) != place:
                raise ValueError(f"prefix {prefix} has another place on line {lines[prefix]}")
            lines.setdefault(prefix, line)
        except ValueError as error:
            raise UnreadableFile(f"{source.name}:{line}: {error}") from None
    if not places:
        raise UnreadableFile(f"{source.name}: the table has no rows")
    return places


def _entry(row: dict[str, str], toll_free: bool) -> tuple[str, Place]:
    given = row.get("prefix") or row.get("npa", "") + row.get("nxx", "")
    parts = _PREFIX.fullmatch(given)
    if not parts:
        raise ValueError(f"{given!r:.40} is not an area code, or an area code and office code such as 206555")
    names = [normalize("NFKC", row.get(name, "")).upper() for name in ("state", "lata", "exchange")]
    if not all(name.isprintable() and len(name) <= _MAX_NAME for name in names):
        raise ValueError(f"a state, LATA or exchange is printable text of up to {_MAX_NAME} characters")
    return parts[1] + (parts[2] or ""), Place(names[0], names[1], names[2], toll_free)
