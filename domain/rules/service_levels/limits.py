"""What stands between an earned credit and the bill: a plan's monthly threshold, the least amount, and the caps."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, calendar_month
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note
from tollbook.domain.money import ZERO, rounded
from tollbook.domain.rules.service_levels.bases import is_booking, month_charges, period_charges
from tollbook.domain.rules.service_levels.eligibility import transactions
from tollbook.domain.rules.service_levels.ladders import Award

Bucket = tuple[object, ...]


def limited(context: BillingContext, awards: list[Award]) -> Iterator[Award | Note]:
    """Credits use up a cap in the order in which they fall due, so a later one never changes an earlier."""
    together: dict[object, Decimal] = defaultdict(Decimal)
    for award in awards:
        together[_incident(award)] += award.amount
    used: dict[Bucket, Decimal] = defaultdict(Decimal)
    circuits: dict[Bucket, int] = defaultdict(int)
    for award in sorted(awards, key=_turn):
        try:
            note = _below_threshold(context, award) or _too_small(award, together[_incident(award)])
            yield note or _capped(context, award, used, circuits)
        except Unbillable as error:
            yield award.unpriced(error)


def _turn(award: Award) -> tuple[object, ...]:
    began = (award.outage.began,) if award.outage else ()
    return award.due, award.period is not None, began, award.credit.once_a is not None, award.key


def _incident(award: Award) -> object:
    return (award.outage.incident or award.outage.id) if award.outage else award.key


def _below_threshold(context: BillingContext, award: Award) -> Note | None:
    plan, month = award.plan, calendar_month(award.cover.day)
    if not (plan and plan.terms.least_transactions):
        return None
    if month.end > context.before:
        return award.refused("it is measured when the month is over")
    count, least = context.once(transactions)[plan.id, month.start], plan.terms.least_transactions
    if count < least:
        return award.refused(f"the plan needs {least} measured orders and outages in the month, and there were {count}")
    award.inputs["measured orders and outages"], award.due = str(count), max(award.due, month.end - DAY)
    return None


def _too_small(award: Award, together: Decimal) -> Note | None:
    least = award.cover.levels.least
    if least and together < least.amount and award.credit.measure != "business-days-late":
        return award.refused(
            f"{award.formula} is {award.amount}, and less than {least.amount} is not credited ({least.clause})"
        )
    return None if award.amount > 0 else award.refused(f"{award.formula} comes to nothing")


def _capped(
    context: BillingContext, award: Award, used: dict[Bucket, Decimal], circuits: dict[Bucket, int]
) -> Award | Note:
    """A cap is on the charges for the circuits that were affected."""
    caps, whole = list(_caps(context, award)), award.cover.service.quantity_on(award.cover.day)
    for bucket, charged, words in caps:
        circuits[bucket] = max(circuits[bucket], (award.outage.extent if award.outage else award.extent).circuits)
        cap = rounded(Fraction(charged) * Fraction(min(circuits[bucket], whole), whole))
        left = max(cap - used[bucket], ZERO)
        if not left:
            return award.refused(f"credits have reached {words}, {cap}")
        if left < award.amount:
            earlier = f" - {used[bucket]} credited already" if used[bucket] else ""
            award.amount, award.formula = left, f"min({award.formula}, {cap}{earlier})"
            award.inputs[f"capped at {words}"] = str(cap)
    for bucket, _, _ in caps:
        used[bucket] += award.amount
    return award


def _caps(context: BillingContext, award: Award) -> Iterator[tuple[Bucket, Decimal, str]]:
    cover, service = award.cover, award.cover.service
    if cover.levels.cap and award.outage and not award.plan:
        period = context.account.cycle.period_of(service.start if is_booking(context, service) else cover.day)
        words = f"the billing period's charges ({cover.levels.cap})"
        yield (service.id, "period", period), period_charges(context, service, period), words
    if cover.plan and cover.plan.terms.cap:
        month = calendar_month(cover.day)
        words = f"the month's installation and monthly charges ({cover.plan.terms.cap})"
        yield (service.id, "month", month), month_charges(context, service, cover.day, month), words
