"""Looking back: an account's timeline, the two clocks, and what-ifs."""

from collections.abc import Iterable
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, date_option, opened, parse_date, print_json, print_table, say
from tollbook._cli.bills import days_covered, print_summaries
from tollbook.consumers.files.event_files import read_events
from tollbook.domain.errors import TollbookError
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import Note
from tollbook.ledger.writer import Reject
from tollbook.packs import read_pack
from tollbook.projections.audit import as_of as clocks
from tollbook.projections.audit import what_if
from tollbook.projections.audit.timeline import timeline

Account = Annotated[str, typer.Argument(help="The account's id.")]
_KNOWN_HELP = "Use only what was known by the end of a date, at a time, or to the bill of a number. Default: now."
Known = Annotated[str | None, typer.Option(metavar="WHEN", help=_KNOWN_HELP)]


def _known_at(text: str | None, account: str) -> clocks.KnownAt:
    if text is None or (text.rpartition("-")[0] == account and len(text.rpartition("-")[2]) >= 4):
        return text
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        examples = f"a date (2025-03-01), a time (2025-03-01T09:00:00Z) or a bill's number ({account}-0001)"
        raise typer.BadParameter(f"{text!r} is not {examples}", param_hint="--known-at") from None
    day = parse_date(moment.date().isoformat())
    return day if len(text) <= len("2025-03-01") else moment


@app.command(rich_help_panel="Audit")
def history(account: Account, known_at: Known = None, db: Db = None, json: Json = False) -> None:
    """Show an account's events, usage, bills and tariff versions in time order, with where each came from."""
    with opened(db) as ledger:
        moments = timeline(ledger, account, _known_at(known_at, account))
    if json:
        return print_json(moments)
    rows = (
        (
            f"{each.time:%Y-%m-%d %H:%M}",
            "" if each.kind == "tariff" else each.sequence,
            f"{each.type}{' (VOIDED)' * each.voided}" + (f"\n{each.source} {each.id}" if each.source else ""),
            each.summary,
            f"{each.recorded_at.astimezone(each.time.tzinfo):%Y-%m-%d %H:%M:%S}\n{each.origin}",
        )
        for each in moments
    )
    print_table(["Happened", "Entry>", "Event", "Details", "Learned, and from"], rows)


@app.command("as-of", rich_help_panel="Audit")
def as_of(
    account: Account,
    on: Annotated[date, typer.Argument(parser=parse_date, metavar="DATE", help="The day at whose end to look.")],
    known_at: Known = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show an account as it stood on one date, as known at another."""
    with opened(db) as ledger:
        found = clocks.as_of(ledger, account, on, _known_at(known_at, account))
    if json:
        return print_json(found)
    say(f"{found.name} ({account}) on {on}, as known {f'at {known_at}' if known_at else 'now'}", "bold")
    say(f"From entries 1 to {found.log_position} and tariff version {found.tariff_version}. Balance {found.balance:,}")
    if found.services:
        say()
        rows = ((each.id, each.product, each.quantity, each.start, each.end) for each in found.services)
        print_table(["Service", "Product", "Quantity>", "Since", "Ends"], rows)
    if found.orders:
        say()
        orders = ((each.id, each.service, each.product, each.quantity, each.due_date) for each in found.orders)
        print_table(["Pending order", "Service", "Product", "Quantity>", "Due"], orders)
    if found.bills:
        say()
        print_summaries(found.bills)
    if lines := [line for bill in found.unbilled for line in bill.lines]:
        say(f"\nNot yet billed, through the bill of {found.unbilled[-1].date}", "bold")
        print_table(
            ["Service", "Description", "Days", "Adjusts", "Amount>"],
            ((line.service, line.description, days_covered(line), line.adjusts, line.amount) for line in lines),
        )
    _print_notes("In suspense", found.suspense)


@app.command("what-if", rich_help_panel="Audit")
def what_if_command(
    account: Account,
    tariff: Annotated[
        Path | None, typer.Option(exists=True, file_okay=False, metavar="FOLDER", help="Use this pack throughout.")
    ] = None,
    tariff_version: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Use the tariff as it stood at this version.")
    ] = None,
    add: Annotated[
        list[Path] | None, typer.Option(exists=True, dir_okay=False, metavar="FILE", help="Add this file's events.")
    ] = None,
    without: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Leave out this event: its id, or 'SOURCE ID'.")
    ] = None,
    since: Annotated[date | None, date_option("Compare charges from this day on. Default: all.", "--from")] = None,
    through: Annotated[date | None, date_option("Compare as far as a bill of this date. Default: the last.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Replay an account under another tariff, or with events added or left out, and show each charge that changes.

    Nothing is stored.
    """
    if tariff and tariff_version:
        raise typer.BadParameter("give --tariff or --tariff-version, not both")
    if not (tariff or tariff_version or add or without):
        raise typer.BadParameter("say what to suppose: --tariff, --tariff-version, --add or --without")
    other, events = read_pack(tariff) if tariff else tariff_version, _events(add or [])
    with opened(db) as ledger:
        found = what_if.what_if(
            ledger, account, since=since, through=through, tariff=other, add=events, without=without or ()
        )
    if json:
        return print_json(found)
    if found.lines:
        rows = (
            (
                each.day,
                each.service,
                each.description,
                " ".join(each.lines),
                each.actual,
                each.supposed,
                each.difference,
            )
            for each in found.lines
        )
        print_table(["Day", "Service", "Description", "Billed on", "Actual>", "What if>", "Difference>"], rows)
    would = f"would be {found.supposed:,} ({found.difference:+,})" if found.lines else "would not change"
    say(f"Charges of {found.actual:,} from {found.since} through the bill of {found.through} {would}.", "bold")
    _print_notes("These would newly be in suspense, and may be missing from that figure", found.suspense)


def _events(files: Iterable[Path]) -> list[AnyEvent]:
    found = []
    for file in files:
        for each in read_events(file):
            if isinstance(each, Reject):
                raise TollbookError(f"{each.origin}: {each.reason}")
            found.append(each.event)
    return found


def _print_notes(heading: str, notes: list[Note]) -> None:
    if notes:
        say(f"\n{heading}", "yellow")
        print_table(["Status", "Item", "Reason"], ((note.status, note.about, note.reason) for note in notes))
