"""Deposits: held apart from the balance, and credited with simple interest when they are no longer needed."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from tollbook.domain.aggregates.deposit import Deposit
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.events import AnyEvent, in_order
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import ZERO, rounded, total
from tollbook.domain.rules.receivables.interest import rate_or_accounts, simple_interest
from tollbook.domain.rules.receivables.open_items import open_items
from tollbook.domain.rules.recurring import monthly_items
from tollbook.domain.tariff.payment import DepositTerms


class _Release(NamedTuple):
    """A day on which a deposit is due back, the reason, and any event that caused the release."""

    day: date
    reason: str
    cause: AnyEvent | None


def charges(context: BillingContext) -> list[Outcome]:
    """Each deposit's receipt, and either its return with interest or any warning that too much is held."""
    outcomes: list[Outcome] = []
    total_held = ZERO
    for deposit in sorted(context.state.deposits.values(), key=lambda deposit: in_order(deposit.received)):
        terms = _terms_for(context, deposit)
        receipt = _receipt(context, deposit, terms)
        outcomes.append(receipt)
        release = _earliest_release(context, deposit, terms, since=receipt.day)
        with suspending(outcomes, f"deposit {deposit.id}", deposit.received):
            if release:
                returned = _return(context, deposit, receipt, release)
                outcomes.append(returned)  # The return stands even where the interest has no rate
                outcomes.append(_interest(context, deposit, returned))
            else:
                total_held += deposit.received.data.amount
                outcomes += _warn_if_over_cap(context, deposit, terms, total_held)
    return outcomes


def _terms_for(context: BillingContext, deposit: Deposit) -> DepositTerms:
    """The deposit terms of the day on which it was received, or the default terms where the tariff has none."""
    payment_terms = context.tariff(context.account.day(deposit.received)).payment
    return payment_terms.deposits or DepositTerms(payment_terms.clause)


def _receipt(context: BillingContext, deposit: Deposit, terms: DepositTerms) -> Charge:
    """The line that acknowledges a deposit, on the day of its receipt or at the cut-over, whichever is later."""
    received_on = context.account.day(deposit.received)
    return Charge(
        key=("deposit", deposit.id),
        kind="deposit_received",
        day=max(received_on, context.account.opened_on),
        description=f"Deposit {deposit.id} received {received_on}",
        clause=terms.clause,
        amount=-deposit.received.data.amount,
        derivation=Derivation("as received", sources=sources(deposit.received)),
    )


def _return(context: BillingContext, deposit: Deposit, receipt: Charge, release: _Release) -> Charge:
    """The credit that gives a deposit back."""
    received = deposit.received
    derivation = Derivation(
        f"{received.data.amount} held since {context.account.day(received)}",
        {"returned because": release.reason},
        sources(received, release.cause),
    )
    description = f"Deposit {deposit.id} returned"
    return replace(receipt, kind="deposit", day=release.day, description=description, derivation=derivation)


def _interest(context: BillingContext, deposit: Deposit, returned: Charge) -> Charge:
    """The credit of interest, from the day on which a deposit was received up to its return, at each day's rate."""

    def rate_on(day: date) -> Decimal:
        terms = context.tariff(day).payment.deposits
        return rate_or_accounts(context, terms.interest_percent if terms else None, day)

    days_held = Period(context.account.day(deposit.received), returned.day)
    interest, formula = simple_interest(context, [(days_held, deposit.received.data.amount)], rate_on)
    return replace(
        returned,
        kind="interest",
        description=f"Interest on deposit {deposit.id}",
        amount=-rounded(interest),
        derivation=replace(returned.derivation, formula=formula),
        period=days_held,
    )


def _earliest_release(context: BillingContext, deposit: Deposit, terms: DepositTerms, since: date) -> _Release | None:
    """The first ground for returning a deposit that is on the account from `since`. None while it is still needed."""
    releases = [
        *_releases_by_event(context, deposit, since),
        *_releases_by_end_of_service(context, since),
        *_releases_by_prompt_payment(context, terms, since),
    ]
    return min(releases, key=lambda release: release.day, default=None)


def _releases_by_event(context: BillingContext, deposit: Deposit, since: date) -> Iterator[_Release]:
    if returned := deposit.returned:
        yield _Release(max(context.account.day(returned), since), "the company chose to", returned)
    if closing := context.account.closing:
        yield _Release(max(context.account.day(closing), since), "the account was closed", closing)


def _releases_by_end_of_service(context: BillingContext, since: date) -> Iterator[_Release]:
    services = context.services.values()
    for service in services:
        end = service.end
        if end and since <= end < context.before and not any(other.serves(end) for other in services):
            yield _Release(end, "the last service ended", service.discontinued)


def _releases_by_prompt_payment(context: BillingContext, terms: DepositTerms, since: date) -> Iterator[_Release]:
    receivable = open_items(context)
    prompt_in_a_row = 0
    for item in receivable.items:
        if since < item.bill.date and item.due_date < context.before:
            prompt_in_a_row = prompt_in_a_row + 1 if receivable.paid_on_time(item) else 0
            if prompt_in_a_row == terms.prompt_bills:
                yield _Release(item.due_date, f"{prompt_in_a_row} bills in a row were paid on time", None)
                return


def _warn_if_over_cap(
    context: BillingContext, deposit: Deposit, terms: DepositTerms, total_held: Decimal
) -> Iterator[Note]:
    """A warning where this deposit, with the earlier deposits still held, is more than the tariff allows."""
    cap = _cap(context, deposit, terms)
    if total_held > cap:
        reason = f"{total_held} is held, over the cap of {terms.months} months' charges, {cap} ({terms.clause})"
        yield Note("warning", f"deposit {deposit.id}", reason, sources(deposit.received))


def _cap(context: BillingContext, deposit: Deposit, terms: DepositTerms) -> Decimal:
    """So many months' charges, by the greatest of the company's estimate, the monthly charges and the latest bills."""
    day = context.before
    monthly_charges = ZERO
    for service in context.services.values():
        if service.serves(day):
            monthly_charges += total(rounded(item.amount) for item in monthly_items(context, service, day))
    estimate = deposit.received.data.estimated_monthly or ZERO
    latest_bills = total(bill.total for bill in context.history.bills[-terms.months :])
    return max(terms.months * monthly_charges, terms.months * estimate, latest_bills)
