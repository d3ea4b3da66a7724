"""What two telephone numbers say about a call, by their form and by the tariff's numbering table."""

import re
from collections.abc import Collection
from functools import lru_cache

from tollbook.domain.events.usage import UsageRecorded
from tollbook.domain.rules.usage.call_groups import FactPairs, RecordValue
from tollbook.domain.tariff.numbering import Place, places_in
from tollbook.domain.tariff.prefix_tables import PrefixTable
from tollbook.domain.tariff.usage import NumberFact
from tollbook.domain.telephone_numbers import TOLL_FREE_AREA_CODES, e164_digits, kind_of_number

_UNPLACED = ("unplaced", True)
#: A North American number, plainly written, that is not toll-free.
_match_ordinary_number = re.compile(
    rf"(?:\+?1)?(?!{'|'.join(sorted(TOLL_FREE_AREA_CODES))})[2-9][0-9][0-9][2-9][0-9]{{6}}"
).fullmatch


def needs_numbering(from_numbers: Collection[NumberFact]) -> bool:
    """Whether any of these facts comes from a numbering table, and not from a number's form alone."""
    return bool(set(from_numbers) - {"valid_calling", "called_kind"})


class NumberReader:
    """Gives the facts that a product takes `from_numbers`, under one numbering table."""

    def __init__(self, from_numbers: Collection[NumberFact], numbering: PrefixTable | None) -> None:
        self._checks_calling = "valid_calling" in from_numbers
        self._checks_called = "called_kind" in from_numbers
        self._numbering = places_in(numbering) if numbering else {}
        #: False where no call's numbers can give a fact, so that they need not be looked at.
        self.has_facts = bool(self._numbering or self._checks_calling or self._checks_called)

    def facts(self, calling: str | None, called: str | None) -> FactPairs:
        """What a call's numbers say. It may give facts that the product does not take."""
        facts: FactPairs = ()
        called_digits = e164_digits(called) if called else None
        if self._numbering and called:
            calling_digits = e164_digits(calling) if calling else None
            facts = _facts_from_places(self._place_of(calling_digits), self._place_of(called_digits))
        if self._checks_called and called and (kind := _unusual_kind(called, called_digits)):
            facts += (("called_kind", kind),)
        if self._checks_calling and calling and _is_north_american(e164_digits(calling)):
            facts += (("valid_calling", True),)
        return facts

    def facts_of_each(self, records: list[UsageRecorded]) -> list[FactPairs]:
        """The `facts` of many calls. Where only the called number's kind counts, one match settles most of them."""
        if self._numbering or self._checks_calling:
            return [self.facts(record.calling, record.called) for record in records]
        numbers = [record.called or "" for record in records]
        return [() if _match_ordinary_number(called) else self.facts(None, called) for called in numbers]

    def _place_of(self, digits: str | None) -> Place | None:
        """A number's place, by its area and office codes or else its area code. None if the table has neither."""
        if digits is None or digits[0] != "1":
            return None
        return self._numbering.get(digits[1:7]) or self._numbering.get(digits[1:4])


def _is_north_american(digits: str | None) -> bool:
    return digits is not None and digits[0] == "1"


def _unusual_kind(number: str, digits: str | None) -> str | None:
    """The `called_kind` of a number with these E.164 digits. An ordinary North American number has none."""
    if digits is None:
        return kind_of_number(number).replace(" ", "_")
    if digits[0] != "1":
        return "foreign"
    return "toll_free" if digits[1:4] in TOLL_FREE_AREA_CODES else None


def _facts_from_places(calling: Place | None, called: Place | None) -> FactPairs:
    """The facts that follow from a call's two ends. One that the table cannot settle is left out."""
    if called and called.toll_free:
        return (("toll_free", True), _UNPLACED)
    if not (calling and called):
        return (_UNPLACED,)
    same_state = calling.state == called.state if calling.state and called.state else None
    same_lata = calling.lata == called.lata if calling.lata and called.lata else None
    same_exchange = calling.exchange == called.exchange if calling.exchange and called.exchange else None
    return _facts_from_comparison(same_state, same_lata, same_exchange) or (_UNPLACED,)


@lru_cache
def _facts_from_comparison(same_state: bool | None, same_lata: bool | None, same_exchange: bool | None) -> FactPairs:
    """A call's scope, jurisdiction and whether it is a toll call. An argument is None where the table cannot tell."""
    facts: dict[str, RecordValue] = {}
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
