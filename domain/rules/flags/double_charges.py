"""Flags on charges that the rules make by themselves, where an event may have billed the same thing already.

Only a person can tell whether the two are for the same work, so both are billed until the event is voided.
"""

from collections.abc import Iterator
from datetime import date

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.receivables import ChargePosted
from tollbook.domain.events.services import ChargeIncurred
from tollbook.domain.rules import additions, minimums
from tollbook.domain.tariff.elements import Element

#: The request that is priced as an installation on a working service, and so may have been sent for an addition.
_REARRANGEMENT = "rearrangement"
#: The kinds under which an installation is posted manually. `adjustment` is that of a posting that names no kind.
_INSTALLATION_KINDS = ("nonrecurring", "adjustment")


def notes(context: BillingContext) -> Iterator[Note]:
    """The flags on additions and on shortfalls."""
    for addition in additions.all_charges(context):
        if addition.day >= context.account.opened_on and addition.amount:
            yield from _addition_notes(context, addition)
    for request in context.events.of(ChargeIncurred):
        yield from _shortfall_notes(context, request)


# An addition's installation, beside a manual charge or a rearrangement


def _addition_notes(context: BillingContext, addition: Charge) -> Iterator[Note]:
    service = context.services[addition.service or ""]
    for event in _possible_duplicates(context, addition, service):
        day = context.account.day(event)
        if day >= context.account.opened_on and abs(day - addition.day) <= additions.REQUEST_WITHIN:
            reason = (
                f"the addition of {addition.day} is charged {addition.amount} for installation ({addition.clause}), "
                f"which {event.type} {event.id} of {day} may have billed already. If so, void that event"
            )
            yield Note("warning", service.about, reason, sources(event, *service.events))


def _possible_duplicates(context: BillingContext, addition: Charge, service: Service) -> Iterator[AnyEvent]:
    """The service's rearrangements and manual installation charges, and the account's postings of the same amount."""
    for request in context.events.of(ChargeIncurred):
        if request.data.element == _REARRANGEMENT and _names(context, request, service):
            yield request
    for posting in context.events.of(ChargePosted):
        if posting.data.kind not in _INSTALLATION_KINDS or posting.data.amount <= 0:
            continue
        is_same_amount_for_account = posting.data.service is None and posting.data.amount == addition.amount
        if is_same_amount_for_account or _names(context, posting, service):
            yield posting


def _names(context: BillingContext, event: Event[ChargeIncurred] | Event[ChargePosted], service: Service) -> bool:
    return context.state.service_at(event.data.service or "", event.time) is service


# A minimum's shortfall, beside a request for a shortfall under the same clause


def _shortfall_notes(context: BillingContext, request: Event[ChargeIncurred]) -> Iterator[Note]:
    day = context.account.day(request)
    element = _requested_element(context, request, day)
    if not element or element.kind != "shortfall" or day < context.account.opened_on:
        return
    # A month's shortfall is requested in that month, or once the month is over.
    period = context.account.cycle.period_of(day)
    period_before = context.account.cycle.period_of(period.start - DAY)
    bound = minimums.services_bound(context, period_before, element.clause)
    bound += minimums.services_bound(context, period, element.clause)
    if bound:
        service = bound[0]
        reason = (
            f"its minimum ({element.clause}) is billed automatically, so {request.data.element} {request.id} of {day} "
            "may charge the same shortfall twice. If so, void that request, and send no more"
        )
        yield Note("warning", service.about, reason, sources(request, *service.events))


def _requested_element(context: BillingContext, request: Event[ChargeIncurred], day: date) -> Element | None:
    """The element that a request names, or None where the request waits in suspense for lack of that element."""
    service = context.state.service_at(request.data.service or "", request.time)
    service_product = service.product if service else ""
    product = context.tariff(day).products.get(request.data.product or service_product)
    return product.charges.get(request.data.element) if product else None
