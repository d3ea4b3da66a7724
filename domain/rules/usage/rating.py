"""Rating one billing period: its calls are tallied, made into portions, priced, and gathered into charges."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Outcome
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.billing.summaries import summarize
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note
from tollbook.domain.rules.meters.usage_notes import usage_note
from tollbook.domain.rules.usage.assumed_minutes import assumed_portions
from tollbook.domain.rules.usage.call_charges import call_charges
from tollbook.domain.rules.usage.call_groups import CallGroup, Tally
from tollbook.domain.rules.usage.call_sorting import CallSorter, CallSummarizer
from tollbook.domain.rules.usage.classification import portions_of
from tollbook.domain.rules.usage.deck_prices import with_a_rate
from tollbook.domain.rules.usage.destination_lines import DestinationLine, destination_of
from tollbook.domain.rules.usage.intervals import call_timeline
from tollbook.domain.rules.usage.long_calls import why_too_long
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
    sorter: CallSorter
    tallies: dict[CallGroup, Tally]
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
    """What the portions on one line of a bill have in common: a rate or, under a deck, a destination."""

    service: str
    element_name: str
    rate: Decimal | None = None
    destination: str | None = None


@once_per_context
def rating_of(context: BillingContext, period: Period) -> Rating:
    """Rate a period's calls."""
    timeline_of = partial(call_timeline, context, period)
    unordered = summarize(context.history, CallSummarizer.of(context, period), timeline_of, context.events.voided)
    tallies = {group: unordered[group] for group in sorted(unordered, key=repr)}
    dispositions = Dispositions()
    portions = _billable_portions(context, period, tallies, dispositions)
    lines, unpriced = _price_portions(context, period, portions, dispositions)
    billed = call_charges(context, period, lines, with_floors=True)
    unpriced += billed.unpriced
    waiting = [usage_note(context, period, "waiting", "calls", *calls) for calls in dict.fromkeys(dispositions.waiting)]
    warnings = _long_call_warnings(context, period, portions, tallies)
    return Rating(
        outcomes=[*waiting, *unpriced, *warnings, *billed.charges],
        sorter=CallSorter(timeline_of),
        tallies=tallies,
        dispositions=dispositions.by_group,
        charged_calls=billed.charged_calls,
        portions=portions,
        services_on_assumed_minutes={portion.service.id for portion in portions if portion.group is None},
        services_with_waiting_calls={calls.service for calls in dispositions.waiting},
    )


def charges_for(context: BillingContext, period: Period, portions: list[Portion]) -> list[Charge]:
    """What some portions of a period would cost by themselves. Raises `Unbillable` where one has no price."""
    lines, unpriced = _price_portions(context, period, portions, Dispositions())
    billed = call_charges(context, period, lines, with_floors=False)
    unpriced += billed.unpriced
    if unpriced:
        raise Unbillable(unpriced[0].reason)
    return billed.charges


def _long_call_warnings(
    context: BillingContext, period: Period, portions: list[Portion], tallies: dict[CallGroup, Tally]
) -> list[Note]:
    """A warning for each group that is billed although it has records too long to be one call."""
    terms_by_group = {portion.group: portion.terms for portion in portions if portion.group}
    return [
        usage_note(context, period, "warning", "calls", group.service, why_too_long(tallies[group], terms))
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
    # After the thresholds, since a call that waits for a row was answered all the same.
    portions = with_a_rate(portions, dispositions)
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
        notes += [usage_note(context, period, "unpriced", "calls", service.id, reason) for reason in prices.unpriced]
        for name, unit_price in prices.priced.items():
            if not unit_price.is_free:
                priced = PricedPortion(portion, unit_price)
                by_line[_line_key(name, priced)].append(priced)
    lines = []
    for key, on_line in by_line.items():
        line_type = UsageLine if key.destination is None else DestinationLine
        lines.append(line_type(context, period, key.element_name, on_line))
    return lines, notes


def _line_key(element_name: str, priced: PricedPortion) -> _LineKey:
    portion, unit_price = priced
    if portion.terms.deck and portion.terms.deck.file == unit_price.element.rate:
        return _LineKey(portion.service.id, element_name, destination=destination_of(priced))
    return _LineKey(portion.service.id, element_name, rate=unit_price.price.rate)


def _disposition(portion: Portion, prices: ElementPrices) -> Disposition:
    if prices.unpriced:
        return Disposition("suspense", prices.unpriced[0], portion.share)
    if prices.priced:
        return Disposition("rated", "", portion.share)
    return Disposition("not_billable", "no rate element applies to these calls", portion.share)
