"""An account's balance, circuits, outages, commitments and disputes, as rows of the read tables."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import Table

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.money import ZERO, to_cents
from tollbook.domain.rules.plans import progress
from tollbook.domain.rules.service_levels import OutageSummary, outage_summaries
from tollbook.ledger.schema import account_status as tables
from tollbook.projections.accounts.ageing import age

Rows = list[dict[str, Any]]


def positions(context: BillingContext, day: date) -> dict[Table, Rows]:
    """`books` are those of the next bill. Money is as it stands on `day`."""
    account, aged = context.account, age(context.history, day)
    balance = {
        "name": account.name,
        "opened_on": account.opened_on,
        "closed_on": account.closed_on,
        "balance_cents": to_cents(aged.balance if aged else ZERO),
        "credit_cents": to_cents(aged.unapplied_credit if aged else ZERO),
        "disputed_cents": to_cents(aged.disputed if aged else ZERO),
    }
    return {
        tables.balances: [balance],
        tables.unpaid_bills: [
            {"bill": each.number, "due_date": each.due_date, "unpaid_cents": to_cents(each.unpaid)}
            for each in (aged.bills if aged else [])
        ],
        tables.disputes: [
            {name: getattr(each, name) for name in ("dispute", "bill", "opened_on", "resolved_on")}
            | {"amount_cents": to_cents(each.amount), "credited_cents": _cents(each.credited)}
            for each in (aged.disputes if aged else [])
        ],
        tables.circuits: list({each["service"]: each for each in _circuits(context, day)}.values()),
        tables.outages: outage_rows(context),
        tables.commitments: commitment_rows(context),
    }


def outage_rows(context: BillingContext) -> Rows:
    """A row goes by its first ticket, so the outages of a ticket that was opened again are added up."""
    by_ticket: dict[str, list[OutageSummary]] = defaultdict(list)
    for outage in outage_summaries(context):
        by_ticket[outage.tickets[0]].append(outage)
    rows = []
    for ticket, own in by_ticket.items():
        ends = [each.ended for each in own if each.ended]
        over = len(ends) == len(own)
        rows.append(
            {
                "ticket": ticket,
                "service": own[0].service,
                "tickets": len({name for each in own for name in each.tickets}),
                "began_on": own[0].began.date(),
                "ended_on": max(ends).date() if over else None,
                "minutes": sum(each.minutes or 0 for each in own) if over else None,
                "cause": ", ".join(dict.fromkeys(each.cause or "" for each in own)) if over else None,
                "credit_cents": sum(to_cents(each.credit) for each in own),
                "reason": "; ".join(dict.fromkeys(reason for each in own for reason in each.reasons)) or None,
            }
        )
    return rows


def commitment_rows(context: BillingContext) -> Rows:
    return [
        {name: getattr(each, name) for name in ("plan", "product", "title", "status", "unit", "detail")}
        | {"start_date": each.start, "end_date": each.end, "review_date": each.review_on}
        | {"committed": _digits(each.commitment), "achieved": _digits(each.achieved)}
        | {"shortfall_cents": _cents(each.projected_shortfall)}
        for each in progress(context)
    ]


def _digits(number: Decimal | None) -> str | None:
    return None if number is None else format(number, "f")


def _cents(amount: Decimal | None) -> int | None:
    return None if amount is None else to_cents(amount)


def _circuits(context: BillingContext, day: date) -> Iterator[dict[str, Any]]:
    """Pending orders first, so that a service replaces an order of the same id."""
    pending = (each for each in context.orders.values() if not (each.installed or each.cancelled or each.lapsed_on))
    ordered = [Service.ordered(order, context.account.day(order.placed)) for order in pending]
    for service in [*ordered, *context.services.values()]:
        begun = context.services.get(service.id) is service
        state = (context.account.attributes(day) | service.attributes_on(day)).get("state")
        yield {
            "service": service.id,
            "product": service.product,
            "title": context.product(service, service.start).title,
            "quantity": service.quantity_on(day),
            "state": None if state is None else str(state),
            "order_id": service.order and service.order.id,
            "due_date": service.order and service.order.due_on,
            "start_date": service.start if begun else None,
            "end_date": service.end,
        }
