"""What two telephone numbers say about a call, by their form and by the tariff's numbering table."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from tollbook.domain.tariff.conditions import Value
from tollbook.domain.tariff.pack import TariffPublished, TariffVersions

TABLE = "numbering.csv"
#: A number of the North American Numbering Plan, however it is punctuated.
nanp = re.compile(r"(?:\+?1)?[ .(-]*([2-9][0-9]{2})[ .)-]*([2-9][0-9]{2})[ .-]*[0-9]{4}").fullmatch


class Place(NamedTuple):
    state: str
    lata: str
    exchange: str
    toll_free: bool


#: Places by area code, or by area code and central office code.
Numbering = dict[str, Place]
_KEPT: dict[str, Numbering] = {}
_MOST_KEPT = 8


def numbering_on(versions: TariffVersions, day: date) -> Numbering:
    """The table last published for a day. It outlives later versions of the tariff that have none."""
    having = (each for each in versions.published[::-1] if TABLE in each.tariff.tables)
    version = next((each for each in having if each.version == 1 or (each.effective or day) <= day), None)
    return _indexed(version) if version else {}


def _indexed(version: TariffPublished) -> Numbering:
    numbering = _KEPT.get(version.digest)
    if numbering is None:
        numbering = {}
        for row in reversed(version.tariff.tables[TABLE].rows):
            state, lata, exchange, toll_free = (row.when.get(name, "").casefold() for name in Place._fields)
            place = Place(state, lata, exchange, toll_free == "true")
            numbering.update(dict.fromkeys(row.when.get("prefix", "").split("|"), place))
        if len(_KEPT) >= _MOST_KEPT:
            _KEPT.clear()
        _KEPT[version.digest] = numbering
    return numbering


def place_of(numbering: Numbering, number: str | None) -> Place | None:
    parts = nanp(number) if number else None
    return (numbering.get(parts[1] + parts[2]) or numbering.get(parts[1])) if parts else None


def relation(calling: Place | None, called: Place | None) -> tuple[tuple[str, Value], ...]:
    """The facts that follow from a call's two ends. One that the table cannot settle is left out."""
    if called and called.toll_free:
        return (("toll_free", True),)
    if not (calling and called):
        return ()
    return _relation(
        calling.state == called.state if calling.state and called.state else None,
        calling.lata == called.lata if calling.lata and called.lata else None,
        calling.exchange == called.exchange if calling.exchange and called.exchange else None,
    )


@lru_cache
def _relation(state: bool | None, lata: bool | None, exchange: bool | None) -> tuple[tuple[str, Value], ...]:
    """Each argument says whether the two ends share one."""
    facts: dict[str, Value] = {}
    if lata is not None:
        facts["scope"] = "intralata" if lata else "interlata"
    if state is not None:
        local = exchange and lata is not False
        facts["jurisdiction"] = "interstate" if not state else "local" if local else "intrastate"
    if state and False in (lata, exchange):
        facts["intrastate_toll"] = True
    return tuple(facts.items())
