"""Flags on plans that ended early just after their circuits did, where the days between change the liability.

One order to cancel everything often reaches billing as disconnects first, and the plan's end some days later.
"""

from collections.abc import Iterator
from datetime import date

from tollbook.domain.aggregates.plans.commitment import CommitmentTracker
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY
from tollbook.domain.events.notes import Note, sources

_JUST_BEFORE = 31 * DAY


def notes(context: BillingContext) -> Iterator[Note]:
    """A flag for each such plan that ended since the cut-over, and gave way to no other."""
    for tracker in context.plans.commitments.values():
        subscription = tracker.subscription
        ended_on = subscription.ended_on
        if not ended_on or ended_on < context.account.opened_on or subscription.successor:
            continue
        gone = _just_gone(context, tracker, ended_on)
        if not (gone and subscription.binding_term(ended_on)):
            continue
        if consequence := _consequence(tracker, gone, ended_on):
            first_end = min(service.end for service in gone if service.end)
            names = ", ".join(service.name for service in gone[:3]) + (" and others" if len(gone) > 3 else "")
            reason = (
                f"it ended on {ended_on}, just after the disconnection of {names}, so {consequence}. Probably one "
                f"cancellation was sent with two dates: if so, void the plan's end, and send it again for {first_end}"
            )
            disconnects = (service.discontinued for service in gone)
            yield Note("warning", subscription.about, reason, sources(*subscription.events, *disconnects))


def _just_gone(context: BillingContext, tracker: CommitmentTracker, ended_on: date) -> list[Service]:
    """The plan's services that were disconnected in the month before its termination, or while its notice ran."""
    terminated = tracker.subscription.terminated
    asked_on = min(context.account.day(terminated), ended_on) if terminated else ended_on
    return [
        service
        for service in tracker.services
        if service.end
        and not service.transfer_to
        and asked_on - _JUST_BEFORE <= service.end < ended_on
        and tracker.covers(service, service.end - DAY)
    ]


def _consequence(tracker: CommitmentTracker, gone: list[Service], ended_on: date) -> str | None:
    """What the services' earlier end does to the liability, or None where it does nothing that needs a look."""
    subscription = tracker.subscription
    liability = subscription.plan.liability
    if not liability or liability.on_commitment or liability.from_last_service:
        return None
    waiver = subscription.terminated.data.waiver if subscription.terminated else None
    is_waived = waiver in subscription.plan.waivers
    if liability.on == "service":
        has_no_waiver = any(service.discontinued and not service.discontinued.data.waiver for service in gone)
        return f"its waiver does not reach them ({liability.clause})" if is_waived and has_no_waiver else None

    last_day = ended_on - DAY
    units_gone = sum(tracker.units(service, service.end - DAY) for service in gone if service.end)
    units_left = sum(tracker.units(service, last_day) for service in tracker.members(last_day))
    # A few circuits may leave a large plan in any month.
    if is_waived or units_gone < units_left:
        return None
    return f"its termination liability, which is on the services still in it, leaves them out ({liability.clause})"
