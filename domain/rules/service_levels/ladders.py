"""What a measure earns on a credit's ladder, before any limit."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.aggregates.plans.participation import Participation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period, calendar_month
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent, Identity
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import format_number, percent, rounded, total
from tollbook.domain.rules import usage
from tollbook.domain.rules.service_levels.bases import base, one_time_charges
from tollbook.domain.rules.service_levels.coverage import Coverage
from tollbook.domain.rules.service_levels.outages import Outage, OutageScope
from tollbook.domain.tariff.conditions import Facts, holds
from tollbook.domain.tariff.credits import Credit, CreditTier

UNITS = {
    "outage-minutes": "minutes",
    "outage-seconds": "seconds",
    "availability-percent": "percent",
    "repair-hours": "hours",
    "business-days-late": "business days",
}


@dataclass
class Award:
    """A credit that is earned, as a positive amount. It belongs to its cover's day, and falls `due` on another.

    `name` is the credit's, and `occasion` tells it from the service's others of that name.
    """

    name: str
    occasion: tuple[str, ...]
    about: str
    cover: Coverage
    due: date
    extent: OutageScope
    inputs: dict[str, str]
    events: list[AnyEvent]
    outage: Outage | None = None
    period: Period | None = None
    amount: Decimal = Decimal(0)
    formula: str = ""
    priced_by: list[Identity] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def key(self) -> tuple[str, ...]:
        return self.cover.service.id, self.name, *self.occasion

    @property
    def credit(self) -> Credit:
        return self.cover.credits[self.name]

    @property
    def plan(self) -> Participation | None:
        return self.cover.plan_of(self.name)

    def refused(self, reason: str) -> Note:
        return refusal(self.about, self.credit, reason, self.events)

    def unpriced(self, error: Unbillable) -> Note:
        return Note("unpriced", self.about, str(error), sources(*self.events))


def refusal(about: str, credit: Credit, reason: str, events: list[AnyEvent]) -> Note:
    return Note("no_credit", about, f"{credit.title} ({credit.clause}): {reason}", sources(*events))


def excluded(cover: Coverage, outage: Outage, credit: Credit) -> Note:
    clauses = {str(cause): clause for cause, clause in cover.levels.outage_exclusions.items()}
    causes = " and ".join(each + (f" ({clauses[each]})" if each in clauses else "") for each in outage.causes)
    return refusal(outage.about, credit, f"it is not given where the cause is {causes}", outage.events)


def figure(measure: Fraction) -> str:
    """To four places, never rounded up."""
    cut = Fraction(int(measure * 10_000), 10_000)
    return format_number(cut) + ("" if cut == measure else "...")


def earn(context: BillingContext, award: Award, measure: Fraction) -> Award | Note:
    """The award with its amount, or why it has none."""
    try:
        return _climb(context, award, measure)
    except Unbillable as error:
        return award.unpriced(error)


def _climb(context: BillingContext, award: Award, measure: Fraction) -> Award | Note:
    credit = award.credit
    rungs = [rung for rung in credit.ladder if holds(rung.when, award.cover.facts)]
    rung = next((rung for rung in rungs if rung.holds(measure)), None)
    if not rungs and any(each.holds(measure) for each in credit.ladder):
        raise Unbillable(f"{credit.title} ({credit.clause}) {_lack(credit, award.cover.facts)}")
    if rung is None:
        needed = _bounds((rungs or credit.ladder)[-1])
        return award.refused(f"{figure(measure)} {UNITS[credit.measure]}, and it needs {needed}")
    if lack := _unclaimed(context, award) or _unrated(context, award):
        return lack
    terms = _terms(context, award, rung, measure)
    amount, award.formula = sum(each for each, _ in terms), " + ".join(formula for _, formula in terms)
    if rung.most is not None and amount > (most := Fraction(rung.most) * award.extent.circuits):
        amount, award.formula = most, f"min({award.formula}, {_times(award.extent.circuits, rung.most)})"
    award.amount = rounded(amount)
    return award


def _lack(credit: Credit, facts: Facts) -> str:
    """The attributes that are missing for a rung that would otherwise fit."""
    missing = {
        name
        for rung in credit.ladder
        if holds({name: cell for name, cell in rung.when.items() if name in facts}, facts)
        for name in rung.when.keys() - facts.keys()
    }
    return f"needs the service's attribute {' or '.join(sorted(missing))}" if missing else "has no amount for it"


def _bounds(rung: CreditTier) -> str:
    bounds = {"at least": rung.at_least, "more than": rung.above, "less than": rung.below}
    return " and ".join(f"{words} {format_number(bound)}" for words, bound in bounds.items() if bound is not None)


def _times(count: int, amount: Decimal) -> str:
    return format_number(amount) if count == 1 else f"{count} x {format_number(amount)}"


def _unclaimed(context: BillingContext, award: Award) -> Note | None:
    if award.credit.claim_days is None:
        return None
    deadline = calendar_month(award.cover.day).end + (award.credit.claim_days - 1) * DAY
    claims = [context.account.day(event) for event in award.events if event.type == "ticket.claimed"]
    if claims and min(claims) <= deadline:
        award.inputs["claimed"], award.due = str(min(claims)), max(award.due, min(claims))
        return None
    lack = f"it was claimed on {min(claims)}" if claims else "no ticket.claimed has arrived"
    return award.refused(f"it must be claimed by {deadline}, and {lack}")


def _unrated(context: BillingContext, award: Award) -> Note | None:
    """The outage of a service that carries calls depends on the period's usage charges, at least for its cap."""
    service, period = award.cover.service, context.account.cycle.period_of(award.cover.day)
    if not (award.outage and context.product(service, award.cover.day).usage):
        return None
    if period.end > context.before:
        return award.refused("it is worked out when the billing period is over")
    if award.credit.assumed_usage and not usage.billed_on_assumed_minutes(context, service, period):
        return award.refused("the period is billed on actual usage")
    return None


