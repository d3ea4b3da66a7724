"""Events about money that changes hands, and about disputes over it."""

from datetime import date

from tollbook.domain.events.envelope import Data
from tollbook.domain.events.fields import Money, Name


class PaymentReceived(Data, frozen=True):
    """A payment. It settles the oldest bill first."""

    TYPE, AGGREGATE = "payment.received", "payment"
    payment: Name
    amount: Money


class PaymentReversed(Data, frozen=True):
    """The payment counts as never made."""

    TYPE, AGGREGATE = "payment.reversed", "payment"
    payment: Name


class DisputeOpened(Data, frozen=True):
    """The customer disputes an amount on a bill."""

    TYPE, AGGREGATE = "dispute.opened", "dispute"
    dispute: Name
    bill_date: date
    amount: Money


class DisputeResolved(Data, frozen=True):
    """A dispute ends. `credited` is 0 where the company wins."""

    TYPE, AGGREGATE = "dispute.resolved", "dispute"
    dispute: Name
    credited: Money
