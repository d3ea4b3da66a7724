"""Taking in files."""

from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, opened, print_json, say
from tollbook.consumers.files import read_events
from tollbook.consumers.intake import Ingested, take_in


@app.command(rich_help_panel="Events")
def ingest(
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False, help="CloudEvents, one a line.")],
    db: Db = None,
    json: Json = False,
) -> None:
    """Store the good events of some files, and keep the bad ones with a reason."""
    with opened(db) as ledger:
        report(take_in(ledger, chain.from_iterable(map(read_events, files))), json)


def report(counts: Ingested, json: bool) -> None:
    """Print the counts, and exit with 1 where anything was rejected."""
    for problem in counts.problems:
        say(problem, "red", stderr=True)
    if json:
        print_json({"accepted": counts.accepted, "duplicate": counts.duplicate, "rejected": counts.rejected})
    else:
        kept = ": `tollbook suspense` lists them" if counts.rejected else ""
        say(f"{counts.accepted:,} accepted, {counts.duplicate:,} duplicate, {counts.rejected:,} rejected{kept}")
    if counts.rejected:
        raise typer.Exit(1)
