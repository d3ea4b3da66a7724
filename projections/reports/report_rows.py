"""A row of each report view, with its cents as amounts."""

from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec import Struct


class AccountRow(Struct, frozen=True):
    """`balance` is what has been billed, less all that has been paid."""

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
    """A balance by days past the due date. It is the five buckets less `unapplied_credit`."""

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
    """A line of an issued bill. `period_end` is the day after the last day covered."""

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
    """What the bills of one month carried, taxes, deposits, write-offs and interest aside."""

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
    """A service. It is billed from `start_date` up to, and not including, `end_date`."""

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
    """Overlapping `tickets`, named by the first. A `credit` is negative; `reason` says why there is no other."""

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
    account: str
    dispute: str
    bill: str
    opened_on: date
    amount: Decimal
    resolved_on: date | None
    credited: Decimal | None
    status: Literal["open", "resolved"]


class SuspenseRow(Struct, frozen=True):
    """A rejected item has an `id` and no account, and is `about` its origin."""

    status: str
    account: str | None
    about: str
    reason: str
    since: date | None
    id: str | None
