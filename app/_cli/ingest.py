"""`tollbook ingest`: store the events of files. Other commands share its progress bar and its report of counts."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, console, open_for_writing, print_json, say, wrong_usage
from tollbook.consumers import intake
from tollbook.consumers.feeds.batch import ingest_messages
from tollbook.consumers.feeds.raw_messages import read_messages
from tollbook.consumers.files.event_files import EventReader
from tollbook.consumers.files.table_feeds import ImportOptions, is_table_feed, load_table_feed
from tollbook.consumers.intake import Ingested
from tollbook.consumers.wire.decoder import Decoder
from tollbook.consumers.wire.settings import registry_settings
from tollbook.formats.text import TextFile, check_encoding


def _text_encoding(name: str) -> str:
    try:
        check_encoding(name)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    return name


Encoding = Annotated[
    str | None,
    typer.Option(
        parser=_text_encoding,
        metavar="NAME",
        help="For text with no byte-order mark. Default: try UTF-8, then Windows-1252.",
    ),
]


FeedName = Annotated[
    str | None,
    typer.Option("--feed", metavar="FEED", help="Read another system's messages through a published feed, or tmf."),
]
Registry = Annotated[
    str | None,
    typer.Option(metavar="URL", help="The schema registry of a feed's messages. Default: TOLLBOOK_REGISTRY_URL."),
]
Processes = Annotated[int, typer.Option(min=1, max=61, metavar="N", help="Read calls in N processes at once.")]


@app.command(rich_help_panel="Events")
def ingest(
    files: Annotated[
        list[Path],
        typer.Argument(exists=True, dir_okay=False, help="CloudEvents, one a line or in a JSON array, gzipped or not."),
    ],
    feed: FeedName = None,
    registry: Registry = None,
    encoding: Encoding = None,
    processes: Processes = 1,
    db: Db = None,
    json: Json = False,
) -> None:
    """Store the good events of some files, and keep the bad ones with a reason.

    With --feed, the files hold another system's messages: each by itself, or as {"key": ..., "value": ...}. The
    file of a feed for tables reads them as `tollbook import` does.
    """
    refuse_registry_without_feed(registry, feed)
    if feed and is_table_feed(Path(feed)):
        from tollbook._cli.importing import import_tables  # That module imports this one.

        saved = load_table_feed(Path(feed)).options
        options = saved.with_more(ImportOptions(rows=saved.rows, encoding=encoding))
        return import_tables(files, options, db, json=json, processes=processes)
    reader = EventReader()
    with (
        reader.workers.running(processes if feed is None else 1),
        open_for_writing(db, may_be_new=True) as ledger,
        open_text_files(files, encoding) as sources,
    ):
        if feed is None:
            counts = intake.ingest_chunks(ledger, reader.chunks(sources))
        else:
            counts = ingest_messages(
                ledger, feed, decoder_for(registry), chain.from_iterable(map(read_messages, sources))
            )
    print_counts_and_exit_if_rejected(counts, json=json)


def refuse_registry_without_feed(registry: str | None, feed: str | None) -> None:
    if registry and feed is None:
        raise typer.BadParameter("it has no use without --feed", param_hint="--registry")


def decoder_for(registry: str | None) -> Decoder:
    """A decoder of a feed's messages, with the registry that --registry or the environment names."""
    with wrong_usage("--registry"):
        return Decoder(registry_settings(registry, os.environ))


@contextmanager
def open_text_files(files: list[Path], encoding: str | None, *, show_progress: bool = True) -> Iterator[list[TextFile]]:
    """The files to read, with a progress bar on a terminal. Afterwards, warn of each whose encoding was a guess."""
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

    columns = "Reading", BarColumn(), DownloadColumn(), TimeRemainingColumn()
    is_shown = show_progress and sys.stderr.isatty()
    with Progress(*columns, console=console(stderr=True), transient=True, disable=not is_shown) as progress:
        total_bytes = sum(file.stat().st_size for file in files)
        task = progress.add_task("", total=total_bytes or None)
        sources = [TextFile(file, encoding, partial(progress.advance, task)) for file in files]
        yield sources
    for source in sources:
        if source.assumed_code_page:
            say(f"{source.name}: not UTF-8, so read as Windows-1252; --encoding names another", "yellow", stderr=True)


def print_counts_and_exit_if_rejected(counts: Ingested, *, json: bool) -> None:
    """Print the counts, and exit with 1 where anything was rejected."""
    for problem in counts.problems:
        say(problem, "red", stderr=True)
    print_counts(counts, json=json, hint=": `tollbook suspense` lists them" if counts.rejected else "")
    if counts.rejected:
        raise typer.Exit(1)


def print_counts(counts: Ingested, *, json: bool, hint: str = "") -> None:
    """Print the three counts, and how many events waited or were ignored, if any were."""
    if json:
        usual = {"accepted": counts.accepted, "duplicate": counts.duplicate, "rejected": counts.rejected}
        others = {"waiting": counts.waiting, "ignored": counts.ignored}
        print_json(usual | {name: count for name, count in others.items() if count})
    else:
        waited = f" ({counts.waiting:,} waited)" if counts.waiting else ""
        ignored = f", {counts.ignored:,} ignored" if counts.ignored else ""
        stored = f"{counts.accepted:,} accepted{waited}, {counts.duplicate:,} duplicate"
        say(f"{stored}{ignored}, {counts.rejected:,} rejected{hint}")
