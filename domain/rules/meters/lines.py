"""The bill lines of usage that counts over a whole period: one for each rate, or one for a least or greatest charge."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.billing.charges import Charge, Derivation, key_in_name
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import sources
from tollbook.domain.money import format_number, rounded
from tollbook.domain.rules.meters.period_usage import BilledUnits, PeriodUsage, Use, Workings, billed_unit
from tollbook.domain.tariff.scales import Worked, held_between

#: Begins the key of a charge that is rated from readings. One that is rated from calls has "usage".
_METERED = "metered"


class ServiceElement(NamedTuple):
    """One element of one life of a service."""

    service_id: str
    element_name: str


def is_metered(charge_name: str) -> bool:
    """Whether the charge of a name is rated from readings."""
    return key_in_name(charge_name)[:1] == (_METERED,)


def metered_element(charge_name: str) -> ServiceElement:
    """What the metered charge of a name is for."""
    _rule, service_id, element_name, *_ = key_in_name(charge_name)
    return ServiceElement(service_id, element_name)


class _LineKey(NamedTuple):
    label: str
    rate: Decimal


class _Term(NamedTuple):
    """What units that are one term of a formula have in common: `multiplier` is shown as `factors`."""

    rate: Decimal
    multiplier: Fraction
    factors: tuple[str, ...]


class UsageLines:
    """The charges for an element's workings. `measured` explains the measure, and goes into every derivation."""

    def __init__(
        self, usage: PeriodUsage, uses: list[Use], workings: Workings, unit: str, measured: Derivation
    ) -> None:
        self._usage = usage
        self._element = usage.element
        self._uses = uses
        self._workings = workings
        self._unit = billed_unit(usage.element, unit)
        self._tier_unit = unit
        self._measured = measured

    def charges(self) -> list[Charge]:
        """A charge for each rate, or one in all where a bound applies or nothing is billed."""
        billed = self._workings.billed
        cost = self._cost(billed)
        least_charge = self._element.least_charge if self._usage.is_served else None
        bounded = held_between(cost, least_charge, self._element.most_charge, self._usage.part)
        if bounded != cost:
            bound = "least charge" if bounded.amount > cost.amount else "greatest charge"
            return [self._charge(("", "0"), f"{self._element.title}, {bound}", bounded, self._uses)]

        by_line: dict[_LineKey, list[BilledUnits]] = defaultdict(list)
        for units in billed:
            by_line[_LineKey(units.use.label, units.tranche.rate)].append(units)
        lines_so_far: Counter[str] = Counter()
        charges = []
        for (label, rate), on_line in by_line.items():
            uses = [units.use for units in on_line]
            key_end = label, str(lines_so_far[label])
            description = self._description(uses[0], rate)
            charges.append(self._charge(key_end, description, self._cost(on_line), uses, self._quantity(on_line), rate))
            lines_so_far[label] += 1
        return charges or [self._charge(("", "0"), self._element.title, cost, self._uses)]

    def _charge(
        self,
        key_end: tuple[str, str],
        description: str,
        cost: Worked,
        uses: list[Use],
        quantity: str | None = None,
        rate: Decimal | None = None,
    ) -> Charge:
        usage = self._usage
        days = self._days_in_service()
        rule = _METERED if self._element.meters else "usage"
        return Charge(
            key=(rule, usage.service.id, usage.name, str(usage.period.start), *key_end),
            kind=self._element.line_kind,
            day=days.start,
            description=description,
            clause=uses[0].unit_price.price.clause,
            amount=rounded(cost.amount),
            derivation=self._derivation(cost.formula, uses),
            service=usage.service.id,
            element=usage.name,
            period=days,
            quantity=quantity,
            rate=rate,
            periodic=True,
        )

    def _cost(self, billed: Iterable[BilledUnits]) -> Worked:
        units_by_term: dict[_Term, Fraction] = defaultdict(Fraction)
        for use, tranche, share in billed:
            shares = [*use.unit_price.factors, share] if share else use.unit_price.factors
            multiplier = use.unit_price.multiplier * (share.fraction if share else 1)
            units_by_term[_Term(tranche.rate, multiplier, tuple(part.shown for part in shares))] += tranche.units
        amount = Fraction(0)
        products = []
        for term, units in units_by_term.items():
            amount += units * Fraction(term.rate) * term.multiplier
            factors = [f"{format_number(units)} {self._unit}", format_number(term.rate), *term.factors]
            products.append(" x ".join(factors))
        return Worked(amount, " + ".join(products) or "0")

    def _quantity(self, billed: list[BilledUnits]) -> str:
        """The units on a line. A level that is billed in several stretches shows the last one's."""
        if billed[-1].share:
            billed = [units for units in billed if units.use is billed[-1].use]
        return f"{format_number(sum((units.tranche.units for units in billed), Fraction(0)))} {self._unit}"

    def _description(self, use: Use, rate: Decimal) -> str:
        description = use.description or self._element.title
        tier = next((tier for tier in use.unit_price.price.tiers if tier.rate == rate), None)
        if tier and tier.above:
            return f"{description}, above {tier.above:,f} {self._tier_unit}"
        return description

    def _days_in_service(self) -> Period:
        service, period = self._usage.service, self._usage.period
        start = max(period.start, service.start, self._usage.context.account.opened_on)
        return Period(start, min(period.end, service.end + DAY) if service.end else period.end)

    def _derivation(self, formula: str, uses: list[Use]) -> Derivation:
        context, service = self._usage.context, self._usage.service
        inputs = self._measured.inputs | self._workings.steps | self._tier_steps()
        events: list[AnyEvent | None] = [*service.events]
        doubts = []
        for use in uses:
            price = use.unit_price.price
            inputs |= price.chosen_by
            events += [price.contract, *price.tier_contracts]
            events += context.plans.pricing_facts(service, use.day)[1]
            if use.unit_price.element.share:
                events += context.factor_reports(service, use.day)
            if price.doubt:
                doubts.append(price.doubt)
        identities = dict.fromkeys([*sources(*events), *self._measured.sources])
        return Derivation(formula, inputs, tuple(identities), tuple(dict.fromkeys(doubts)))

    def _tier_steps(self) -> dict[str, str]:
        """The scale, and what is billed at each of its rates, on this line or another."""
        if not self._element.tiers:
            return {}
        kind = "volume" if self._element.volume else "graduated"
        bounds = ", ".join(f"above {tier.above:f}" for tier in self._element.tiers)
        steps = {"tiers": f"{kind}, {bounds} {self._tier_unit}"}
        if self._element.tiers_each:
            steps["tiers"] += ", for each unit of the quantity"
        if self._element.prorated and self._usage.part != 1:
            steps["tiers"] += f", for {self._usage.part} of a month"
        by_rate: dict[Decimal, list[BilledUnits]] = defaultdict(list)
        for units in self._workings.billed:
            by_rate[units.tranche.rate].append(units)
        return steps | {f"at {format_number(rate)}": self._quantity(billed) for rate, billed in by_rate.items()}
