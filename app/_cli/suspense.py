"""`tollbook suspense`: list rejected input, events that wait for another event, and charges that have no price."""

from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, open_ledger, print_json, print_table, say
from tollbook.domain.events.notes import Note
from tollbook.projections.accounts.suspense import suspense as suspense_items


@app.command(rich_help_panel="Billing")
def suspense(
    account: Annotated[str | None, typer.Option(help="Only this account's items.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """List what is rejected, waiting or unpriced, and why."""
    with open_ledger(db) as ledger:
        items = suspense_items(ledger, account)
    if json:
        print_json(items)
    elif items:
        rows = ((item.status, item.account or item.id, item.about, item.since, item.reason) for item in items)
        print_table(["Status", "Account or id", "Item", "Since", "Reason"], rows)
    else:
        say("Nothing is in suspense.")


def print_notes(heading: str, notes: list[Note]) -> None:
    """Print what a computation put in suspense, if anything, under a heading."""
    if notes:
        say(f"\n{heading}", "yellow")
        print_table(["Status", "Item", "Reason"], ((note.status, note.about, note.reason) for note in notes))
