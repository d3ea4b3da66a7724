"""The bill: an aggregate of one event, which never changes once issued."""

import datetime
from datetime import date
from decimal import Decimal

from msgspec import Struct, field

from tollbook.domain.billing.charges import Derivation

#: Raised by a release that corrects a rule, so that `verify` can tell a correction from tampering.
RULES_VERSION = 1


class Line(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One amount on a bill; a credit is negative. `period_end` is the day after the last day covered."""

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


class Bill(Summary, frozen=True, kw_only=True):
    """A bill with its `lines`, and the `receipts` of cash since the last one."""

    lines: list[Line]
    receipts: list[Line]


class Basis(Struct, frozen=True):
    """What stands behind a line: its charge's key, day and derivation."""

    key: str
    day: date
    periodic: bool
    derivation: Derivation = field(name="why")


class BillIssued(Struct, frozen=True):
    """A bill, the basis of each line by its id, and the versions of everything that made it."""

    bill: Bill
    bases: dict[str, Basis]
    log_position: int
    tariff_version: int
    tariff_digest: str
    rules_version: int

    @property
    def billed_lines(self) -> "list[BilledLine]":
        return [
            BilledLine(line, self.bill.date, (basis := self.bases[line.id]).key, basis.day, basis.periodic)
            for line in (*self.bill.lines, *self.bill.receipts)
        ]


class BilledLine(Struct, frozen=True):
    """A line of an earlier bill, as later bills need it."""

    line: Line
    bill_date: date
    key: str
    day: date
    periodic: bool
