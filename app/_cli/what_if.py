"""`tollbook what-if`: replay an account under another tariff or with other events, and compare the charges."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, date_option, open_ledger, print_json, print_table, say
from tollbook._cli.suspense import print_notes
from tollbook.consumers.files.event_files import read_events
from tollbook.domain.errors import TollbookError
from tollbook.domain.events import AnyEvent
from tollbook.ledger.writer import Reject
from tollbook.packs import read_pack
from tollbook.projections.audit import what_if


@app.command("what-if", rich_help_panel="Audit")
def what_if_command(
    account: Annotated[str, typer.Argument(help="The account's id.")],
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
    other_tariff = read_pack(tariff) if tariff else tariff_version
    added_events = _read_valid_events(add or [])
    with open_ledger(db) as ledger:
        comparison = what_if.what_if(
            ledger, account, since=since, through=through, tariff=other_tariff, add=added_events, without=without or ()
        )
    if json:
        print_json(comparison)
    else:
        print_comparison(comparison)


def _read_valid_events(files: Iterable[Path]) -> list[AnyEvent]:
    """The events of some files. A bad one is an error, since there is no suspense to keep it in."""
    events = []
    for file in files:
        for incoming in read_events(file):
            if isinstance(incoming, Reject):
                raise TollbookError(f"{incoming.origin}: {incoming.reason}")
            events.append(incoming.event)
    return events


def print_effects(comparisons: list[what_if.WhatIf]) -> None:
    """Print what a new version of a tariff or a feed does to each account whose bills it changes."""
    for comparison in comparisons:
        say(f"\nAccount {comparison.account}", "bold")
        print_comparison(comparison)
    if not comparisons:
        say("No bill changes.")


def print_comparison(comparison: what_if.WhatIf) -> None:
    if comparison.lines:
        rows = (
            (
                line.day,
                line.service,
                line.description,
                " ".join(line.lines),
                line.actual,
                line.supposed,
                line.difference,
            )
            for line in comparison.lines
        )
        print_table(["Day", "Service", "Description", "Billed on", "Actual>", "What if>", "Difference>"], rows)
        outcome = f"would be {comparison.supposed:,} ({comparison.difference:+,})"
    else:
        outcome = "would not change"
    span = f"from {comparison.since} through the bill of {comparison.through}"
    say(f"Charges of {comparison.actual:,} {span} {outcome}.", "bold")
    print_notes("These would newly be in suspense, and may be missing from that figure", comparison.suspense)
