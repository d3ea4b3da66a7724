"""A bill's line for one destination of a rate deck. The destination's rows may have several rates."""

from collections import defaultdict
from fractions import Fraction
from functools import reduce
from operator import add

from tollbook.domain.billing.charges import Charge, Derivation
from tollbook.domain.money import format_number, rounded
from tollbook.domain.rules.usage.usage_lines import PricedPortion, UsageLine

#: The input of a derivation that names the deck.
DECK_INPUT = "deck"


class DestinationLine(UsageLine):
    """The portions of one service that a deck prices, and that go to one destination."""

    def charge(self, key: tuple[str, ...]) -> Charge:
        cost = reduce(add, (priced.cost for priced in self._priced))
        minutes = reduce(add, (portion.minutes for portion in self._portions))
        rates = {unit_price.price.rate for _, unit_price in self._priced}
        inputs = self._deck_inputs() | self.portion_inputs()
        doubt = self._unit_price.price.doubt
        return Charge(
            key=key,
            kind=self._unit_price.element.kind or "usage",
            day=self._portions[0].day,
            description=self._description(),
            clause=self._unit_price.price.clause,
            amount=rounded(cost),
            derivation=Derivation(self._formula(cost), inputs, self.source_events(), (doubt,) if doubt else ()),
            service=self._service.id,
            element=self._element_name,
            period=self._days_in_service(),
            quantity=f"{format_number(minutes)} min",
            rate=rates.pop() if len(rates) == 1 else None,
            periodic=True,
        )

    def _formula(self, cost: Fraction) -> str:
        minutes_by_rate: dict[str, list[Fraction]] = defaultdict(list)
        for portion, unit_price in self._priced:
            minutes_by_rate[unit_price.formula].append(portion.minutes)
        products = [f"{format_number(reduce(add, parts))} min x {rate}" for rate, parts in minutes_by_rate.items()]
        return self._with_cost_rounding(" + ".join(products), cost)

    def _deck_inputs(self) -> dict[str, str]:
        return {DECK_INPUT: self._unit_price.element.rate or ""} | self._pricing_inputs()

    def _label(self, priced: PricedPortion) -> str:
        return destination_of(priced)

    def _description(self) -> str:
        return ", ".join(filter(None, [self._unit_price.element.title, destination_of(self._priced[0])]))


def destination_of(priced: PricedPortion) -> str:
    """The destination as the deck names it, whatever a class has since called it."""
    group = priced.portion.group
    return group.row.destination if group and group.row else ""
