"""A bill and its lines, as the log stores them. A bill never changes once it is issued."""

import datetime
from datetime import date
from decimal import Decimal

from msgspec import Struct, field

from tollbook.domain.billing.charges import Derivation

#: Raised by a release that corrects a rule, so that `verify` knows which bills today's rules must reproduce.
#: That release's migration must also empty the account-status tables, whose rows follow the older rules.
RULES_VERSION = 2


class Line(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One amount on a bill. A credit is negative.

    `period_end` is the day after the last day covered. `adjusts` is the id of the earlier line that this one corrects.
    """

    id: str
    kind: str
    description: str
    clause: str
    amount: Decimal
    service: str | None = None
    element: str | None = None
    period_start: date | None = None
    period_end: date | None = None
    quantity: str | None = None
    rate: Decimal | None = None
    adjusts: str | None = None


class Summary(Struct, frozen=True, kw_only=True):
    """A bill's face: `amount_due` is `previous_balance` less `payments` plus `total`."""

    number: str
    account: str
    name: str
    tariff: str
    date: datetime.date
    due_date: datetime.date
    previous_balance: Decimal
    payments: Decimal
    total: Decimal
    amount_due: Decimal


class Bill(Summary, frozen=True, kw_only=True, omit_defaults=True):
    """A bill with its `lines`, the `receipts` of cash since the last one, and the customer's `address`, if any."""

    lines: list[Line]
    receipts: list[Line]
    address: list[str] = []


class Basis(Struct, frozen=True):
    """What stands behind a line: the name, day and derivation of its charge. `key` holds the `Charge.name`."""

    key: str
    day: date
    periodic: bool
    derivation: Derivation = field(name="why")


class BillIssued(Struct, frozen=True):
    """The log's record of a bill: the bill, the basis of each line by its id, and the versions of all that made it.

    `log_position` is the length that the account's chain had when the bill was drafted.
    """

    bill: Bill
    bases: dict[str, Basis]
    log_position: int
    tariff_version: int
    tariff_digest: str
    rules_version: int

    @property
    def is_empty(self) -> bool:
        """Whether the bill has neither lines nor receipts."""
        return not self.bases

    @property
    def billed_lines(self) -> "list[BilledLine]":
        """The bill's lines and receipts, as later bills need them."""
        billed_lines = []
        for line in (*self.bill.lines, *self.bill.receipts):
            basis = self.bases[line.id]
            billed_lines.append(BilledLine(line, self.bill.date, basis.key, basis.day, basis.periodic))
        return billed_lines


class BilledLine(Struct, frozen=True):
    """A line of an earlier bill, with as much of its `Basis` as later bills need."""

    line: Line
    bill_date: date
    key: str
    day: date
    periodic: bool

    @property
    def name(self) -> str:
        """The `Charge.name` of the charge that the line billed."""
        return self.key

    @property
    def amount(self) -> Decimal:
        return self.line.amount

    def is_recomputed(self, floor: date) -> bool:
        """Whether a window that opens on a day computes this line's charge again.

        It does so for every late fee, although those of rules version 1 are marked as periodic.
        """
        return not self.periodic or self.day >= floor or self.line.kind == "late_fee"
