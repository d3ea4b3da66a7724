"""Accounting for calls: the reconciliation, the calls behind a line, and the numbering table."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import astuple

from tollbook._cli.base import Db, Json, app, date_option, export, opened, print_json, print_table, say, write
from tollbook.consumers.files.numbering import load_numbering
from tollbook.formats.csv_output import csv_lines
from tollbook.projections.usage import reconciliation
from tollbook.projections.usage.calls import CallRow, calls_behind


@app.command(rich_help_panel="Reports")
def reconcile(
    account: Annotated[str | None, typer.Argument(help="Only this account's usage.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Account for every usage record and second: billed, not yet billed, not billable, waiting, duplicate, rejected."""
    with opened(db) as ledger:
        found = reconciliation.reconcile(ledger, account)
    if json:
        print_json(found)
    else:
        totals = [(_worded(status), *_figures(count)) for status, count in found.totals.items()]
        print_table(["Usage", "Records>", "Seconds>"], [*totals, ("Received", *_figures(found.received))])
        if rows := [row for row in found.rows if row.status not in ("billed", "not_yet_billed")]:
            say()
            print_table(
                ["Account", "Status", "Records>", "Seconds>", "Reason"],
                ((row.account, _worded(row.status), *_figures(row), row.reason) for row in rows),
            )
    if not found.balanced:
        say("The rows do not add up to what was received: run `tollbook verify`.", "red", stderr=True)
        raise typer.Exit(1)


def _worded(status: str) -> str:
    return "In suspense" if status == "suspense" else status.replace("_", " ").capitalize()


def _figures(count: reconciliation.Count | reconciliation.ReconciliationRow) -> tuple[str, str]:
    return f"{count.records:,}", f"{count.seconds:,}"


@export.command()
def calls(
    line: Annotated[str | None, typer.Argument(help="A usage line's id.")] = None,
    account: Annotated[str | None, typer.Option(help="All of this account's calls, each with its status.")] = None,
    db: Db = None,
) -> None:
    """Write the calls behind a line, or all of an account's, as CSV with each call's origin."""
    if (line is None) == (account is None):
        raise typer.BadParameter("give either a line or --account")
    with opened(db) as ledger:
        rows = calls_behind(ledger, line) if line is not None else reconciliation.account_calls(ledger, account or "")
        write(csv_lines(CallRow.__struct_fields__, map(astuple, rows)))


@app.command(rich_help_panel="Billing")
def numbering(
    file: Annotated[
        Path,
        typer.Argument(
            exists=True, dir_okay=False, help="CSV or Excel: prefix (or npa and nxx), state, lata, exchange, toll_free."
        ),
    ],
    tariff: Annotated[str, typer.Option(help="The tariff whose calls it places.")],
    effective: Annotated[
        date | None, date_option("The day that it starts. Without one it also rates the past.")
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Load a numbering table, which supplies a call's jurisdiction or scope where its record has none."""
    with opened(db, may_be_new=True) as ledger:
        done = load_numbering(ledger, file, tariff, effective)
    if json:
        print_json(done)
    else:
        say(f"{done.tariff} is at version {done.version}, with {done.prefixes:,} prefixes")
