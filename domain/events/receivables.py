"""Events about money that changes hands, and about disputes over it."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from tollbook.domain.events.envelope import EventData
from tollbook.domain.events.fields import Money, Name, SignedMoney, Text


class PaymentReceived(EventData, frozen=True):
    """A payment. It settles the `bill` whose number it names, and otherwise the oldest bill first.

    One that is split over several bills is an event for each, on one day and each with another `part`.
    """

    TYPE, AGGREGATE = "payment.received", "payment"
    payment: Name
    amount: Money
    bill: Name | None = None
    part: Name | None = None


class PaymentReversed(EventData, frozen=True):
    """The payment counts as never made. The same payment may be received again afterwards."""

    TYPE, AGGREGATE = "payment.reversed", "payment"
    payment: Name


class DisputeOpened(EventData, frozen=True):
    """The customer disputes an amount on a bill, and may name the ids of the `lines` that it is for."""

    TYPE, AGGREGATE = "dispute.opened", "dispute"
    dispute: Name
    bill_date: date
    amount: Money
    lines: Annotated[list[Name], Meta(max_length=100_000)] = []


class DisputeResolved(EventData, frozen=True):
    """A dispute ends. `credited` is 0 where the company wins."""

    TYPE, AGGREGATE = "dispute.resolved", "dispute"
    dispute: Name
    credited: Money


class RefundIssued(EventData, frozen=True):
    """A credit balance is paid back to the customer."""

    TYPE, AGGREGATE = "refund.issued", "refund"
    refund: Name
    amount: Money


class BalanceWrittenOff(EventData, frozen=True):
    """The company gives up a debt. It settles the oldest bill first, and counts only up to the debt."""

    TYPE = "balance.written_off"
    amount: Money
    reason: Text
    author: Name


class ChargePosted(EventData, frozen=True):
    """A manual charge or, with a negative amount, a credit."""

    TYPE = "charge.posted"
    amount: SignedMoney
    reason: Text
    author: Name
    kind: Literal[
        "adjustment",
        "recurring",
        "nonrecurring",
        "usage",
        "surcharge",
        "tax",
        "discount",
        "cancellation",
        "minimum_period",
        "shortfall",
        "termination",
        "sla_credit",
        "late_fee",
        "interest",
    ] = "adjustment"
    clause: Name | None = None
    service: Name | None = None


class DepositReceived(EventData, frozen=True):
    """A cash deposit, held apart from the balance. `estimated_monthly` is the estimate that its cap rests on."""

    TYPE, AGGREGATE = "deposit.received", "deposit"
    deposit: Name
    amount: Money
    estimated_monthly: Money | None = None


class DepositReturned(EventData, frozen=True):
    """The company credits a deposit to the account, sooner than the tariff makes it."""

    TYPE, AGGREGATE = "deposit.returned", "deposit"
    deposit: Name


class BillSent(EventData, frozen=True):
    """The bill of a date went out to the customer. A prompt bill allows a shorter notice of disconnection."""

    TYPE = "bill.sent"
    bill_date: date


class NoticeSent(EventData, frozen=True):
    """Written notice of non-payment, by certified mail or by `overnight` delivery."""

    TYPE = "notice.sent"
    overnight: bool = False
