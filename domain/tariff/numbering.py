"""A tariff's numbering table, which says where each North American prefix is."""

from collections.abc import Mapping
from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple

from tollbook.domain.tariff.pack import TariffPublished, TariffVersions
from tollbook.domain.tariff.prefix_tables import PrefixTable
from tollbook.domain.tariff.tables import Table

NUMBERING_TABLE = "numbering.csv"


class Place(NamedTuple):
    """Where the numbers with one prefix are. What the table does not say is ""."""

    state: str
    lata: str
    exchange: str
    toll_free: bool


#: Places by area code, or by area code and central office code.
Numbering = dict[str, Place]

#: The numbering tables that some versions have among their rate tables, converted, by the version's digest.
_converted: dict[str, PrefixTable] = {}
_MOST_CACHED = 8


def numbering_table(place_by_prefix: Mapping[str, Place]) -> PrefixTable:
    """Places as a tariff stores them."""
    return PrefixTable.of({prefix: _as_text(place) for prefix, place in place_by_prefix.items()})


def _as_text(place: Place) -> str:
    return "\t".join([place.state, place.lata, place.exchange, "toll-free" if place.toll_free else ""])


def numbering_table_on(versions: TariffVersions, day: date) -> PrefixTable | None:
    """The numbering table last published for a day. It outlives later versions of the tariff that have none."""
    for version in reversed(versions.published):
        is_yet_to_come = version.version > 1 and version.effective and version.effective > day
        if not is_yet_to_come and (table := numbering_table_of(version)):
            return table
    return None


def numbering_table_of(version: TariffPublished) -> PrefixTable | None:
    """The numbering table that a version has, in either of its stored forms."""
    if table := version.tariff.prefix_tables.get(NUMBERING_TABLE):
        return table
    if rows := version.tariff.tables.get(NUMBERING_TABLE):
        return _converted.get(version.digest) or _convert(version.digest, rows)
    return None


@lru_cache(maxsize=_MOST_CACHED)
def places_in(table: PrefixTable) -> Numbering:
    """A table's places, in a letter case in which they can be compared."""
    read_place = cache(_read_place)
    return {prefix: read_place(text) for prefix, text in table.text_by_prefix().items()}


def _read_place(text: str) -> Place:
    state, lata, exchange, toll_free = text.casefold().split("\t")
    return Place(state, lata, exchange, bool(toll_free))


def _convert(version_digest: str, table: Table) -> PrefixTable:
    """Read places from a rate table, as the first release stored them. Of two rows with a prefix, the first holds."""
    place_by_prefix: Numbering = {}
    for row in reversed(table.rows):
        state, lata, exchange, toll_free = (" ".join(row.when.get(column, "").split()) for column in Place._fields)
        place = Place(state, lata, exchange, toll_free.casefold() == "true")
        prefixes = filter(str.isdigit, row.when.get("prefix", "").split("|"))
        place_by_prefix.update(dict.fromkeys(prefixes, place))
    if len(_converted) >= _MOST_CACHED:
        _converted.clear()
    converted = _converted[version_digest] = numbering_table(place_by_prefix)
    return converted
