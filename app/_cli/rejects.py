"""`tollbook rejects show`, `retry` and `dismiss`: work off the input that was rejected."""

from base64 import b64encode
from pathlib import Path
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, open_for_writing, open_ledger, print_json, say, write
from tollbook._cli.ingest import Registry, decoder_for, print_counts_and_exit_if_rejected
from tollbook.consumers import rejects as stored_rejects
from tollbook.formats.text import read_text
from tollbook.ledger.store import Ledger

rejects = typer.Typer(no_args_is_help=True, help="Show, retry or dismiss rejected input, from files or from Kafka.")
app.add_typer(rejects, name="rejects", rich_help_panel="Events")
Ids = Annotated[list[str] | None, typer.Argument(metavar="ID", help="As `tollbook suspense` lists them.")]
All = Annotated[bool, typer.Option("--all", help="Every reject in suspense.")]


@rejects.command()
def show(
    reject: Annotated[str, typer.Argument(metavar="ID", help="As `tollbook suspense` lists it.")],
    db: Db = None,
    json: Json = False,
) -> None:
    """Write a reject's content to standard output, ready to correct, and its reason to standard error.

    Control codes and bytes that are not UTF-8 are spelled out. --json has the exact bytes.
    """
    with open_ledger(db) as ledger:
        stored, status = stored_rejects.find_reject(ledger, reject)
    if json:
        about = {"id": reject, "origin": stored.origin, "reason": stored.reason, "status": status}
        return print_json(about | {"content_base64": b64encode(stored.raw).decode()})
    say(f"{stored.origin}: {stored.reason} ({status})", stderr=True)
    write([stored.raw.decode(errors="backslashreplace"), "\n"])


@rejects.command()
def retry(
    ids: Ids = None,
    every: All = False,
    corrected: Annotated[
        Path | None,
        typer.Option(
            "--with",
            exists=True,
            dir_okay=False,
            metavar="FILE",
            help="One corrected event or message, to use instead.",
        ),
    ] = None,
    registry: Registry = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Try rejects again: as they are, after an upgrade, or one of them with a correction."""
    with open_for_writing(db) as ledger:
        event = read_text(corrected).strip().encode() if corrected else None
        counts = stored_rejects.retry(ledger, _chosen_ids(ledger, ids, every), event, decoder_for(registry))
    print_counts_and_exit_if_rejected(counts, json=json)


@rejects.command()
def dismiss(
    reason: Annotated[str, typer.Option(help="Why they will never be billed. It is kept with them.")],
    ids: Ids = None,
    every: All = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Take rejects out of suspense for good. Their content stays in the ledger."""
    with open_for_writing(db) as ledger:
        count = stored_rejects.dismiss(ledger, _chosen_ids(ledger, ids, every), reason)
    if json:
        print_json({"dismissed": count})
    else:
        say(f"{count:,} dismissed")


def _chosen_ids(ledger: Ledger, ids: list[str] | None, every: bool) -> list[str]:
    """The rejects to act on: those that were named or, with --all, every one in suspense."""
    if bool(ids) == every:
        raise typer.BadParameter("give either the ids of rejects or --all")
    return ids or stored_rejects.open_rejects(ledger)
