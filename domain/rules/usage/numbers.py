"""What two telephone numbers say about a call, by their form and by the tariff's numbering table."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from tollbook.domain.rules.usage.call_groups import FactPairs
from tollbook.domain.tariff.conditions import Value
from tollbook.domain.tariff.pack import TariffPublished, TariffVersions

NUMBERING_TABLE = "numbering.csv"
#: Matches a number of the North American Numbering Plan, however it is punctuated. The groups are its area code and
#: its central office code.
match_nanp_number = re.compile(r"(?:\+?1)?[ .(-]*([2-9][0-9]{2})[ .)-]*([2-9][0-9]{2})[ .-]*[0-9]{4}").fullmatch


class Place(NamedTuple):
    """Where the numbers with one prefix are. What the table does not say is ""."""

    state: str
    lata: str
    exchange: str
    toll_free: bool


#: Places by area code, or by area code and central office code.
Numbering = dict[str, Place]

#: A table can be large, so the few that are in use are indexed once for all accounts.
_numberings_by_digest: dict[str, Numbering] = {}
_MOST_CACHED = 8


def numbering_on(versions: TariffVersions, day: date) -> Numbering:
    """The numbering table last published for a day. It outlives later versions of the tariff that have none."""
    for version in reversed(versions.published):
        in_effect = version.version == 1 or version.effective is None or version.effective <= day
        if in_effect and NUMBERING_TABLE in version.tariff.tables:
            return _cached_numbering(version)
    return {}


def _cached_numbering(version: TariffPublished) -> Numbering:
    numbering = _numberings_by_digest.get(version.digest)
    if numbering is None:
        numbering = _index_by_prefix(version)
        if len(_numberings_by_digest) >= _MOST_CACHED:
            _numberings_by_digest.clear()
        _numberings_by_digest[version.digest] = numbering
    return numbering


def _index_by_prefix(version: TariffPublished) -> Numbering:
    """The places in a version's table. Where two rows have a prefix, the first holds."""
    numbering: Numbering = {}
    for row in reversed(version.tariff.tables[NUMBERING_TABLE].rows):
        state, lata, exchange, toll_free = (row.when.get(column, "").casefold() for column in Place._fields)
        place = Place(state, lata, exchange, toll_free == "true")
        prefixes = row.when.get("prefix", "").split("|")
        numbering.update(dict.fromkeys(prefixes, place))
    return numbering


def place_of(numbering: Numbering, number: str | None) -> Place | None:
    """A number's place, by its first six digits or else its area code. None if the table has neither."""
    match = match_nanp_number(number) if number else None
    if match is None:
        return None
    area_code = match[1]
    return numbering.get(area_code + match[2]) or numbering.get(area_code)


def facts_from_places(calling: Place | None, called: Place | None) -> FactPairs:
    """The facts that follow from a call's two ends. One that the table cannot settle is left out."""
    if called and called.toll_free:
        return (("toll_free", True),)
    if not (calling and called):
        return ()
    same_state = calling.state == called.state if calling.state and called.state else None
    same_lata = calling.lata == called.lata if calling.lata and called.lata else None
    same_exchange = calling.exchange == called.exchange if calling.exchange and called.exchange else None
    return _facts_from_comparison(same_state, same_lata, same_exchange)


@lru_cache
def _facts_from_comparison(same_state: bool | None, same_lata: bool | None, same_exchange: bool | None) -> FactPairs:
    """A call's scope, jurisdiction and whether it is a toll call. An argument is None where the table cannot tell."""
    facts: dict[str, Value] = {}
    if same_lata is not None:
        facts["scope"] = "intralata" if same_lata else "interlata"
    if same_state is False:
        facts["jurisdiction"] = "interstate"
    elif same_state:
        is_local = same_exchange and same_lata is not False
        facts["jurisdiction"] = "local" if is_local else "intrastate"
        if same_lata is False or same_exchange is False:
            facts["intrastate_toll"] = True
    return tuple(facts.items())
