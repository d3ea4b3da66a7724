"""Service-level credits: tickets become outages, outages and late installs are measured, and limits are applied."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal

from msgspec import Struct

from tollbook.domain.billing.charges import Charge, Derivation, Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events import Identity
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import total
from tollbook.domain.rules.service_levels import downtime, eligibility, installs
from tollbook.domain.rules.service_levels.bases import is_booking
from tollbook.domain.rules.service_levels.ladders import Award
from tollbook.domain.rules.service_levels.limits import limited
from tollbook.domain.rules.service_levels.outages import interruptions

__all__ = ["OutageSummary", "charges", "outage_summaries"]


def charges(context: BillingContext) -> list[Outcome]:
    """Every ticket leads to a credit, or to a note that says why not."""
    measured = [*downtime.awards(context), *installs.awards(context)]
    found: list[Outcome] = [*context.once(interruptions).notes, *eligibility.notes(context)]
    found += [each for each in measured if isinstance(each, Note)]
    for each in limited(context, [each for each in measured if isinstance(each, Award)]):
        found.append(_charge(context, each) if isinstance(each, Award) else each)
    return found


def _charge(context: BillingContext, award: Award) -> Outcome:
    if award.cover.service.start < context.account.opened_on and award.credit.measure == "business-days-late":
        return award.refused(f"the service was installed before the cut-over on {context.account.opened_on}")
    if award.due < context.account.opened_on:
        return award.refused(f"it fell due before the cut-over on {context.account.opened_on}")
    plan = award.cover.plan
    events = (*sources(*award.events, plan.started if plan else None), *award.priced_by)
    doubts = filter(None, [award.credit.doubt, *award.doubts])
    return Charge(
        key=award.key,
        kind="sla_credit",
        day=award.due,
        description=f"{award.credit.title}, {f'{award.period.start:%B %Y}' if award.period else award.about}",
        clause=award.credit.clause,
        amount=-award.amount,
        derivation=Derivation(
            f"-({award.formula})", award.inputs, tuple(dict.fromkeys(events)), tuple(dict.fromkeys(doubts))
        ),
        service=None if is_booking(context, award.cover.service) else award.cover.service.id,
        period=award.period,
    )


class OutageSummary(Struct, frozen=True):
    """An outage and what came of it. `ended`, `minutes` and `cause` are None while one of its tickets is open.

    `credit` is negative or zero; one that several outages earn together is counted with the first. `reasons` say why
    any other credit is not given.
    """

    service: str
    tickets: list[str]
    began: datetime
    ended: datetime | None
    minutes: int | None
    cause: str | None
    credit: Decimal
    reasons: list[str]


def outage_summaries(context: BillingContext) -> list[OutageSummary]:
    """All of the account's outages, oldest first, with times in its zone."""
    outcomes: dict[Identity, list[Outcome]] = defaultdict(list)
    for each in charges(context):
        for source in each.derivation.sources if isinstance(each, Charge) else each.sources:
            outcomes[source].append(each)
    found, zone, shown_with = [], context.account.zone, dict[tuple[str, ...], str]()
    for outage in context.once(interruptions).every:
        own = [each for report in outage.reports for each in outcomes[report.opened.identity]]
        credits = {each.key: each for each in own if isinstance(each, Charge)}
        reasons = [each.reason for each in own if isinstance(each, Note)]
        reasons += [
            f"{credits.pop(key).description}: counted with {shown_with[key]}" for key in [*credits] if key in shown_with
        ]
        shown_with |= dict.fromkeys(credits, outage.about)
        ended = outage.ended
        found.append(
            OutageSummary(
                service=outage.reports[0].opened.data.service,
                tickets=outage.tickets,
                began=outage.began.astimezone(zone),
                ended=ended and ended.astimezone(zone),
                minutes=outage.minutes if ended else None,
                cause=", ".join(outage.causes) if ended else None,
                credit=total(each.amount for each in credits.values()),
                reasons=list(dict.fromkeys(reasons)),
            )
        )
    return found
