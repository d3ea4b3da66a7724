"""An account's outages as a reader sees them: each with its credit, and the reasons for any that it did not earn."""

from collections import defaultdict
from datetime import datetime, tzinfo
from decimal import Decimal

from msgspec import Struct

from tollbook.domain.billing.charges import Charge, Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events import Identity
from tollbook.domain.events.notes import Note
from tollbook.domain.money import total
from tollbook.domain.rules.service_levels.credit_lines import charges
from tollbook.domain.rules.service_levels.outages import Outage, account_outages


class OutageSummary(Struct, frozen=True):
    """An outage and what came of it. `ended`, `minutes` and `cause` are None while its ticket is open.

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
    outcomes_by_event = _outcomes_by_source_event(context)
    counted_with: dict[tuple[str, ...], Outage] = {}
    summaries = []
    for outage in account_outages(context).all:
        outcomes = [outcome for report in outage.reports for outcome in outcomes_by_event[report.opened.identity]]
        reasons = [outcome.reason for outcome in outcomes if isinstance(outcome, Note)]
        credits = {outcome.key: outcome for outcome in outcomes if isinstance(outcome, Charge)}
        amounts = []
        for key, credit in credits.items():
            if key in counted_with:
                reasons.append(f"{credit.description}: counted with {counted_with[key].about}")
            else:
                counted_with[key] = outage
                amounts.append(credit.amount)
        summaries.append(_summary(outage, total(amounts), reasons, context.account.zone))
    return summaries


def _outcomes_by_source_event(context: BillingContext) -> dict[Identity, list[Outcome]]:
    outcomes: dict[Identity, list[Outcome]] = defaultdict(list)
    for outcome in charges(context):
        events = outcome.derivation.sources if isinstance(outcome, Charge) else outcome.sources
        for identity in events:
            outcomes[identity].append(outcome)
    return outcomes


def _summary(outage: Outage, credit: Decimal, reasons: list[str], zone: tzinfo) -> OutageSummary:
    ended = outage.ended
    return OutageSummary(
        service=outage.service_id,
        tickets=outage.tickets,
        began=outage.began.astimezone(zone),
        ended=ended.astimezone(zone) if ended else None,
        minutes=outage.minutes if ended else None,
        cause=", ".join(outage.causes) if ended else None,
        credit=credit,
        reasons=list(dict.fromkeys(reasons)),
    )
