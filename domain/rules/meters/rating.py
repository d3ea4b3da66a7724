"""Rating one billing period's meter readings: each metered element is measured from their tallies, and priced."""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Literal, NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.billing.service_facts import pricing_facts
from tollbook.domain.billing.summaries import summarize
from tollbook.domain.billing.unit_prices import unit_price
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.money import format_number
from tollbook.domain.rules.meters.lines import ServiceElement, UsageLines
from tollbook.domain.rules.meters.period_usage import (
    FROM_A_BILL_DATE,
    PeriodUsage,
    Use,
    applicable_element,
    elements_with_a_floor,
)
from tollbook.domain.rules.meters.tallies import ReadingGroup, ReadingSorter, ReadingSummarizer, reading_timeline
from tollbook.domain.rules.meters.usage_notes import service_in_place, usage_note
from tollbook.domain.tariff.meters import ReadingTally

_Tallies = dict[ReadingGroup, ReadingTally]


class ReadingDisposition(NamedTuple):
    """What became of a group of readings."""

    status: Literal["rated", "suspense", "not_billable"]
    reason: str = ""


@dataclass
class MeterRating:
    """What one period's readings cost, and what is needed to trace any one reading to its charges."""

    sorter: ReadingSorter
    tallies: _Tallies
    outcomes: list[Outcome] = field(default_factory=list)
    dispositions: dict[ReadingGroup, ReadingDisposition] = field(default_factory=dict)
    #: The readings that each element's charges are measured from.
    measured_groups: dict[ServiceElement, set[ReadingGroup]] = field(default_factory=dict)


@once_per_context
def meter_rating_of(context: BillingContext, period: Period) -> MeterRating:
    """Rate a period's readings. An element that lacks a price leaves a note, and the others are billed."""
    timeline_of = partial(reading_timeline, context, period)
    all_tallies = summarize(context.history, ReadingSummarizer.of(context, period), timeline_of, context.events.voided)
    rating = MeterRating(ReadingSorter(timeline_of), all_tallies)
    tallies_by_element: dict[ServiceElement, _Tallies] = defaultdict(dict)
    for group in sorted(all_tallies):
        for name in _take_in(context, period, group, rating):
            tallies_by_element[ServiceElement(group.service, name)][group] = all_tallies[group]
    for service in context.services.values():
        try:
            floors = elements_with_a_floor(context, service, period)
        except Unbillable as error:
            rating.outcomes.append(usage_note(context, period, "unpriced", "usage", service.id, str(error)))
            continue
        for name, element in floors.items():
            if element.meters:
                tallies_by_element.setdefault(ServiceElement(service.id, name), {})

    for (service_id, name), tallies in tallies_by_element.items():
        try:
            charges = _charges(context, context.services[service_id], name, period, tallies)
        except Unbillable as error:
            rating.outcomes.append(usage_note(context, period, "unpriced", "readings", service_id, str(error)))
            rating.dispositions |= dict.fromkeys(tallies, ReadingDisposition("suspense", str(error)))
        else:
            rating.outcomes += charges
            rating.measured_groups[ServiceElement(service_id, name)] = set(tallies)
    return rating


def _take_in(context: BillingContext, period: Period, group: ReadingGroup, rating: MeterRating) -> list[str]:
    """Record what becomes of a group's readings, and return the names of the elements that measure them."""
    cut_over = context.account.opened_on
    if group.day < cut_over:
        reason = f"the readings are from before the cut-over on {cut_over}"
        rating.dispositions[group] = ReadingDisposition("not_billable", reason)
        return []
    try:
        names = _elements_that_measure(context, group)
    except Unbillable as error:
        rating.outcomes.append(usage_note(context, period, "waiting", "readings", group.service, str(error)))
        rating.dispositions[group] = ReadingDisposition("suspense", str(error))
        return []
    if names:
        rating.dispositions[group] = ReadingDisposition("rated")
    else:
        rating.dispositions[group] = ReadingDisposition("not_billable", "no rate element applies to these readings")
    return names


def _elements_that_measure(context: BillingContext, group: ReadingGroup) -> list[str]:
    """The names of the elements that take in a group's readings. Raises `Unbillable` where those must wait."""
    service = service_in_place(context, "readings", group.service, group.day)
    product = context.product(service, group.day)
    if group.meter not in product.meters:
        hint = did_you_mean(group.meter, product.meters)
        raise Unbillable(f"the product {service.product} has no meter {group.meter!r}{hint}")
    return [
        name
        for name, element in product.charges.items()
        if group.meter in element.meters and applicable_element(context, service, name, group.day)
    ]


def _charges(context: BillingContext, service: Service, name: str, period: Period, tallies: _Tallies) -> list[Charge]:
    """What a metered element costs a service for a period, given the tallies of its meters."""
    usage = PeriodUsage(context, service, name, period, last_use=max((group.day for group in tallies), default=None))
    meter_names = usage.element.meters
    if not meter_names or any(group.meter not in meter_names for group in tallies):
        raise Unbillable(f"the meters of {usage.element.title} change inside the period: {FROM_A_BILL_DATE}")
    terms = context.product(service, usage.last_stretch_start).meters[meter_names[0]]

    measures = {}
    inputs = {}
    for meter in meter_names:
        whole = ReadingTally()
        for group, tally in tallies.items():
            if group.meter == meter:
                whole.add_tally(tally)
        measures[meter] = terms.measurer.of(whole)
        inputs[f"meter {meter}"] = f"{format_number(measures[meter])} {terms.unit}, {terms.measurer.describe(whole)}"
    if usage.element.take:
        inputs["meters taken"] = f"the {usage.element.take}"
    if usage.element.take == "higher":
        higher = max(measures, key=measures.__getitem__)
        measures = {higher: measures[higher]}

    if terms.measure == "sum":
        uses = [_use(usage, group, tally) for group, tally in tallies.items() if group.meter in measures]
        uses = uses or [usage.nothing_used()]
        workings = usage.of_total(uses, terms.unit)
    else:
        uses = [usage.nothing_used()]
        workings = usage.of_level(sum(measures.values(), Fraction(0)), terms.unit)
    return UsageLines(usage, uses, workings, terms.unit, Derivation("", inputs)).charges()


def _use(usage: PeriodUsage, group: ReadingGroup, tally: ReadingTally) -> Use:
    context, service, day = usage.context, usage.service, group.day
    element = context.product(service, day).charges[usage.name]
    price = unit_price(context, service, usage.name, element, pricing_facts(context, service, day), day)
    return Use(day, Fraction(tally.total), price)
