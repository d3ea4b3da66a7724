"""`tollbook reconcile`, `export` of calls and readings, and `numbering`, which loads a prefix table."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import astuple

from tollbook._cli.base import (
    Db,
    Json,
    app,
    counted,
    date_option,
    export,
    open_for_writing,
    open_ledger,
    print_json,
    print_table,
    say,
    write,
)
from tollbook._cli.importing import parse_pairs
from tollbook.consumers.files.numbering import load_numbering
from tollbook.domain.errors import NotFound
from tollbook.formats.csv_output import csv_lines
from tollbook.projections.bills.explanations import explain_line
from tollbook.projections.usage import reconciliation
from tollbook.projections.usage.calls import CallRow, calls_behind
from tollbook.projections.usage.readings import MeterCount, ReadingRow, account_readings, readings_behind


@app.command(rich_help_panel="Reports")
def reconcile(
    account: Annotated[str | None, typer.Argument(help="Only this account's usage.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Account for every usage record and second: billed, not yet billed, not billable, waiting, duplicate, rejected."""
    with open_ledger(db) as ledger:
        report = reconciliation.reconcile(ledger, account)
    if json:
        print_json(report)
    else:
        _print_reconciliation(report)
    if not report.balanced:
        say("The rows do not add up to what was received: run `tollbook verify`.", "red", stderr=True)
        raise typer.Exit(1)


def _print_reconciliation(report: reconciliation.Reconciliation) -> None:
    """Print the totals by status, and then the reasons for all that will not simply be billed."""
    totals = [(_status_label(status), *_records_and_seconds(count)) for status, count in report.totals.items()]
    totals.append(("Received", *_records_and_seconds(report.received)))
    print_table(["Usage", "Records>", "Seconds>"], totals)
    exceptions = [row for row in report.rows if row.status not in ("billed", "not_yet_billed")]
    if exceptions:
        say()
        print_table(
            ["Account", "Status", "Records>", "Seconds>", "Reason"],
            ((row.account, _status_label(row.status), *_records_and_seconds(row), row.reason) for row in exceptions),
        )
    if report.readings:
        say()
        print_table(
            ["Account", "Meter", "Status", "Readings>", "Their sum>", "Reason"], map(_meter_row, report.readings)
        )


def _meter_row(count: MeterCount) -> list[str]:
    status = _status_label(count.status)
    quantity = "" if count.quantity is None else f"{count.quantity:,f}"
    return [count.account or "", count.meter or "", status, f"{count.readings:,}", quantity, count.reason]


def _status_label(status: str) -> str:
    return "In suspense" if status == "suspense" else status.replace("_", " ").capitalize()


def _records_and_seconds(count: reconciliation.Count | reconciliation.ReconciliationRow) -> tuple[str, str]:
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
    with open_ledger(db) as ledger:
        rows = reconciliation.account_calls(ledger, account or "") if line is None else calls_behind(ledger, line)
        write(csv_lines(CallRow.__struct_fields__, map(astuple, rows)))


@export.command()
def readings(
    line: Annotated[str | None, typer.Argument(help="A metered line's id.")] = None,
    account: Annotated[str | None, typer.Option(help="All of this account's readings, each with its status.")] = None,
    db: Db = None,
) -> None:
    """Write the meter readings behind a line, or all of an account's, as CSV with each reading's origin."""
    if (line is None) == (account is None):
        raise typer.BadParameter("give either a line or --account")
    with open_ledger(db) as ledger:
        if line is not None and not explain_line(ledger, line).metered:
            raise NotFound(f"line {line} is not rated from readings: `tollbook explain {line}` shows its sources")
        rows = account_readings(ledger, account or "") if line is None else readings_behind(ledger, line)
        write(csv_lines(ReadingRow.__struct_fields__, map(astuple, rows)))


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
    mapped: Annotated[
        list[str] | None, typer.Option("--map", metavar="FIELD=COLUMN", help="Where a field is, such as state=Region.")
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Load a numbering table, which supplies a call's jurisdiction or scope where its record has none."""
    columns = parse_pairs(mapped, "--map")
    with open_for_writing(db, may_be_new=True) as ledger:
        loaded = load_numbering(ledger, file, tariff, effective, columns)
    if json:
        print_json(loaded)
    else:
        say(f"{loaded.tariff} is at version {loaded.version}, with {counted(loaded.prefixes, 'prefix', 'prefixes')}")
