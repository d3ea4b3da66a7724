"""A bill's line for one destination of a rate deck. The destination's rows may have several rates."""

from collections import defaultdict
from fractions import Fraction

from tollbook.domain.billing.charges import Charge, Derivation
from tollbook.domain.money import format_number, rounded
from tollbook.domain.rules.usage.usage_lines import PricedPortion, UsageLine


class DestinationLine(UsageLine):
    """The portions of one service that a deck prices, and that go to one destination."""

    def charge(self, key: tuple[str, ...]) -> Charge:
        minutes_by_rate: dict[str, Fraction] = defaultdict(Fraction)
        exact_cost = cost = Fraction(0)
        for portion, unit_price in self._priced:
            minutes_by_rate[unit_price.formula] += portion.minutes
            unrounded = portion.minutes * unit_price.amount
            exact_cost += unrounded
            cost += unrounded if portion.cost is None else portion.cost

        formula = " + ".join(f"{format_number(minutes)} min x {rate}" for rate, minutes in minutes_by_rate.items())
        if cost != exact_cost:
            formula += f", or {format_number(cost)} with each call's cost rounded"
        rates = {unit_price.price.rate for _, unit_price in self._priced}
        inputs = self._pricing_inputs() | self.portion_inputs()
        doubt = self._unit_price.price.doubt
        return Charge(
            key=key,
            kind=self._unit_price.element.kind or "usage",
            day=self._portions[0].day,
            description=self._description(),
            clause=self._unit_price.price.clause,
            amount=rounded(cost),
            derivation=Derivation(formula, inputs, self.source_events(), (doubt,) if doubt else ()),
            service=self._service.id,
            element=self._element_name,
            period=self._days_in_service(),
            quantity=f"{format_number(sum(minutes_by_rate.values(), Fraction(0)))} min",
            rate=rates.pop() if len(rates) == 1 else None,
            periodic=True,
        )

    def _label(self, priced: PricedPortion) -> str:
        return destination_of(priced)

    def _description(self) -> str:
        return ", ".join(filter(None, [self._unit_price.element.title, destination_of(self._priced[0])]))


def destination_of(priced: PricedPortion) -> str:
    """The destination as the deck names it, whatever a class has since called it."""
    group = priced.portion.group
    return group.row.destination if group and group.row else ""
