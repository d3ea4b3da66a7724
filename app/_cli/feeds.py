"""`tollbook feed check` and `try`: find a feed's faults, and see what it makes of sample messages, with no ledger."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tollbook._cli.base import app, counted, say

if TYPE_CHECKING:
    pass

feed = typer.Typer(no_args_is_help=True, help="Check, try and publish the feeds that read other systems' messages.")
app.add_typer(feed, name="feed", rich_help_panel="Events")
_FEED_HELP = "A feed's YAML file, or the name of a bundled feed."
_STYLES = {"applied": "", "ignored": "dim", "waiting": "yellow", "rejected": "red"}


@feed.command()
def check(name: Annotated[str | None, typer.Argument(metavar="[FEED]", help=_FEED_HELP)] = None) -> None:
    """Check a feed, or the bundled ones, and run its examples."""
    from tollbook.consumers.files.table_feeds import is_table_feed, load_table_feed
    from tollbook.feeds import bundled, load
    from tollbook.feeds.examples import check_examples

    if name and is_table_feed(Path(name)):
        table_feed = load_table_feed(Path(name))
        return say(f"{table_feed.id}: valid, for `tollbook import {table_feed.options.rows}`")
    for source in [name] if name else bundled():
        checked = load(source)
        say(f"{checked.id}: valid, {counted(check_examples(source, checked), 'example')} passed")
