"""Service-level credits: tickets become outages, outages and late installs are measured, and limits are applied."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal

from msgspec import Struct

from tollbook.domain.books import Books
from tollbook.domain.charges import Charge, Note, Outcome, Why, sources, total
from tollbook.domain.events import Identity
from tollbook.domain.rules.service_levels import downtime, eligibility, installs
from tollbook.domain.rules.service_levels.bases import is_booking
from tollbook.domain.rules.service_levels.interruptions import interruptions
from tollbook.domain.rules.service_levels.ladders import Award
from tollbook.domain.rules.service_levels.limits import limited

__all__ = ["OutageSummary", "charges", "outages"]


def charges(books: Books) -> list[Outcome]:
    """Every ticket leads to a credit, or to a note that says why not."""
    measured = [*downtime.awards(books), *installs.awards(books)]
    found: list[Outcome] = [*books.once(interruptions).notes, *eligibility.notes(books)]
    found += [each for each in measured if isinstance(each, Note)]
    for each in limited(books, [each for each in measured if isinstance(each, Award)]):
        found.append(_charge(books, each) if isinstance(each, Award) else each)
    return found


def _charge(books: Books, award: Award) -> Outcome:
    if award.cover.service.start < books.account.opened_on and award.credit.measure == "business-days-late":
        return award.refused(f"the service was installed before the cut-over on {books.account.opened_on}")
    if award.due < books.account.opened_on:
        return award.refused(f"it fell due before the cut-over on {books.account.opened_on}")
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
        why=Why(f"-({award.formula})", award.inputs, tuple(dict.fromkeys(events)), tuple(dict.fromkeys(doubts))),
        service=None if is_booking(books, award.cover.service) else award.cover.service.id,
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


def outages(books: Books) -> list[OutageSummary]:
    """All of the account's outages, oldest first, with times in its zone."""
    outcomes: dict[Identity, list[Outcome]] = defaultdict(list)
    for each in charges(books):
        for source in each.why.sources if isinstance(each, Charge) else each.sources:
            outcomes[source].append(each)
    found, zone, shown_with = [], books.account.zone, dict[tuple[str, ...], str]()
    for outage in books.once(interruptions).every:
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
