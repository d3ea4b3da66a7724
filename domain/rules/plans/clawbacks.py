"""Discounts taken back: waived one-time charges when a plan ends early, and discounts on unpaid bills."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.plans.term import Term
from tollbook.domain.billing.charges import Charge, Derivation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, add_months
from tollbook.domain.events.notes import sources
from tollbook.domain.money import rounded, total
from tollbook.domain.rules.early_termination import in_months
from tollbook.domain.rules.one_time import installation
from tollbook.domain.rules.plans.arrears import bill_of, overdue
from tollbook.domain.rules.plans.discounting import Granted, grant
from tollbook.domain.rules.receivables.balance import balance
from tollbook.domain.rules.recurring import MONTHLY, for_period


def clawbacks(context: BillingContext, granted: list[Granted]) -> Iterator[Charge]:
    for each in granted:
        terms, base, last = each.terms.clawback, each.base, each.subscription
        while last.ended_on and last.successor and last.conversion(last.successor, last.ended_on):
            last = last.successor
        day = last.ended_on
        if not terms or base.periodic or not day or day > context.before or not last.binding_term(day):
            continue
        if day >= add_months(base.day, terms.months) or (
            last.terminated and last.terminated.data.waiver in last.plan.waivers
        ):
            continue
        days = context.tariff(day).payment.days_a_month
        left = Term(base.day, 0, terms.months, False).months_left(day, days)
        yield Charge(
            key=("plan", each.subscription.id, "clawback", each.name, *base.key),
            kind="termination",
            day=day,
            description=f"Waiver taken back: {base.description}",
            clause=each.terms.clause,
            amount=rounded(Fraction(each.amount) * left / terms.months) if terms.prorated else each.amount,
            derivation=Derivation(
                f"{each.amount} waived"
                + (f" x {in_months(left, days)} / {terms.months} months" if terms.prorated else ""),
                {"plan": last.id, "waived on": str(base.day), "plan ended": str(day)},
                tuple(dict.fromkeys((*sources(*last.events), *base.derivation.sources))),
            ),
            service=base.service,
            element=base.element,
        )


def forfeits(context: BillingContext) -> Iterator[Charge]:
    """Each overdue bill's discounts, in proportion to what is unpaid of it. Payment gives them back."""
    cycle, opened_on = context.account.cycle, context.account.opened_on
    due_dates = {bill.date: bill.due_date for bill in context.history.bills}
    for bill_date, unpaid in context.once(overdue).items():
        ended, found = cycle.period_of(bill_date - DAY), []
        for service in context.services.values():
            for period in (ended, cycle.period_of(bill_date)):
                if bill_of(context, service, period.start) == bill_date:
                    found += for_period(context, service, period, opened_on, MONTHLY)
            if ended.holds(service.start) and service.start >= opened_on:
                found += installation(context, service)
        lost: dict[tuple[Subscription, str], list[Granted]] = defaultdict(list)
        for each in grant(context, [each for each in found if isinstance(each, Charge)]):
            if each.terms.forfeited:
                lost[each.subscription, each.terms.forfeited].append(each)
        for (subscription, clause), members in lost.items():
            given, debt = total(each.amount for each in members), balance(context).debts[bill_date]
            left = rounded(unpaid * Fraction(debt))
            yield Charge(
                key=("plan", subscription.id, "forfeit", clause, str(bill_date)),
                kind="discount",
                day=due_dates[bill_date] + DAY,
                description=f"Discount forfeited on the unpaid bill of {bill_date}",
                clause=clause,
                amount=rounded(Fraction(given) * unpaid),
                derivation=Derivation(
                    f"{given} x {left} unpaid / {debt} billed",
                    {"plan": subscription.id, "discounts": str(given), "due": str(due_dates[bill_date])},
                    sources(subscription.started, *(each.event for each in balance(context).cash)),
                ),
            )
