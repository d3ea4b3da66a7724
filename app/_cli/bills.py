"""Showing bills."""

from collections.abc import Iterable
from itertools import groupby
from typing import Annotated

import typer
from rich import box
from rich.console import Group
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from tollbook._cli.base import Db, Json, app, console, opened, print_json, print_table, say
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
    with opened(db) as ledger:
        found = issued_bills(ledger, account)
    if json:
        print_json(found)
    elif not found:
        say("No bills have been issued: `tollbook bill --through DATE` issues them.")
    elif account:
        for each in found:
            print_bill(each)
    else:
        print_summaries(found)
        say("`tollbook bills ACCOUNT` shows the lines.", "dim")


def print_summaries(found: Iterable[Summary]) -> None:
    print_table(
        ["Bill", "Customer", "Date", "Due", "Charges>", "Amount due>"],
        ((each.number, each.name, each.date, each.due_date, each.total, each.amount_due) for each in found),
    )


def days_covered(line: Line) -> str:
    return f"{line.period_start} to {line.period_end - DAY}" if line.period_start and line.period_end else ""


def print_bill(bill: Bill) -> None:
    face = Table.grid(expand=True)
    face.add_column()
    face.add_column(justify="right")
    face.add_row(Text(bill.name, "bold"), f"Bill date {bill.date}")
    face.add_row(f"Account {bill.account}, tariff {bill.tariff}", f"Pay by {bill.due_date}")
    table = Table(box=box.SIMPLE_HEAD, expand=True, pad_edge=False, show_edge=False)
    table.add_column("Line", no_wrap=True)
    table.add_column("Description", ratio=1, overflow="fold")
    table.add_column("Clause", overflow="fold", max_width=24)
    table.add_column("Amount", justify="right", no_wrap=True)
    for service, lines in groupby(bill.lines, lambda line: line.service):
        table.add_row("", Text(f"Service {service}" if service else "Account", "bold"))
        for line in lines:
            detail = ", ".join(filter(None, [days_covered(line), line.adjusts and f"adjusts {line.adjusts}"]))
            description = Text.assemble("  ", line.description, (detail and f"\n  {detail}", "dim"))
            table.add_row(line.id, description, line.clause, f"{line.amount:,}")
    table.add_row()
    table.add_row("", "Previous balance", "", f"{bill.previous_balance:,}")
    for line in bill.receipts:
        if line.kind == "deposit_received":
            table.add_row(line.id, f"{line.description}: {abs(line.amount):,}, held apart")
        else:
            table.add_row(line.id, line.description, "", f"{line.amount:,}")
    table.add_row("", "Charges and credits on this bill", "", f"{bill.total:,}")
    table.add_row("", "Amount due", "", f"{bill.amount_due:,}", style="bold")
    out = console()
    out.print(Panel(Group(face, "", table), title=Text(f"Bill {bill.number}"), width=min(out.width, 110)))
