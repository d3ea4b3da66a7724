"""`tollbook bills`: list the issued bills. Other commands print a bill with the functions here."""

from collections.abc import Iterable
from itertools import groupby
from typing import Annotated

import typer
from rich import box
from rich.console import Group
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from tollbook._cli.base import Db, Json, app, console, open_ledger, print_json, print_table, say
from tollbook.domain.billing.bill import Bill, Line, Summary
from tollbook.domain.calendar import DAY
from tollbook.projections.bills.bill_tables import issued_bills


@app.command(rich_help_panel="Billing")
def bills(
    account: Annotated[str | None, typer.Argument(help="Show this account's bills in full.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """List the issued bills, oldest first, or show one account's in full."""
    with open_ledger(db) as ledger:
        issued = issued_bills(ledger, account)
    if json:
        print_json(issued)
    elif not issued:
        say("No bills have been issued: `tollbook bill --through DATE` issues them.")
    elif account:
        for bill in issued:
            print_bill(bill)
    else:
        print_summaries(issued)
        say("`tollbook bills ACCOUNT` shows the lines.", "dim")


def print_summaries(summaries: Iterable[Summary]) -> None:
    print_table(
        ["Bill", "Customer", "Date", "Due", "Charges>", "Amount due>"],
        ((bill.number, bill.name, bill.date, bill.due_date, bill.total, bill.amount_due) for bill in summaries),
    )


def days_covered(line: Line) -> str:
    """The first and last day that a line is for, or nothing for a one-time charge."""
    if not (line.period_start and line.period_end):
        return ""
    return f"{line.period_start} to {line.period_end - DAY}"


def print_bill(bill: Bill) -> None:
    """Print a bill in full, in a box."""
    heading = Table.grid(expand=True)
    heading.add_column()
    heading.add_column(justify="right")
    heading.add_row(Text(bill.name, "bold"), f"Bill date {bill.date}")
    heading.add_row(f"Account {bill.account}, tariff {bill.tariff}", f"Pay by {bill.due_date}")
    for address_line in bill.address:
        heading.add_row(Text(address_line))

    table = Table(box=box.SIMPLE_HEAD, expand=True, pad_edge=False, show_edge=False)
    table.add_column("Line", no_wrap=True)
    table.add_column("Description", ratio=1, overflow="fold")
    table.add_column("Clause", overflow="fold", max_width=24)
    table.add_column("Amount", justify="right", no_wrap=True)
    _add_lines(table, bill)
    table.add_row()
    _add_balance(table, bill)

    terminal = console()
    terminal.print(Panel(Group(heading, "", table), title=Text(f"Bill {bill.number}"), width=min(terminal.width, 110)))


def _add_lines(table: Table, bill: Bill) -> None:
    for service, lines in groupby(bill.lines, lambda line: line.service):
        table.add_row("", Text(f"Service {service}" if service else "Account", "bold"))
        for line in lines:
            table.add_row(line.id, _description(line), line.clause, f"{line.amount:,}")


def _description(line: Line) -> Text:
    """A line's description and, beneath it, its days and the line that it corrects."""
    details = []
    if days := days_covered(line):
        details.append(days)
    if line.adjusts:
        details.append(f"adjusts {line.adjusts}")
    description = Text.assemble("  ", line.description)
    if details:
        description.append(f"\n  {', '.join(details)}", "dim")
    return description


def _add_balance(table: Table, bill: Bill) -> None:
    """Add the rows that lead from the previous balance to the amount due."""
    table.add_row("", "Previous balance", "", f"{bill.previous_balance:,}")
    for receipt in bill.receipts:
        if receipt.kind == "deposit_received":
            table.add_row(receipt.id, f"{receipt.description}: {abs(receipt.amount):,}, held apart")
        else:
            table.add_row(receipt.id, receipt.description, "", f"{receipt.amount:,}")
    table.add_row("", "Charges and credits on this bill", "", f"{bill.total:,}")
    table.add_row("", "Amount due", "", f"{bill.amount_due:,}", style="bold")
