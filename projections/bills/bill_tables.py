"""Issued bills: writing them to their read tables, and reading them back from those tables or from the log."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from eventsourcing.application import AggregateNotFoundError
from sqlalchemy import Row, Table, bindparam, false, select, true, union_all
from sqlalchemy.orm import Session

from tollbook.domain.billing.bill import Bill, BilledLine, BillIssued, Line, Summary
from tollbook.domain.drafting.window import LinesNeeded
from tollbook.domain.errors import NotFound, did_you_mean
from tollbook.domain.money import from_cents, to_cents
from tollbook.domain.tariff.line_kinds import RECEIPTS
from tollbook.ledger.schema.bills import REACHES_BACK, bill_lines, bill_totals, bills
from tollbook.ledger.store import Ledger

TABLES = (bills, bill_lines, bill_totals)
#: The fields of a line that `bill_lines` holds unchanged, under the same names.
_PLAIN_LINE_FIELDS = (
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
_LINE_COLUMNS = bill_lines.columns.keys()
_ACCOUNT_LINES = select(bill_lines).where(bill_lines.c.account == bindparam("account"))
_CORRECTED_IDS = select(bill_lines.c.adjusts).where(bill_lines.c.account == bindparam("account"), REACHES_BACK)
# Each part of a union reads its own range of an index, which a single condition with OR would not.
_LINES_NEEDED = union_all(
    _ACCOUNT_LINES.where(bill_lines.c.periodic == false()),
    _ACCOUNT_LINES.where(bill_lines.c.periodic == true(), bill_lines.c.day >= bindparam("since")),
    _ACCOUNT_LINES.where(REACHES_BACK),
    select(bill_lines).where(bill_lines.c.id.in_(_CORRECTED_IDS.correlate(None))),
)
_LINES_OF_BILLS = select(bill_lines).where(
    bill_lines.c.bill.in_(
        select(bills.c.number).where(
            bills.c.account == bindparam("account"), bills.c.date.in_(bindparam("dates", expanding=True))
        )
    )
)
_LINES_OF_ELEMENTS = _ACCOUNT_LINES.where(bill_lines.c.element.in_(bindparam("elements", expanding=True)))


def project(session: Session, issued: Sequence[BillIssued]) -> None:
    """Add newly issued bills to the read tables."""
    rows_of_bills = [rows_of(bill) for bill in issued]
    for table in TABLES:
        if rows := [row for of_bill in rows_of_bills for row in of_bill[table]]:
            session.execute(table.insert(), rows)


def rows_of(issued: BillIssued) -> dict[Table, list[dict[str, Any]]]:
    """A bill's rows in each of the `TABLES`."""
    return {bills: [_bill_row(issued)], bill_lines: _line_rows(issued), bill_totals: _total_rows(issued.bill)}


def _total_rows(bill: Bill) -> list[dict[str, Any]]:
    cents_by_kind: Counter[str] = Counter()
    for line in bill.lines:
        cents_by_kind[line.kind] += to_cents(line.amount)
    of_bill = {"account": bill.account, "bill_date": bill.date}
    return [of_bill | {"kind": kind, "amount_cents": cents} for kind, cents in cents_by_kind.items()]


def _bill_row(issued: BillIssued) -> dict[str, Any]:
    bill = issued.bill
    return {
        "account": bill.account,
        "date": bill.date,
        "number": bill.number,
        "name": bill.name,
        "tariff": bill.tariff,
        "due_date": bill.due_date,
        "previous_balance_cents": to_cents(bill.previous_balance),
        "payments_cents": to_cents(bill.payments),
        "total_cents": to_cents(bill.total),
        "amount_due_cents": to_cents(bill.amount_due),
        "log_position": issued.log_position,
        "tariff_version": issued.tariff_version,
        "rules_version": issued.rules_version,
    }


def _line_rows(issued: BillIssued) -> list[dict[str, Any]]:
    return [_line_row(issued.bill, ordinal, billed) for ordinal, billed in enumerate(issued.billed_lines, 1)]


