"""An account's balance, circuits, outages, commitments and disputes, as rows of the read tables."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import Table

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.money import to_cents
from tollbook.domain.rules.plans import progress
from tollbook.domain.rules.service_levels import OutageSummary, outage_summaries
from tollbook.ledger.schema import account_status as tables
from tollbook.projections.accounts.ageing import balances_of

#: Rows of one table, each as its cells by column name.
Rows = list[dict[str, Any]]


def status_rows_by_table(context: BillingContext, day: date) -> dict[Table, Rows]:
    """An account's rows by table, without their `account` column.

    `context` is that of the account's next bill. Money is as it stands on `day`.
    """
    return {
        **_receivable_rows(context, day),
        tables.circuits: _circuit_rows(context, day),
        tables.outages: outage_rows(context),
        tables.commitments: commitment_rows(context),
    }


def _receivable_rows(context: BillingContext, day: date) -> dict[Table, Rows]:
    """The account's balance, unpaid bills and disputes on a day."""
    account = context.account
    balance = {
        "name": account.name,
        "opened_on": account.opened_on,
        "closed_on": account.closed_on,
        "balance_cents": 0,
        "credit_cents": 0,
        "disputed_cents": 0,
    }
    ageing = balances_of(context.history, day)
    if not ageing:
        return {tables.balances: [balance], tables.unpaid_bills: [], tables.disputes: []}

    balance["balance_cents"] = to_cents(ageing.balance)
    balance["credit_cents"] = to_cents(ageing.unapplied_credit)
    balance["disputed_cents"] = to_cents(ageing.disputed)
    unpaid_bills = [
        {"bill": bill.number, "due_date": bill.due_date, "unpaid_cents": to_cents(bill.unpaid)} for bill in ageing.bills
    ]
    disputes = [
        {
            "dispute": dispute.dispute,
            "bill": dispute.bill,
            "opened_on": dispute.opened_on,
            "resolved_on": dispute.resolved_on,
            "amount_cents": to_cents(dispute.amount),
            "credited_cents": _optional_cents(dispute.credited),
        }
        for dispute in ageing.disputes
    ]
    return {tables.balances: [balance], tables.unpaid_bills: unpaid_bills, tables.disputes: disputes}


def _circuit_rows(context: BillingContext, day: date) -> Rows:
    """A row for each service id: its life on a day or, where that is over or there is none, its pending order."""
    shown: dict[str, Service] = {}
    for service in context.services.values():
        if service.name not in shown or service.start <= day:
            shown[service.name] = service
    rows = {name: _circuit_row(context, service, day, start_date=service.start) for name, service in shown.items()}
    for order in context.orders.values():
        is_pending = not (order.installed or order.cancelled or order.lapsed_on or order.billed_from)
        last_life = shown.get(order.placed.data.service)
        is_id_free = last_life is None or (last_life.end is not None and last_life.end <= day)
        if is_pending and is_id_free:
            ordered = context.state.ordered(order)
            rows[ordered.name] = _circuit_row(context, ordered, day, start_date=None)
    return list(rows.values())


def _circuit_row(context: BillingContext, service: Service, day: date, *, start_date: date | None) -> dict[str, Any]:
    attributes = context.account.attributes(day) | service.attributes_on(day)
    state = attributes.get("state")
    return {
        "service": service.name,
        "product": service.product,
        "title": context.product(service, service.start).title,
        "quantity": service.quantity_on(day),
        "state": None if state is None else str(state),
        "order_id": service.order.id if service.order else None,
        "due_date": service.order.due_on if service.order else None,
        "start_date": start_date,
        "end_date": service.end,
    }


def outage_rows(context: BillingContext) -> Rows:
    """A row for each ticket that began an outage. The outages of a ticket that was opened again are added up."""
    by_first_ticket: dict[str, list[OutageSummary]] = defaultdict(list)
    for outage in outage_summaries(context):
        by_first_ticket[outage.tickets[0]].append(outage)
    return [_outage_row(ticket, outages) for ticket, outages in by_first_ticket.items()]


def _outage_row(first_ticket: str, outages: list[OutageSummary]) -> dict[str, Any]:
    """One row for a ticket's outages. It has an end, minutes and a cause only once all of them are over."""
    tickets = {ticket for outage in outages for ticket in outage.tickets}
    reasons = dict.fromkeys(reason for outage in outages for reason in outage.reasons)
    row = {
        "ticket": first_ticket,
        "service": outages[0].service,
        "tickets": len(tickets),
        "began_on": outages[0].began.date(),
        "ended_on": None,
        "minutes": None,
        "cause": None,
        "credit_cents": sum(to_cents(outage.credit) for outage in outages),
        "reason": "; ".join(reasons) or None,
    }
    ends = [outage.ended for outage in outages if outage.ended]
    if len(ends) == len(outages):
        row["ended_on"] = max(ends).date()
        row["minutes"] = sum(outage.minutes or 0 for outage in outages)
        row["cause"] = ", ".join(dict.fromkeys(outage.cause or "" for outage in outages))
    return row


def commitment_rows(context: BillingContext) -> Rows:
    """A row for each term or volume plan, with its progress toward its commitment."""
    return [
        {
            "plan": plan.plan,
            "product": plan.product,
            "title": plan.title,
            "status": plan.status,
            "unit": plan.unit,
            "detail": plan.detail,
            "start_date": plan.start,
            "end_date": plan.end,
            "review_date": plan.review_on,
            "committed": _optional_digits(plan.commitment),
            "achieved": _optional_digits(plan.achieved),
            "shortfall_cents": _optional_cents(plan.projected_shortfall),
        }
        for plan in progress(context)
    ]


def _optional_digits(number: Decimal | None) -> str | None:
    return None if number is None else format(number, "f")


def _optional_cents(amount: Decimal | None) -> int | None:
    return None if amount is None else to_cents(amount)
