"""`tollbook waiting show`, `place` and `dismiss`: work off the events that have found no account."""

from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, open_for_writing, open_ledger, print_json, say, write
from tollbook._cli.ingest import print_counts_and_exit_if_rejected
from tollbook.consumers.intake import Ingested, add_to_counts
from tollbook.domain.events.codec import encode
from tollbook.ledger.routing import waiting as waiting_events

waiting = typer.Typer(no_args_is_help=True, help="Show, place or dismiss events that wait for an account.")
app.add_typer(waiting, name="waiting", rich_help_panel="Events")
Item = Annotated[str, typer.Argument(metavar="ID", help="As `tollbook suspense` lists it.")]
_ORIGIN = "command line"


@waiting.command()
def show(item: Item, db: Db = None) -> None:
    """Write an item's events to standard output, one a line."""
    with open_ledger(db) as ledger:
        write(encode(stored.event).decode() + "\n" for stored in waiting_events.waiting_events(ledger, item))


@waiting.command()
def place(
    item: Item,
    account: Annotated[str, typer.Option(help="The account that they belong to.")],
    service: Annotated[str | None, typer.Option(help="Its service, in place of the number or name they give.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Put an item's events on an account, for good. Later ones still wait, until a service has their name."""
    counts = Ingested()
    with open_for_writing(db) as ledger:
        add_to_counts(counts, waiting_events.place(ledger, item, account, _ORIGIN, service))
    print_counts_and_exit_if_rejected(counts, json=json)


@waiting.command()
def dismiss(
    reason: Annotated[str, typer.Option(help="Why they will never be billed. It is kept with them.")],
    items: Annotated[list[str] | None, typer.Argument(metavar="ID", help="As `tollbook suspense` lists them.")] = None,
    every: Annotated[bool, typer.Option("--all", help="Everything that waits for an account.")] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Take items out of suspense for good. Their events stay in the ledger."""
    if bool(items) == every:
        raise typer.BadParameter("give either the ids of items or --all")
    with open_for_writing(db) as ledger:
        chosen = items or [item.id for item in waiting_events.waiting_items(ledger)]
        count = waiting_events.dismiss(ledger, chosen, reason, _ORIGIN)
    if json:
        print_json({"dismissed": count})
    else:
        say(f"{count:,} dismissed")
