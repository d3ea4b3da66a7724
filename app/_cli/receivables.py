"""`tollbook ageing` and `export journal`: what is owed by days past due, and the double-entry journal."""

from datetime import date
from typing import Annotated, Literal

import typer

from tollbook._cli.base import Db, Json, app, date_option, export, open_ledger, print_json, print_table, say, write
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
    with open_ledger(db) as ledger:
        ledger_accounts(ledger, account)  # Refuses an unknown account.
        balances = receivables.ageing(ledger, on, account)
    if json:
        print_json(balances)
    elif balances:
        _print_ageing(balances)
        _print_disconnections(balances)
    else:
        say("No account is open on that day.")


def _print_ageing(balances: list[receivables.Ageing]) -> None:
    columns = [f"{name.capitalize()}>" for name in (*receivables.BUCKETS, "credit", "balance", "disputed")]
    amounts = [[*aged.buckets.values(), aged.unapplied_credit, aged.balance, aged.disputed] for aged in balances]
    rows = [[aged.account, *row] for aged, row in zip(balances, amounts, strict=True)]
    totals = [total(column) for column in zip(*amounts, strict=True)]
    print_table(["Account", *columns], [*rows, ["Total", *totals]])


def _print_disconnections(balances: list[receivables.Ageing]) -> None:
    for aged in balances:
        disconnection = aged.disconnection
        if not disconnection:
            continue
        if disconnection.notice_sent:
            notice = f"notice was sent on {disconnection.notice_sent}"
        else:
            notice = f"if notice is sent on {aged.on}"
        grounds = f"{disconnection.amount:,} overdue; {notice}; {disconnection.clause}"
        say(f"{aged.account} may be disconnected from {disconnection.allowed_from} ({grounds})")


@export.command()
def journal(
    format: Annotated[Literal["beancount", "csv"], typer.Option(help="The form of the output.")] = "beancount",
    through: Annotated[date | None, date_option("The last day to include. Default: today.")] = None,
    account: Account = None,
    db: Db = None,
) -> None:
    """The double-entry journal: receivables, revenue by kind, deferred revenue, deposits and cash."""
    with open_ledger(db) as ledger:
        ledger_accounts(ledger, account)  # An unknown account is refused before the heading is written.
        entries = journals.journal(ledger, through or latest_today(), account)
        if format == "beancount":
            write(f"{line}\n" for line in journals.beancount(entries))
        else:
            rows = (
                (number, entry.date, entry.customer, entry.bill, entry.narration, ledger_account, amount)
                for number, entry in enumerate(entries, 1)
                for ledger_account, amount in entry.postings.items()
            )
            write(csv_lines(["entry", "date", "account", "bill", "narration", "ledger_account", "amount"], rows))
