"""The service-level rule: gathers the credits that were earned, limits them, and writes each as a bill's charge."""

from tollbook.domain.billing.charges import Charge, Derivation, Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.rules.service_levels.bookings import is_booking
from tollbook.domain.rules.service_levels.downtime import downtime_credits
from tollbook.domain.rules.service_levels.late_installs import late_install_credits
from tollbook.domain.rules.service_levels.limits import apply_limits
from tollbook.domain.rules.service_levels.measurements import EarnedCredit
from tollbook.domain.rules.service_levels.outage_credits import outage_credits
from tollbook.domain.rules.service_levels.outages import account_outages
from tollbook.domain.rules.service_levels.performance import performance_credits
from tollbook.domain.rules.service_levels.plan_conditions import plan_warnings


def charges(context: BillingContext) -> list[Outcome]:
    """The account's service-level credits. Every ticket leads to a credit, or to a note that says why not."""
    earned: list[EarnedCredit] = []
    refusals: list[Note] = []
    for credits_of in (outage_credits, downtime_credits, late_install_credits, performance_credits):
        for result in credits_of(context):
            if isinstance(result, Note):
                refusals.append(result)
            else:
                earned.append(result)

    outcomes: list[Outcome] = [*account_outages(context).notes, *plan_warnings(context), *refusals]
    for limited in apply_limits(context, earned):
        if isinstance(limited, Note):
            outcomes.append(limited)
        elif reason := _before_cut_over(context, limited):
            outcomes.append(limited.measurement.refused(reason))
        else:
            outcomes.append(_credit_line(context, limited))
    return outcomes


def _before_cut_over(context: BillingContext, earned: EarnedCredit) -> str | None:
    """Why the credit belongs to the time before the account was billed from this ledger, if it does."""
    measurement = earned.measurement
    cut_over = context.account.opened_on
    if measurement.credit.for_late_install and measurement.service.start < cut_over:
        return f"the service was installed before the cut-over on {cut_over}"
    if earned.due < cut_over:
        return f"it fell due before the cut-over on {cut_over}"
    return None


def _credit_line(context: BillingContext, earned: EarnedCredit) -> Charge:
    measurement = earned.measurement
    subject = f"{measurement.month.start:%B %Y}" if measurement.month else measurement.about
    return Charge(
        key=measurement.key,
        kind="sla_credit",
        day=earned.due,
        description=f"{measurement.credit.title}, {subject}",
        clause=measurement.credit.clause,
        amount=-earned.amount,
        derivation=_derivation(earned),
        service=None if is_booking(context, measurement.service) else measurement.service.id,
        period=measurement.month,
    )


def _derivation(earned: EarnedCredit) -> Derivation:
    """The line's derivation, which cites what was measured, any plan over the service, and what set the price."""
    measurement = earned.measurement
    plan = measurement.coverage.plan
    events = (*sources(*measurement.events, plan.started if plan else None), *earned.priced_by)
    doubts = [doubt for doubt in (measurement.credit.doubt, *earned.doubts) if doubt]
    return Derivation(
        formula=f"-({earned.formula})",
        inputs=earned.inputs,
        sources=tuple(dict.fromkeys(events)),
        doubts=tuple(dict.fromkeys(doubts)),
    )
