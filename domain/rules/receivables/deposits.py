"""Deposits: held apart from the balance, and credited with simple interest when they are no longer needed."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.events import AnyEvent, Event, in_order
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.receivables import DepositReceived
from tollbook.domain.money import ZERO, rounded, total
from tollbook.domain.rules.receivables.balance import balance
from tollbook.domain.rules.receivables.interest import simple_interest
from tollbook.domain.rules.recurring import monthly_items
from tollbook.domain.tariff.payment import DepositTerms


def charges(context: BillingContext) -> list[Outcome]:
    held = ZERO
    found: list[Outcome] = []
    for deposit in sorted(context.state.deposits.values(), key=lambda deposit: in_order(deposit.received)):
        name, event = deposit.id, deposit.received
        since, amount = context.account.day(event), event.data.amount
        payment = context.tariff(since).payment
        terms = payment.deposits or DepositTerms(payment.clause)
        receipt = Charge(
            key=("deposit", name),
            kind="deposit_received",
            day=max(since, context.account.opened_on),
            description=f"Deposit {name} received {since}",
            clause=terms.clause,
            amount=-amount,
            derivation=Derivation("as received", sources=sources(event)),
        )
        found.append(receipt)
        ends = sorted(_reasons_to_return(context, receipt.day, terms, deposit.returned), key=lambda each: each[0])
        if not ends:
            held += amount
            found += _over_the_cap(context, event, held, terms)
            continue
        day, reason, cause = ends[0]
        why = Derivation(f"{amount} held since {since}", {"returned because": reason}, sources(event, cause))
        found.append(replace(receipt, kind="deposit", day=day, description=f"Deposit {name} returned", derivation=why))
        with suspending(found, f"deposit {name}", event):
            interest, formula = simple_interest(context, [(days := Period(since, day), amount)])
            description, why = f"Interest on deposit {name}", replace(why, formula=formula)
            found.append(
                replace(
                    receipt,
                    kind="interest",
                    day=day,
                    description=description,
                    amount=-interest,
                    derivation=why,
                    period=days,
                )
            )
    return found


def _reasons_to_return(
    context: BillingContext, since: date, terms: DepositTerms, returned: AnyEvent | None
) -> Iterator[tuple[date, str, AnyEvent | None]]:
    for event, reason in ((returned, "the company chose to"), (context.account.closing, "the account was closed")):
        if event:
            yield max(context.account.day(event), since), reason, event
    for service in context.services.values():
        end = service.end
        if end and since <= end < context.before and not any(each.serves(end) for each in context.services.values()):
            yield end, "the last service ended", service.discontinued
    account, prompt = balance(context), 0
    for bill in account.bills:
        if since < bill.date and bill.due_date < context.before:
            prompt = prompt + 1 if account.paid_on_time(bill) else 0
            if prompt == terms.prompt_bills:
                yield bill.due_date, f"{prompt} bills in a row were paid on time", None
                return


def _over_the_cap(
    context: BillingContext, event: Event[DepositReceived], held: Decimal, terms: DepositTerms
) -> list[Outcome]:
    """The cap rests on the greatest of the company's estimate, the monthly charges and the latest bills."""
    found: list[Outcome] = []
    about = f"deposit {event.data.deposit}"
    with suspending(found, about, event):
        serving = [each for each in context.services.values() if each.serves(context.before)]
        monthly = total(
            rounded(item.amount) for each in serving for item in monthly_items(context, each, context.before)
        )
        billed = total(bill.total for bill in context.history.bills[-terms.months :])
        cap = max(terms.months * max(monthly, event.data.estimated_monthly or ZERO), billed)
        if held > cap:
            reason = f"{held} is held, over the cap of {terms.months} months' charges, {cap} ({terms.clause})"
            found.append(Note("warning", about, reason, sources(event)))
    return found
