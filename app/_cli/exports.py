"""`tollbook export bills`, `lines` and `pdf`: issued bills as TMF678, their lines as CSV, and one bill as a PDF."""

import sys
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from tollbook._cli.base import Db, date_option, export, open_ledger, say, write
from tollbook.projections.bills.bill_tables import issued_bill, ledger_accounts
from tollbook.projections.bills.tmf678 import bill_notifications
from tollbook.projections.reports.listings import LINES

_REMIT_HELP = "The payee and address for a PDF's payment slip, with semicolons between lines. Default: the carrier."
RemitTo = Annotated[str, typer.Option(envvar="TOLLBOOK_REMIT_TO", metavar="TEXT", help=_REMIT_HELP, show_default=False)]
_Since = Annotated[date | None, date_option("The first bill date to include.")]
_Until = Annotated[date | None, date_option("The last bill date to include.")]


@export.command()
def bills(
    format: Annotated[Literal["tmf678"], typer.Option(help="TM Forum's TMF678 v5 notification.")] = "tmf678",
    account: Annotated[str | None, typer.Option(help="Only this account's bills.")] = None,
    bill: Annotated[str | None, typer.Option(help="Only this bill.")] = None,
    since: _Since = None,
    until: _Until = None,
    db: Db = None,
) -> None:
    """Write issued bills with their lines as JSON, one bill a line."""
    _check_dates(since, until)
    with open_ledger(db) as ledger:
        accounts = ledger_accounts(ledger, account)
        if bill is not None:
            billed_account = issued_bill(ledger, bill).bill.account
            accounts = [name for name in accounts if name == billed_account]
        notifications = bill_notifications(ledger, accounts, number=bill, since=since, until=until)
        write(notification.decode() + "\n" for notification in notifications)


@export.command()
def lines(
    account: Annotated[str | None, typer.Option(help="Only this account's lines.")] = None,
    bill: Annotated[str | None, typer.Option(help="Only this bill's lines.")] = None,
    since: _Since = None,
    until: _Until = None,
    db: Db = None,
) -> None:
    """Write the lines of issued bills as CSV that is safe in a spreadsheet."""
    _check_dates(since, until)
    with open_ledger(db) as ledger:
        scope = ledger_accounts(ledger, account) if account is not None else None
        if bill is not None:
            issued_bill(ledger, bill)  # An unknown bill is refused before the heading is written.
        write(LINES.csv(ledger, scope, {"bill": bill, "since": since, "until": until}))


@export.command()
def pdf(
    bill: Annotated[str, typer.Argument(help="The bill's number.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", dir_okay=False, metavar="FILE", help="The file to write.")
    ] = None,
    remit_to: RemitTo = "",
    db: Db = None,
) -> None:
    """Write a bill as a PDF, to a file or a pipe."""
    from tollbook._pdf.bill import bill_pdf

    if output is None and sys.stdout.isatty():
        raise typer.BadParameter("a PDF is not for the terminal: name a file, or redirect", param_hint="--output")
    if output and _holds_something_else(output):
        raise typer.BadParameter(f"{output} exists and is not a PDF, so it is not replaced", param_hint="--output")
    with open_ledger(db) as ledger:
        document = bill_pdf(ledger, bill, remit_to)
    if output:
        output.write_bytes(document)
        say(f"Wrote {output}")
    else:
        sys.stdout.buffer.write(document)


def _check_dates(since: date | None, until: date | None) -> None:
    if since and until and since > until:
        raise typer.BadParameter(f"{since} is after --until {until}", param_hint="--since")


def _holds_something_else(file: Path) -> bool:
    """Whether a file exists with content that is not a PDF, which writing to it would destroy."""
    if not file.is_file():
        return False
    with file.open("rb") as content:
        return content.read(5) not in (b"", b"%PDF-")