def _line_row(bill: Bill, ordinal: int, billed: BilledLine) -> dict[str, Any]:
    rate = billed.line.rate
    return {
        **{name: getattr(billed.line, name) for name in _PLAIN_LINE_FIELDS},
        "account": bill.account,
        "bill": bill.number,
        "bill_date": bill.date,
        "ordinal": ordinal,
        "receipt": billed.line.kind in RECEIPTS,
        "amount_cents": to_cents(billed.line.amount),
        "rate": None if rate is None else format(rate, "f"),
        "charge_key": billed.key,
        "day": billed.day,
        "periodic": billed.periodic,
    }


def summary_from_row(row: Row[Any]) -> Summary:
    """The summary of a bill, from its row of `bills`."""
    # By position, which is faster than by name: every bill that an account ever had is read this way at each load.
    account, day, number, name, tariff, due_date, previous_balance, payments, total, amount_due, *_ = row
    return Summary(
        number=number,
        account=account,
        name=name,
        tariff=tariff,
        date=day,
        due_date=due_date,
        previous_balance=from_cents(previous_balance),
        payments=from_cents(payments),
        total=from_cents(total),
        amount_due=from_cents(amount_due),
    )


def line_from_row(row: Row[Any]) -> Line:
    """A line without its derivation, from its row of `bill_lines`."""
    return _line_from_cells(row._asdict())


def _line_from_cells(cells: dict[str, Any]) -> Line:
    rate = None if cells["rate"] is None else Decimal(cells["rate"])
    plain_fields = {name: cells[name] for name in _PLAIN_LINE_FIELDS}
    return Line(amount=from_cents(cells["amount_cents"]), rate=rate, **plain_fields)


def billed_lines(session: Session, account: str, needed: LinesNeeded) -> list[BilledLine]:
    """An account's lines in the order that they were billed, less the periodic ones that are not needed."""
    rows = list(session.execute(_LINES_NEEDED, {"account": account, "since": needed.since}).all())
    if needed.disputed_bills:
        rows += session.execute(_LINES_OF_BILLS, {"account": account, "dates": list(needed.disputed_bills)})
    if needed.elements:
        rows += session.execute(_LINES_OF_ELEMENTS, {"account": account, "elements": needed.elements})
    # A dict gives its cells several times faster than a row does.
    lines = (dict(zip(_LINE_COLUMNS, row, strict=True)) for row in rows)
    by_place = {(cells["bill_date"], cells["ordinal"]): cells for cells in lines}
    return [_billed_line(by_place[place]) for place in sorted(by_place)]


def _billed_line(cells: dict[str, Any]) -> BilledLine:
    return BilledLine(_line_from_cells(cells), cells["bill_date"], cells["charge_key"], cells["day"], cells["periodic"])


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
    """An account's bills from the log, oldest first."""
    return [entry.body for entry in ledger.entries(account, "bill") if isinstance(entry.body, BillIssued)]


def issued_bills(ledger: Ledger, account: str | None = None) -> list[Bill]:
    """The bills of one account or of all, from the log, oldest first."""
    with ledger.transaction():
        accounts = ledger_accounts(ledger, account)
        all_bills = [issued.bill for name in accounts for issued in issued_to(ledger, name)]
    return sorted(all_bills, key=lambda bill: (bill.date, bill.account))


def issued_bill(ledger: Ledger, number: str) -> BillIssued:
    """The bill of this number, from the log."""
    try:
        return ledger.repository.bill(number)
    except AggregateNotFoundError:
        raise NotFound(f"there is no bill {number!r}") from None


def issued_line(ledger: Ledger, name: str) -> tuple[BillIssued, Line]:
    """The line or receipt of this id, with its bill. The id is the bill's number, a dot and a serial."""
    bill_number = name.rpartition(".")[0]
    with suppress(NotFound):
        issued = issued_bill(ledger, bill_number)
        for bill_line in (*issued.bill.lines, *issued.bill.receipts):
            if bill_line.id == name:
                return issued, bill_line
    raise NotFound(f"there is no line {name!r}: `tollbook bills` shows the lines' ids")
