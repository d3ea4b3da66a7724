"""The charges for a period's lines of calls. Where an element has an allowance, tiers or bounds, calls are a meter."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note
from tollbook.domain.rules.meters.lines import UsageLines
from tollbook.domain.rules.meters.period_usage import PeriodUsage, elements_with_a_floor
from tollbook.domain.rules.meters.usage_notes import usage_note
from tollbook.domain.rules.usage.call_groups import CallGroup
from tollbook.domain.rules.usage.usage_lines import ChargedCalls, UsageLine


@dataclass
class CallCharges:
    """Charges for calls, the calls behind each by the charge's name, and notes on what has no price."""

    charges: list[Charge] = field(default_factory=list)
    charged_calls: dict[str, ChargedCalls] = field(default_factory=dict)
    unpriced: list[Note] = field(default_factory=list)

    def add(self, charge: Charge, calls: ChargedCalls) -> None:
        self.charges.append(charge)
        self.charged_calls[charge.name] = calls


def call_charges(context: BillingContext, period: Period, lines: list[UsageLine], *, with_floors: bool) -> CallCharges:
    """What these lines cost. `with_floors` adds the least charges of the elements that have no line at all."""
    by_element: dict[tuple[str, str], list[UsageLine]] = {}
    for line in lines:
        if line.counts_over_the_period:
            by_element[line.service_and_element] = []
    if with_floors:
        by_element |= {
            floor: [] for service in context.services.values() for floor in _floors(context, service, period)
        }

    result = CallCharges()
    lines_so_far: Counter[tuple[str, ...]] = Counter()
    for line in lines:
        if line.service_and_element in by_element:
            by_element[line.service_and_element].append(line)
        else:
            # A key holds no price, so lines that differ only in their rate are numbered in it.
            stem = line.key_stem()
            result.add(line.charge(key=(*stem, str(lines_so_far[stem]))), line.charged_calls())
            lines_so_far[stem] += 1
    for (service_id, name), of_element in by_element.items():
        try:
            for charge in _over_the_period(context, context.services[service_id], name, period, of_element):
                result.add(charge, _calls_behind(of_element))
        except Unbillable as error:
            result.unpriced.append(usage_note(context, period, "unpriced", "calls", service_id, str(error)))
    return result


def _floors(context: BillingContext, service: Service, period: Period) -> list[tuple[str, str]]:
    try:
        floors = elements_with_a_floor(context, service, period)
    except Unbillable:
        return []  # The rating of the period's readings meets the same fault, and notes it.
    return [(service.id, name) for name, element in floors.items() if not element.meters]


def _over_the_period(
    context: BillingContext, service: Service, name: str, period: Period, lines: list[UsageLine]
) -> list[Charge]:
    """The charges for all of a service's calls under one element."""
    uses = [use for line in lines for use in line.uses()]
    usage = PeriodUsage(context, service, name, period, last_use=max((use.day for use in uses), default=None))
    uses = uses or [usage.nothing_used()]
    unit = "calls" if usage.element.by_the_call else "min"

    inputs: dict[str, str] = {}
    for line in lines:
        inputs |= line.portion_inputs(first_number=len(inputs) + 1)
    identities = tuple(identity for line in lines for identity in line.source_events())
    return UsageLines(usage, uses, usage.of_total(uses, unit), unit, Derivation("", inputs, identities)).charges()


def _calls_behind(lines: list[UsageLine]) -> ChargedCalls:
    """Every call of the element is behind each of its charges, since all of them count toward the tiers."""
    rate_periods_by_group: dict[CallGroup, set[str]] = defaultdict(set)
    for line in lines:
        for group, rate_periods in line.charged_calls().rate_periods_by_group.items():
            rate_periods_by_group[group] |= rate_periods
    return ChargedCalls(rate_periods_by_group, any(line.charged_calls().by_the_call for line in lines))
