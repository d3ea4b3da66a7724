"""Ageing and the journal."""

from datetime import date
from typing import Annotated, Literal

import typer

from tollbook._cli.base import Db, Json, app, date_option, export, opened, print_json, print_table, say, write
from tollbook.domain.money import total
from tollbook.formats.csv_output import csv_lines
from tollbook.projections.accounts import ageing as receivables
from tollbook.projections.accounts.histories import latest_today
from tollbook.projections.bills import journal as journals
from tollbook.projections.bills.bill_tables import ledger_accounts

Account = Annotated[str | None, typer.Option(help="This account only.")]


@app.command(rich_help_panel="Reports")
def ageing(
    on: Annotated[date | None, date_option("As at the end of this day. Default: today.")] = None,
    account: Account = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show what is owed by days past due, and from when non-payment allows disconnection."""
    with opened(db) as ledger:
        ledger_accounts(ledger, account)
        found = receivables.ageing(ledger, on, account)
    if json:
        return print_json(found)
    if not found:
        return say("No account is open on that day.")
    amounts = [[*each.buckets.values(), each.unapplied_credit, each.balance, each.disputed] for each in found]
    rows = [[each.account, *row] for each, row in zip(found, amounts, strict=True)]
    columns = [f"{name.capitalize()}>" for name in (*receivables.BUCKETS, "credit", "balance", "disputed")]
    print_table(["Account", *columns], [*rows, ["Total", *map(total, zip(*amounts, strict=True))]])
    for each in found:
        if cut := each.disconnection:
            notice = f"notice was sent on {cut.notice_sent}" if cut.notice_sent else f"if notice is sent on {each.on}"
            grounds = f"{cut.amount:,} overdue; {notice}; {cut.clause}"
            say(f"{each.account} may be disconnected from {cut.allowed_from} ({grounds})")


@export.command()
def journal(
    format: Annotated[Literal["beancount", "csv"], typer.Option(help="The form of the output.")] = "beancount",
    through: Annotated[date | None, date_option("The last day to include. Default: today.")] = None,
    account: Account = None,
    db: Db = None,
) -> None:
    """The double-entry journal: receivables, revenue by kind, deferred revenue, deposits and cash."""
    with opened(db) as ledger:
        ledger_accounts(ledger, account)  # An unknown account is refused before the heading is written.
        entries = journals.journal(ledger, through or latest_today(), account)
        if format == "beancount":
            write(f"{line}\n" for line in journals.beancount(entries))
        else:
            rows = (
                (number, each.date, each.customer, each.bill, each.narration, name, amount)
                for number, each in enumerate(entries, 1)
                for name, amount in each.postings.items()
            )
            write(csv_lines(["entry", "date", "account", "bill", "narration", "ledger_account", "amount"], rows))
