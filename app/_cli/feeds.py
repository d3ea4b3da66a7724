"""`tollbook feed check` and `try`: find a feed's faults, and see what it makes of sample messages, with no ledger."""

from collections import Counter
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from tollbook._cli.base import Json, app, counted, print_json, say
from tollbook._cli.ingest import Encoding, Registry, decoder_for, open_text_files
from tollbook.consumers.feeds.batch import decode
from tollbook.consumers.feeds.raw_messages import read_messages
from tollbook.consumers.wire.decoder import Decoder
from tollbook.formats.text import TextFile
from tollbook.ledger.writer import Reject

if TYPE_CHECKING:
    from tollbook.feeds import Feed
    from tollbook.feeds.dry_run import Result

feed = typer.Typer(no_args_is_help=True, help="Check, try and publish the feeds that read other systems' messages.")
app.add_typer(feed, name="feed", rich_help_panel="Events")
_FEED_HELP = "A feed's YAML file, or the name of a bundled feed."
_STYLES = {"applied": "", "ignored": "dim", "waiting": "yellow", "rejected": "red"}


@feed.command()
def check(name: Annotated[str | None, typer.Argument(metavar="FEED", help=_FEED_HELP)] = None) -> None:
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


@feed.command("try")
def try_(
    name: Annotated[str, typer.Argument(metavar="FEED", help=_FEED_HELP)],
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False, help="As for `tollbook ingest --feed`.")],
    registry: Registry = None,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Print the events that some messages would give, and why any would give none. Nothing is stored."""
    from tollbook.feeds import load

    tried = load(name)
    with open_text_files(files, encoding) as sources:
        results = _dry_run(tried, decoder_for(registry), sources)
    if json:
        print_json(results)
    else:
        _print_results(results)
    if any(result.status == "rejected" for result in results):
        raise typer.Exit(1)


def _dry_run(tried: "Feed", decoder: Decoder, sources: list[TextFile]) -> list["Result"]:
    """The results of the files' messages, which are decoded just as intake would decode them."""
    from tollbook.feeds.dry_run import Result, dry_run

    messages = []
    unreadable = []
    for raw in chain.from_iterable(map(read_messages, sources)):
        decoded = raw if isinstance(raw, Reject) else decode(tried.id, decoder, raw)
        if isinstance(decoded, Reject):
            unreadable.append(Result(None, [decoded.origin], "rejected", decoded.reason))
        else:
            messages.append((decoded.origin, decoded.parsed()))
    return dry_run(tried, messages) + unreadable


def _print_results(results: list["Result"]) -> None:
    for result in results:
        heading = result.origins[0]
        if result.entity:
            heading = f"{result.entity} ({counted(len(result.origins), 'message')}, first at {heading})"
        reason = f": {result.reason}" if result.reason else ""
        say(f"{heading}: {result.status}{reason}", _STYLES[result.status])
        for event in result.events:
            data = msgspec.json.encode(event["data"]).decode()
            say(f"  {event['time']}  {event['type']}  {event['account'] or '(routed)'}  {data}")
    statuses = Counter[str](result.status for result in results)
    event_count = sum(len(result.events) for result in results)
    say(
        f"{counted(event_count, 'event')}. Of the above: "
        + ", ".join(f"{statuses[status]:,} {status}" for status in _STYLES)
    )