def _terms(context: BillingContext, award: Award, rung: CreditTier, measure: Fraction) -> list[tuple[Fraction, str]]:
    found = []
    if rung.installation:
        charged = one_time_charges(context, award.cover.service)
        award.inputs |= {each.description: str(each.amount) for each in charged}
        award.priced_by += [source for each in charged for source in each.derivation.sources]
        award.doubts += [doubt for each in charged for doubt in each.derivation.doubts]
        amount = total(each.amount for each in charged)
        found.append((Fraction(amount), f"{amount} one-time charges"))
    if rung.amount is not None:
        count = award.extent.circuits * award.extent.legs
        found.append((count * Fraction(rung.amount), _times(count, rung.amount)))
    if rung.minutes:
        rate, formula = usage.minute_rate(context, award.cover.service, award.cover.day, direction="originating")
        trunks = award.extent.circuits
        award.inputs["trunks out of service"] = str(trunks)
        award.priced_by += sources(*award.cover.service.events)
        found.append((rung.minutes * rate * trunks, f"{rung.minutes} min x ({formula}) x {trunks}"))
    if rung.percent is not None:
        share, formula = _affected(context, award)
        found.append((share * percent(rung.percent), f"{formula} x {format_number(rung.percent)}%"))
    if rung.parts and rung.every:
        share, formula = _affected(context, award)
        count, left = divmod(int(measure), rung.every)
        count += bool(rung.remainder and left >= rung.remainder)
        award.inputs[f"periods of {rung.every} {UNITS[award.credit.measure]}"] = str(count)
        found.append((share * Fraction(count, rung.parts), f"{formula} x {count}/{rung.parts}"))
    return found


def _affected(context: BillingContext, award: Award) -> tuple[Fraction, str]:
    """The base, for the part of the service that is affected."""
    service, day, extent = award.cover.service, award.cover.day, award.extent
    found, whole = base(context, service, day, award.credit), service.quantity_on(day)
    award.inputs |= found.derivation.inputs
    award.priced_by += found.derivation.sources
    award.doubts += found.derivation.doubts
    formula = found.derivation.formula
    if extent.circuits != whole:
        formula += f" x {extent.circuits}/{whole}"
    if extent.portion != 1:
        formula += f" x {format_number(100 * extent.portion)}%"
    return found.amount * Fraction(extent.circuits, whole) * extent.portion, formula
