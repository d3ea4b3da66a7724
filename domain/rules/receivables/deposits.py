"""Deposits: held apart from the balance, and credited with simple interest when they are no longer needed."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from tollbook.domain.books import Books
from tollbook.domain.calendar import Period
from tollbook.domain.charges import Charge, Note, Outcome, Why, sources, suspending, total
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.receivables import DepositReceived, DepositReturned
from tollbook.domain.money import ZERO, rounded
from tollbook.domain.rules.receivables.interest import simple_interest
from tollbook.domain.rules.receivables.settling import balance
from tollbook.domain.rules.recurring import monthly_items
from tollbook.domain.tariff.payment import DepositTerms


def charges(books: Books) -> list[Outcome]:
    account, held = balance(books), ZERO
    received, returned = account.firsts(DepositReceived), account.firsts(DepositReturned)
    for name in sorted(returned.keys() - received.keys()):
        account.wait(returned[name], "the deposit has not arrived")
    found: list[Outcome] = []
    for name, event in received.items():
        since, amount = books.account.day(event), event.data.amount
        payment = books.tariff(since).payment
        terms = payment.deposits or DepositTerms(payment.clause)
        receipt = Charge(
            key=("deposit", name),
            kind="deposit_received",
            day=max(since, books.account.opened_on),
            description=f"Deposit {name} received {since}",
            clause=terms.clause,
            amount=-amount,
            why=Why("as received", sources=sources(event)),
        )
        found.append(receipt)
        ends = sorted(_reasons_to_return(books, receipt.day, terms, returned.get(name)), key=lambda each: each[0])
        if not ends:
            held += amount
            found += _over_the_cap(books, event, held, terms)
            continue
        day, reason, cause = ends[0]
        why = Why(f"{amount} held since {since}", {"returned because": reason}, sources(event, cause))
        found.append(replace(receipt, kind="deposit", day=day, description=f"Deposit {name} returned", why=why))
        with suspending(found, f"deposit {name}", event):
            interest, formula = simple_interest(books, [(days := Period(since, day), amount)])
            description, why = f"Interest on deposit {name}", replace(why, formula=formula)
            found.append(
                replace(
                    receipt, kind="interest", day=day, description=description, amount=-interest, why=why, period=days
                )
            )
    return found


def _reasons_to_return(
    books: Books, since: date, terms: DepositTerms, returned: AnyEvent | None
) -> Iterator[tuple[date, str, AnyEvent | None]]:
    for event, reason in ((returned, "the company chose to"), (books.account.closing, "the account was closed")):
        if event:
            yield max(books.account.day(event), since), reason, event
    for service in books.services.values():
        end = service.end
        if end and since <= end < books.before and not any(each.serves(end) for each in books.services.values()):
            yield end, "the last service ended", service.discontinued
    account, prompt = balance(books), 0
    for bill in account.bills:
        if since < bill.date and bill.due_date < books.before:
            prompt = prompt + 1 if account.paid_on_time(bill) else 0
            if prompt == terms.prompt_bills:
                yield bill.due_date, f"{prompt} bills in a row were paid on time", None
                return


def _over_the_cap(books: Books, event: Event[DepositReceived], held: Decimal, terms: DepositTerms) -> list[Outcome]:
    """The cap rests on the greatest of the company's estimate, the monthly charges and the latest bills."""
    found: list[Outcome] = []
    about = f"deposit {event.data.deposit}"
    with suspending(found, about, event):
        serving = [each for each in books.services.values() if each.serves(books.before)]
        monthly = total(rounded(item.amount) for each in serving for item in monthly_items(books, each, books.before))
        billed = total(bill.total for bill in books.history.bills[-terms.months :])
        cap = max(terms.months * max(monthly, event.data.estimated_monthly or ZERO), billed)
        if held > cap:
            reason = f"{held} is held, over the cap of {terms.months} months' charges, {cap} ({terms.clause})"
            found.append(Note("warning", about, reason, sources(event)))
    return found
