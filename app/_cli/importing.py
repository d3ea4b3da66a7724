"""`tollbook import`: turn CSV or Excel rows, such as call records or an old system's accounts, into events."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

import typer

from tollbook._cli.base import Db, Json, app, counted, file_option, open_for_writing, open_ledger, say
from tollbook._cli.ingest import Encoding, Processes, open_text_files, print_counts_and_exit_if_rejected
from tollbook.consumers.files.importer import Importer
from tollbook.consumers.files.imports import Import
from tollbook.consumers.files.layouts import Format
from tollbook.consumers.files.rows import RowKind
from tollbook.consumers.files.table_feeds import ImportOptions, is_table_feed, load_table_feed, save_table_feed
from tollbook.formats.text import printable
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.writer import Reject

# The panels of the help page.
_COLUMNS = "Columns"
_NOTATION = "How the file is written"
_USAGE = "For usage only"

_Repeated = list[str] | None


def _option(name: str, metavar: str | None, panel: str, help: str) -> object:
    return typer.Option(name, metavar=metavar, rich_help_panel=panel, help=help)


@app.command("import", rich_help_panel="Events")
def import_(
    what: Annotated[RowKind, typer.Argument(help="What each row is: usage, readings, accounts, circuits or payments.")],
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False, help="CSV, gzipped or not, or .xlsx.")],
    mapped: Annotated[
        _Repeated, _option("--map", "FIELD=COLUMN", _COLUMNS, "Where a field is. Join columns with +: time=Date+Time.")
    ] = None,
    values: Annotated[
        _Repeated,
        _option("--set", "FIELD=VALUE", _COLUMNS, "A field's value in every row; with --map, in blank cells."),
    ] = None,
    ignore: Annotated[_Repeated, _option("--ignore", "COLUMN", _COLUMNS, "A column to leave unread.")] = None,
    where: Annotated[
        _Repeated,
        _option("--where", "COLUMN=VALUE", _COLUMNS, "Read only such rows: dcontext=outbound, dst!=911|411, src=206*."),
    ] = None,
    columns: Annotated[str, _option("--columns", "A,B,C", _COLUMNS, "The columns of a file with no header.")] = "",
    sheet: Annotated[str | None, _option("--sheet", "NAME", _NOTATION, "The sheet of a workbook.")] = None,
    dates: Annotated[
        Literal["mdy", "dmy"] | None, _option("--dates", None, _NOTATION, "Settles dates such as 01/02/2025.")
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, _option("--decimal", None, _NOTATION, "Settles numbers such as 1,234.")
    ] = None,
    encoding: Encoding = None,
    format: Annotated[
        Format | None, _option("--format", None, _USAGE, "A switch's own file. Default: csv, a table with a header.")
    ] = None,
    timezone: Annotated[
        str | None, _option("--timezone", "ZONE", _USAGE, "The zone of times with no offset, such as America/Denver.")
    ] = None,
    repeated_hour: Annotated[
        Literal["first", "second"] | None,
        _option("--repeated-hour", None, _USAGE, "Settles times in the hour when clocks go back."),
    ] = None,
    outside_line: Annotated[
        str | None, _option("--outside-line", "DIGITS", _USAGE, "What is dialled before an outside number, such as 9.")
    ] = None,
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="The events' source. Ids need only be unique within one.")
    ] = None,
    feed: Annotated[
        Path | None, file_option("Use the options in this feed. Any given here are laid over them.")
    ] = None,
    save_feed: Annotated[
        Path | None, typer.Option(dir_okay=False, metavar="FILE", help="Write the options to this file, for --feed.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the rows as events, and store nothing.")] = False,
    processes: Processes = 1,
    db: Db = None,
    json: Json = False,
) -> None:
    """Store the rows of CSV or Excel tables, or Asterisk or FreeSWITCH call records, as events.

    A row that was imported before, from any file, is a duplicate and changes nothing.
    `tollbook imports undo` takes an import back.
    """
    options = ImportOptions(
        rows=what,
        format=format,
        source=source and printable(source),
        timezone=timezone,
        repeated_hour=repeated_hour,
        outside_line=outside_line,
        encoding=encoding,
        sheet=sheet,
        dates=dates,
        decimal=decimal,
        columns=tuple(columns.split(",")) if columns else (),
        map=parse_pairs(mapped, "--map"),
        set=parse_pairs(values, "--set"),
        ignore=tuple(ignore or ()),
        where=tuple(map(printable, where or ())),
    )
    if feed:
        saved = load_table_feed(feed).options
        if saved.rows != what:
            raise typer.BadParameter(f"{printable(str(feed))} reads {saved.rows}, not {what}", param_hint="--feed")
        options = saved.with_more(options)
    if problem := next(options.problems(), None):
        name, cause = problem
        raise typer.BadParameter(cause, param_hint="--" + name.replace("_", "-"))
    if save_feed:
        _check_may_be_written(save_feed)
    import_tables(files, options, db, json=json, processes=processes, dry_run=dry_run, save_feed=save_feed)


def _check_may_be_written(file: Path) -> None:
    if file.exists() and not is_table_feed(file):
        raise typer.BadParameter("the file exists, and is no feed for tables", param_hint="--save-feed")
    if not file.parent.is_dir():
        raise typer.BadParameter("its folder does not exist", param_hint="--save-feed")


def import_tables(
    files: list[Path],
    options: ImportOptions,
    db: str | None,
    *,
    json: bool,
    processes: int,
    dry_run: bool = False,
    save_feed: Path | None = None,
) -> None:
    """Import files, and print what became of their rows. The options are saved only once they have read the files."""
    open_store = open_ledger if dry_run else open_for_writing
    with open_store(db, may_be_new=True) as ledger:
        importer = Importer(ledger, options.rows, options.layout())
        ledger.engine.dispose()  # The workers must not share a connection.
        with (
            importer.workers.running(processes),
            open_text_files(files, options.encoding, show_progress=not dry_run) as sources,
        ):
            run = Import(ledger, importer, sources)
            outcome = _print_events(importer.read(*sources)) if dry_run else run.run()
    if save_feed:
        save_table_feed(options, save_feed)
    for note in importer.notes:
        say(printable(note), "yellow", stderr=True)
    for reason, rows in importer.left_out.items():
        say(f"{counted(rows, 'row')} left out: {reason}", "yellow", stderr=True)
    if run.corrected:
        say(f"{counted(run.corrected, 'earlier reject')} corrected", stderr=True)
    if isinstance(outcome, int):
        raise typer.Exit(outcome)
    try:
        print_counts_and_exit_if_rejected(outcome, json=json)
    finally:
        if run.id and (outcome.rejected or sys.stderr.isatty()):  # A scheduled import that goes well stays silent.
            say(f"This was import {run.id}. `tollbook imports` lists them, and can undo one.", "dim", stderr=True)


def parse_pairs(given: list[str] | None, option: str) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated option, by name."""
    pairs: dict[str, str] = {}
    for pair in given or ():
        name, _, value = printable(pair).partition("=")
        if not (name.strip() and value.strip()) or name in pairs:
            raise typer.BadParameter(f"expected NAME=VALUE, once for each name, got {pair!r}", param_hint=option)
        pairs[name] = value
    return pairs


def _print_events(incoming_events: Iterable[IncomingEvent | Reject]) -> int:
    """Print the events of a dry run, and the reason for each reject. Return the exit status."""
    status = 0
    for incoming in incoming_events:
        if isinstance(incoming, IncomingEvent):
            sys.stdout.buffer.write(incoming.canonical + b"\n")
        else:
            status = 1
            say(printable(f"{incoming.origin}: {incoming.reason}"), "red", stderr=True)
    sys.stdout.flush()
    return status
