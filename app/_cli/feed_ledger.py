"""`tollbook feed list`, `publish` and `messages`: the feeds in a ledger, and what became of their messages."""

import sys
from typing import Annotated, Literal

import typer
from msgspec import Struct

from tollbook._cli.base import Db, Json, counted, open_for_writing, open_ledger, print_json, print_table, say
from tollbook._cli.feeds import feed
from tollbook._cli.what_if import print_effects
from tollbook.consumers.feeds import publishing
from tollbook.consumers.feeds.publishing import Publication
from tollbook.domain.errors import TollbookError
from tollbook.ledger.feeds import versions
from tollbook.projections.feeds.accounting import MessageCounts, message_counts, message_statuses

_REASONS_SHOWN = 20


class _ListedFeed(Struct, frozen=True):
    """A row of `feed list`. A bundled feed that the ledger has not taken has no `version`."""

    id: str
    version: int | None
    digest: str
    title: str


@feed.command("list")
def list_(db: Db = None, json: Json = False) -> None:
    """List each feed's latest version in the ledger, and the bundled feeds that it has not taken."""
    from tollbook import feeds

    with open_ledger(db, may_be_new=True) as ledger:
        listed = [versions.current(ledger, name) for name in versions.published_names(ledger)]
    digests_taken = {version.digest for version in listed}
    listed += [version for version in map(versions.bundled, feeds.bundled()) if version.digest not in digests_taken]
    rows = [_ListedFeed(row.name, row.number or None, row.digest[:12], row.feed.title) for row in listed]
    if json:
        return print_json(rows)
    cells = ((row.id, row.version or "bundled", row.digest, row.title) for row in rows)
    print_table(["Feed", "Version", "Digest", "Title"], cells)


@feed.command()
def publish(
    file: Annotated[str, typer.Argument(metavar="FEED", help="A feed's file, or the name of a bundled feed.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the effect, and store nothing.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Publish without asking, even if bills change.")] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Check a feed, show its effect on bills, and derive again from the kept messages under it.

    Any difference lands on the next bills. If there is one, it asks first; a script must give --yes.
    """
    from tollbook import feeds
    from tollbook.feeds.examples import check_examples

    checked = feeds.load(file)
    check_examples(file, checked)
    with open_for_writing(db, may_be_new=True) as ledger:
        publication = publishing.publish(ledger, checked, dry_run=dry_run, may_change_bills=yes)
        if json:
            print_json(publication)
        else:
            _print_effect(publication)
        if not (publication.is_stored or dry_run):
            if json or sys.stdin is None or not sys.stdin.isatty():
                raise TollbookError("this version changes bills, so nothing was stored: give --yes to publish it")
            typer.confirm("Publish it?", abort=True)
            publication = publishing.publish(ledger, checked)
    if json:
        return
    if dry_run:
        say(f"{publication.feed} would be at version {publication.version}. Nothing was stored.")
    else:
        say(f"{publication.feed} is at version {publication.version}")


def _print_effect(publication: Publication) -> None:
    """Print what a version changes, if the feed has any messages."""
    if not any(publication.before.values()):
        return
    rows = ((status, before, publication.after[status]) for status, before in publication.before.items())
    print_table(["Messages", "Before>", "After>"], rows)
    records = f"{counted(publication.withdrawn, 'usage record')} withdrawn, {publication.recorded:,} stored"
    say(f"\n{counted(publication.revised, 'event')} added, changed or voided; {records}.")
    print_effects(publication.accounts)


@feed.command()
def messages(
    name: Annotated[str, typer.Argument(metavar="FEED", help="A feed in the ledger.")],
    status: Annotated[
        Literal["applied", "ignored", "waiting", "rejected", "any"] | None,
        typer.Option(help="List the messages that have this status."),
    ] = None,
    entity: Annotated[
        str | None, typer.Option(metavar="KIND/ID", help="List the messages about this, such as ticket/T-7.")
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Count a feed's messages as applied, ignored, waiting or rejected, with the reasons; or list them.

    `tollbook explain` shows a message by its id.
    """
    with open_ledger(db) as ledger:
        versions.current(ledger, name)  # Refuses an unknown feed.
        if status is None and entity is None:
            counts = message_counts(ledger, name)
            return print_json(counts) if json else _print_counts(counts)
        listed = list(message_statuses(ledger, name, None if status == "any" else status, entity))
    if json:
        print_json(listed)
    elif listed:
        rows = ((row.id, row.origin, row.status, " ".join(row.entities), row.reason) for row in listed)
        print_table(["Message", "Origin", "Status", "About", "Reason"], rows)
    else:
        say("There is no such message.")


def _print_counts(counts: MessageCounts) -> None:
    say(", ".join(f"{count:,} {status}" for status, count in counts.statuses.items()))
    if counts.reasons:
        rows = ((f"{row.messages:,}", row.status, row.reason) for row in counts.reasons[:_REASONS_SHOWN])
        print_table(["Messages>", "Status", "Reason"], rows)
    if len(counts.reasons) > _REASONS_SHOWN:
        say(f"{counted(len(counts.reasons) - _REASONS_SHOWN, 'more reason')}: --json has them all")
