"""Rating one billing period: its calls are tallied, made into portions, priced, and gathered into charges."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Outcome
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import Note, NoteStatus, sources
from tollbook.domain.rules.usage.assumed_minutes import assumed_portions
from tollbook.domain.rules.usage.call_groups import CallGroup, Tally
from tollbook.domain.rules.usage.classification import portions_of
from tollbook.domain.rules.usage.long_calls import why_too_long
from tollbook.domain.rules.usage.meter import Meter
from tollbook.domain.rules.usage.portions import Disposition, Dispositions, NotBillable, Portion, WaitingCalls
from tollbook.domain.rules.usage.prices import ElementPrices, PriceList
from tollbook.domain.rules.usage.rounding_pools import round_pools
from tollbook.domain.rules.usage.splits import apply_splits
from tollbook.domain.rules.usage.thresholds import apply_thresholds
from tollbook.domain.rules.usage.usage_lines import ChargedCalls, PricedPortion, UsageLine


@dataclass(frozen=True, kw_only=True)
class Rating:
    """What one period's calls cost, and what is needed to trace any one call to its charges."""

    #: The charges, after notes on the calls that wait, have no price or look too long.
    outcomes: list[Outcome]
    #: Finds the group of any of the period's calls.
    meter: Meter
    dispositions: dict[CallGroup, list[Disposition]]
    #: The calls behind each charge, by the charge's name.
    charged_calls: dict[str, ChargedCalls]
    #: The calls that got as far as being priced.
    portions: list[Portion]
    services_on_assumed_minutes: set[str]
    services_with_waiting_calls: set[str]

    def portions_on(self, service: Service) -> list[Portion]:
        return [portion for portion in self.portions if portion.service.id == service.id]


class _LineKey(NamedTuple):
    """What the portions on one line of a bill have in common."""

    service: str
    element_name: str
    rate: Decimal


@once_per_context
def rating_of(context: BillingContext, period: Period) -> Rating:
    """Rate a period's calls."""
    meter = Meter(context, period)
    dispositions = Dispositions()
    tallies = meter.tallies()
    portions = _billable_portions(context, period, tallies, dispositions)
    lines, unpriced = _price_portions(context, period, portions, dispositions)
    charges = _charges(lines)
    waiting = [_note(context, period, "waiting", *calls) for calls in dict.fromkeys(dispositions.waiting)]
    return Rating(
        outcomes=[*waiting, *unpriced, *_long_call_warnings(context, period, portions, tallies), *charges],
        meter=meter,
        dispositions=dispositions.by_group,
        charged_calls={charge.name: line.charged_calls() for charge, line in zip(charges, lines, strict=True)},
        portions=portions,
        services_on_assumed_minutes={portion.service.id for portion in portions if portion.group is None},
        services_with_waiting_calls={calls.service for calls in dispositions.waiting},
    )


def charges_for(context: BillingContext, period: Period, portions: list[Portion]) -> list[Charge]:
    """What some portions of a period would cost by themselves. Raises `Unbillable` where one has no price."""
    lines, unpriced = _price_portions(context, period, portions, Dispositions())
    if unpriced:
        raise Unbillable(unpriced[0].reason)
    return _charges(lines)


def _long_call_warnings(
    context: BillingContext, period: Period, portions: list[Portion], tallies: dict[CallGroup, Tally]
) -> list[Note]:
    """A warning for each group that is billed although it has records too long to be one call."""
    terms_by_group = {portion.group: portion.terms for portion in portions if portion.group}
    return [
        _note(context, period, "warning", group.service, why_too_long(tallies[group], terms))
        for group, terms in terms_by_group.items()
        if tallies[group].long_calls
    ]


def _billable_portions(
    context: BillingContext, period: Period, tallies: dict[CallGroup, Tally], dispositions: Dispositions
) -> list[Portion]:
    """The portions that are ready to be priced. All other calls are set aside in `dispositions`."""
    portions: list[Portion] = []
    for group, tally in tallies.items():
        try:
            portions += portions_of(context, group, tally)
        except (NotBillable, Unbillable) as error:
            dispositions.set_aside(group.service, group, Fraction(1), error)
    apply_thresholds(portions)
    for service in context.services.values():
        try:
            portions += assumed_portions(context, service, period, portions)
        except Unbillable as error:
            dispositions.waiting.append(WaitingCalls(service.id, str(error)))
    round_pools(portions)
    return apply_splits(portions, dispositions)


def _price_portions(
    context: BillingContext, period: Period, portions: list[Portion], dispositions: Dispositions
) -> tuple[list[UsageLine], list[Note]]:
    """Price each portion under every element that applies, and gather the results into lines.

    An element that lacks a price leaves a note, and the others are billed. One that costs nothing makes no line.
    """
    price_lists: dict[tuple[str, date], PriceList] = {}
    by_line: dict[_LineKey, list[PricedPortion]] = defaultdict(list)
    notes = []
    for portion in sorted(portions, key=lambda portion: portion.day):
        service, day = portion.service, portion.day
        if (service.id, day) not in price_lists:
            price_lists[service.id, day] = PriceList(context, service, day)
        prices = price_lists[service.id, day].prices(portion.facts, with_per_call_elements=portion.calls != 0)
        dispositions.record(portion.group, _disposition(portion, prices))
        notes += [_note(context, period, "unpriced", service.id, reason) for reason in prices.unpriced]
        for name, unit_price in prices.priced.items():
            if unit_price.amount:
                by_line[_LineKey(service.id, name, unit_price.price.rate)].append(PricedPortion(portion, unit_price))
    lines = [UsageLine(context, period, key.element_name, priced) for key, priced in by_line.items()]
    return lines, notes


def _disposition(portion: Portion, prices: ElementPrices) -> Disposition:
    if prices.unpriced:
        return Disposition("suspense", prices.unpriced[0], portion.share)
    if prices.priced:
        return Disposition("rated", "", portion.share)
    return Disposition("not_billable", "no rate element applies to these calls", portion.share)


def _charges(lines: list[UsageLine]) -> list[Charge]:
    """A charge for each line. A key holds no price, so lines that differ only in their rate are numbered in it."""
    lines_so_far: Counter[tuple[str, ...]] = Counter()
    charges = []
    for line in lines:
        stem = line.key_stem()
        charges.append(line.charge(key=(*stem, str(lines_so_far[stem]))))
        lines_so_far[stem] += 1
    return charges


def _note(context: BillingContext, period: Period, status: NoteStatus, service_id: str, reason: str) -> Note:
    service = context.services.get(service_id)
    events = events_by_end_of(context, service, period) if service else []
    name = context.state.lives.name_of(service_id)
    return Note(status, f"calls on {name}", reason, sources(*events), period.start)


def events_by_end_of(context: BillingContext, service: Service, period: Period) -> list[AnyEvent]:
    """The events that a period's note on a service may cite. Like a periodic charge, it depends on no later ones."""
    if service.start >= period.end:
        return []
    return [event for event in service.events if context.account.day(event) < period.end]
