"""Writing issued bills to their read tables, and reading them back."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import Row, bindparam, false, select, true, union_all
from sqlalchemy.orm import Session

from tollbook.domain.billing.bill import Bill, BilledLine, BillIssued, Line, Summary
from tollbook.domain.drafting.bills import RECEIPTS
from tollbook.domain.errors import NotFound, did_you_mean
from tollbook.domain.money import from_cents, to_cents
from tollbook.ledger.schema.bills import bill_lines, bills
from tollbook.ledger.store import Ledger

_AMOUNTS = ("previous_balance", "payments", "total", "amount_due")
_AS_STORED = (
    "id",
    "kind",
    "description",
    "clause",
    "service",
    "element",
    "period_start",
    "period_end",
    "quantity",
    "adjusts",
)
_OWN = select(bill_lines).where(bill_lines.c.account == bindparam("account"))
# Two ranges of one index, which a single condition with OR would not be.
_CARRIED = union_all(
    _OWN.where(bill_lines.c.periodic == false()),
    _OWN.where(bill_lines.c.periodic == true(), bill_lines.c.day >= bindparam("since")),
)


def rows_of(issued: BillIssued) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """A bill's row of `bills` and its rows of `bill_lines`."""
    bill = issued.bill
    face = {name: getattr(bill, name) for name in ("account", "date", "number", "name", "tariff", "due_date")}
    face |= {f"{name}_cents": to_cents(getattr(bill, name)) for name in _AMOUNTS}
    face |= {name: getattr(issued, name) for name in ("log_position", "tariff_version", "rules_version")}
    lines = [
        {name: getattr(each.line, name) for name in _AS_STORED}
        | {"account": bill.account, "bill": bill.number, "bill_date": bill.date, "ordinal": ordinal}
        | {"receipt": each.line.kind in RECEIPTS, "amount_cents": to_cents(each.line.amount)}
        | {"rate": None if each.line.rate is None else format(each.line.rate, "f")}
        | {"charge_key": each.key, "day": each.day, "periodic": each.periodic}
        for ordinal, each in enumerate(issued.billed_lines, 1)
    ]
    return face, lines


def project(session: Session, issued: Sequence[BillIssued]) -> None:
    rows = [rows_of(each) for each in issued]
    session.execute(bills.insert(), [face for face, _ in rows])
    if lines := [line for _, each in rows for line in each]:
        session.execute(bill_lines.insert(), lines)


def summary(row: Row[Any]) -> Summary:
    account, day, number, name, tariff, due_date, previous, payments, total, due, *_ = row
    return Summary(
        number=number,
        account=account,
        name=name,
        tariff=tariff,
        date=day,
        due_date=due_date,
        previous_balance=from_cents(previous),
        payments=from_cents(payments),
        total=from_cents(total),
        amount_due=from_cents(due),
    )


def line(row: Row[Any]) -> Line:
    cells = row._mapping
    rate = None if cells["rate"] is None else Decimal(cells["rate"])
    return Line(amount=from_cents(cells["amount_cents"]), rate=rate, **{name: cells[name] for name in _AS_STORED})


def billed_lines(session: Session, account: str, since: date) -> list[BilledLine]:
    """An account's lines in order, less the periodic ones from before a date."""
    rows = sorted(
        session.execute(_CARRIED, {"account": account, "since": since}), key=lambda row: (row.bill_date, row.ordinal)
    )
    return [BilledLine(line(row), row.bill_date, row.charge_key, row.day, row.periodic) for row in rows]


def ledger_accounts(ledger: Ledger, account: str | None) -> list[str]:
    """Every account, or the one named, which must exist."""
    if account is None:
        return ledger.accounts()
    try:
        ledger.chain_length(account)
    except NotFound as error:
        raise NotFound(f"{error}{did_you_mean(account, ledger.accounts())}") from None
    return [account]


def issued_to(ledger: Ledger, account: str) -> list[BillIssued]:
    return [entry.body for entry in ledger.entries(account, "bill") if isinstance(entry.body, BillIssued)]


def issued_bills(ledger: Ledger, account: str | None = None) -> list[Bill]:
    """Bills from the log, oldest first."""
    with ledger.transaction():
        found = [each.bill for name in ledger_accounts(ledger, account) for each in issued_to(ledger, name)]
    return sorted(found, key=lambda bill: (bill.date, bill.account))


def issued_bill(ledger: Ledger, number: str) -> BillIssued:
    for entry in ledger.stream(number.rpartition("-")[0], "bill", number):
        if isinstance(entry.body, BillIssued):
            return entry.body
    raise NotFound(f"there is no bill {number!r}")


def issued_line(ledger: Ledger, name: str) -> tuple[BillIssued, Line]:
    with suppress(NotFound):
        issued = issued_bill(ledger, name.rpartition(".")[0])
        for each in (*issued.bill.lines, *issued.bill.receipts):
            if each.id == name:
                return issued, each
    raise NotFound(f"there is no line {name!r}: `tollbook bills` shows the lines' ids")
