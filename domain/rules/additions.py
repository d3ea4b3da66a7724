"""Additions: a change that gives a service more units, or more pieces to a unit, pays for installing them.

Each installation element is counted before and after the day's changes, and the units gained are charged.
"""

from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Outcome, suspending
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.billing.increments import Count, beyond, count_units, facts_if
from tollbook.domain.billing.pricing import price_element
from tollbook.domain.billing.service_facts import pricing_facts
from tollbook.domain.calendar import DAY
from tollbook.domain.events import Event
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.services import ChargeIncurred
from tollbook.domain.money import format_number, rounded
from tollbook.domain.tariff.conditions import Facts
from tollbook.domain.tariff.elements import Element

#: A request for `power-addition` pays for added units of `power-installation`, or of any other `power-...`.
_REQUEST_SUFFIX = "-addition"
#: How far such a request may be dated from the change that it pays for.
REQUEST_WITHIN = 90 * DAY


@dataclass
class _Addition:
    """The units of one installation element that a service gained on a day.

    `paid` counts those that owe nothing: what the service had before, and what the `requests` have paid for.
    """

    service: Service
    day: date
    name: str
    element: Element
    total: Count
    paid: Count
    requests: list[Event[ChargeIncurred]] = field(default_factory=list)


def charges(context: BillingContext) -> list[Outcome]:
    """The installation of all that was added from the cut-over on."""
    return [outcome for day, outcome in _dated_outcomes(context) if day >= context.account.opened_on]


def all_charges(context: BillingContext) -> list[Charge]:
    """The same charges, and those from before the cut-over, which are not billed."""
    return [outcome for _, outcome in _dated_outcomes(context) if isinstance(outcome, Charge)]


@once_per_context
def _dated_outcomes(context: BillingContext) -> list[tuple[date, Outcome]]:
    dated: list[tuple[date, Outcome]] = []
    additions: list[_Addition] = []
    for service in context.services.values():
        for day in sorted({change.day for change in service.changes}):
            if day > service.start and service.serves(day):
                notes: list[Outcome] = []
                with suspending(notes, service.about, *service.events):
                    additions += _additions_on(context, service, day)
                dated += [(day, note) for note in notes]
    for request in context.events.of(ChargeIncurred):
        _count_as_paid(context, request, additions)
    for addition in additions:
        dated += [(addition.day, outcome) for outcome in _outcomes(context, addition)]
    return dated


def _additions_on(context: BillingContext, service: Service, day: date) -> list[_Addition]:
    """What a service gained on a day. Units and pieces that left on that day pay for none of those that came."""
    units_kept = min(service.quantity_on(day - DAY), service.quantity_on(day))
    kept_before = facts_if(context, service, day, units_kept, service.attributes_on(day - DAY))
    kept_after = facts_if(context, service, day, units_kept, service.attributes_on(day))
    all_after = pricing_facts(context, service, day)
    elements = context.product(service, day).billed("installation")
    additions = []
    for name, element in elements.items():
        total = count_units(element, all_after)
        had = count_units(element, kept_before)
        for other in elements.values():
            if _are_alternatives(element, other):
                had = _with_units_lost(had, other, kept_before, kept_after)
        had = min(had, count_units(element, kept_after))
        if total.units > had.units:
            additions.append(_Addition(service, day, name, element, total, paid=had))
    return additions


def _are_alternatives(element: Element, other: Element) -> bool:
    """Whether two elements share out the same pieces, such as access lines that are tariffed or detariffed."""
    return element.less in other.per or other.less in element.per


def _with_units_lost(count: Count, other: Element, before: Facts, after: Facts) -> Count:
    """A count plus the units that its alternative lost. They are only classed anew, and nothing is installed."""
    lost = count_units(other, before).units - count_units(other, after).units
    return count._replace(units=count.units + max(lost, Fraction(0)))


def _count_as_paid(context: BillingContext, request: Event[ChargeIncurred], additions: list[_Addition]) -> None:
    """Let a request pay for the nearest additions of its kind, so that the work is not charged twice."""
    day = context.account.day(request)
    units_left = request.data.quantity
    matching = [addition for addition in additions if _is_for(context, request, addition)]
    for addition in sorted(matching, key=lambda addition: abs(addition.day - day)):
        units = min(int(addition.total.units - addition.paid.units), units_left)
        if units and abs(addition.day - day) <= REQUEST_WITHIN:
            addition.paid = addition.paid._replace(units=addition.paid.units + units)
            addition.requests.append(request)
            units_left -= units


def _is_for(context: BillingContext, request: Event[ChargeIncurred], addition: _Addition) -> bool:
    """Whether a request is for an addition's kind of equipment, and names its service or none."""
    equipment, _, _work = addition.name.rpartition("-")
    if request.data.element != equipment + _REQUEST_SUFFIX:
        return False
    name = request.data.service
    return name is None or context.state.service_at(name, request.time) is addition.service


def _outcomes(context: BillingContext, addition: _Addition) -> list[Outcome]:
    """An addition's charge, or the note that says why it has none."""
    service, day = addition.service, addition.day
    if addition.paid.units >= addition.total.units:
        reason = f"{addition.element.title} is not charged for the change of {day}: charge.incurred has paid for it"
        return [Note("no_credit", service.about, reason, sources(*service.events, *addition.requests))]
    outcomes: list[Outcome] = []
    with suspending(outcomes, service.about, *service.events):
        whole = price_element(context, service, addition.name, addition.element, day)
        if whole and (added := beyond(whole, addition.paid)):
            units = f"{format_number(whole.units)}, of which {format_number(addition.paid.units)} owe nothing more"
            charge = Charge(
                key=("addition", service.id, str(day), addition.name),
                kind=addition.element.line_kind,
                day=day,
                description=f"{addition.element.title}, added",
                clause=added.price.clause,
                amount=rounded(added.amount),
                derivation=added.derivation(None, *addition.requests, units=units),
                service=service.id,
                element=addition.name,
                quantity=format_number(added.units),
                rate=added.tranches[0].rate,
            )
            outcomes.append(charge)
    return outcomes
