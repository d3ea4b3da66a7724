"""The row type of each report view, as the HTTP API and CSV exports give it: in decimal dollars, not cents."""

from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec import Struct


class AccountRow(Struct, frozen=True):
    """An account and what it owes. `balance` is what has been billed, less all that has been paid."""

    account: str
    name: str
    tariff: str
    opened_on: date
    closed_on: date | None
    last_bill_date: date | None
    balance: Decimal
    overdue: Decimal
    disputed: Decimal


class AgeingRow(Struct, frozen=True):
    """An account's balance by days past the due date. `balance` is the five buckets less `unapplied_credit`."""

    account: str
    name: str
    current: Decimal
    days_1_30: Decimal
    days_31_60: Decimal
    days_61_90: Decimal
    over_90: Decimal
    unapplied_credit: Decimal
    balance: Decimal


class LineRow(Struct, frozen=True):
    """A line of an issued bill. `period_end` is the day after the last day covered.

    `quantity` is text, since it may have a unit, as in `120 min`. `adjusts` is the id of the line that this corrects.
    """

    id: str
    account: str
    bill: str
    bill_date: date
    kind: str
    description: str
    clause: str
    service: str | None
    element: str | None
    period_start: date | None
    period_end: date | None
    quantity: str | None
    rate: Decimal | None
    amount: Decimal
    adjusts: str | None


class RevenueRow(Struct, frozen=True):
    """What one month's bills charged for a kind and element. Taxes, deposits, write-offs and interest are left out."""

    month: date
    account: str
    kind: str
    element: str | None
    amount: Decimal


class UsageRow(Struct, frozen=True):
    """A usage line of an issued bill."""

    line: str
    account: str
    bill_date: date
    service: str | None
    element: str | None
    description: str
    period_start: date | None
    period_end: date | None
    quantity: str | None
    rate: Decimal | None
    amount: Decimal
    adjusts: str | None


class CircuitRow(Struct, frozen=True):
    """A service. It is billed from `start_date` up to, and not including, `end_date`. `state` is its US state."""

    account: str
    service: str
    product: str
    title: str
    quantity: int
    state: str | None
    order_id: str | None
    due_date: date | None
    start_date: date | None
    end_date: date | None
    status: Literal["ordered", "in_service", "ended"]


class OutageRow(Struct, frozen=True):
    """An outage of a service: one ticket, or several that overlap.

    `ticket` is the first of them, and `tickets` is their number. `credit` is negative or zero, and `reason` says why
    a credit was capped or refused.
    """

    account: str
    ticket: str
    service: str
    tickets: int
    began_on: date
    ended_on: date | None
    minutes: int | None
    cause: str | None
    credit: Decimal
    reason: str | None


class CommitmentRow(Struct, frozen=True):
    """A plan's progress, and the `shortfall` that it is heading for at its next review."""

    account: str
    plan: str
    product: str
    title: str
    status: str
    start_date: date
    end_date: date | None
    review_date: date | None
    unit: str | None
    committed: Decimal | None
    achieved: Decimal | None
    shortfall: Decimal | None
    detail: str | None


class DisputeRow(Struct, frozen=True):
    """A customer's dispute of an `amount` on a bill, and what was `credited` when it was resolved."""

    account: str
    dispute: str
    bill: str
    opened_on: date
    amount: Decimal
    resolved_on: date | None
    credited: Decimal | None
    status: Literal["open", "resolved"]


class SuspenseRow(Struct, frozen=True):
    """An item in suspense. `about` names the item, and `reason` says what is wrong.

    For rejected input, `about` is where it came from, `id` identifies the reject, and `account` is null.
    """

    status: str
    account: str | None
    about: str
    reason: str
    since: date | None
    id: str | None
