"""Keeping the store's format and its read tables current."""

import logging
from collections.abc import Generator
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, opened, print_json, say, url_of
from tollbook._cli.options import Monitor, address, only_for_a_service
from tollbook.ledger import migrations
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts import account_status

_REST_SECONDS = 0.25


@app.command(rich_help_panel="Operations")
def migrate(db: Db = None, json: Json = False) -> None:
    """Create the store, or bring it to this release's format. It is safe to repeat, and to run several at once."""
    with opened(db, may_be_new=True):
        if json:
            print_json({"format": migrations.FORMAT})
        else:
            say(f"The ledger is stored in {migrations.FORMAT}.")


@app.command(rich_help_panel="Operations")
def project(
    until_idle: Annotated[bool, typer.Option("--until-idle", help="Stop once they are current.")] = False,
    monitor: Monitor = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Keep the read tables current, for SQL, the dashboard and the metrics. It runs until SIGTERM or Ctrl-C."""
    only_for_a_service(until_idle, monitor=monitor)
    if not until_idle:
        from tollbook._jobs.daemon import serve

        raise typer.Exit(0 if serve("project", url_of(db), _keep_current, address(monitor)) else 1)
    with opened(db) as ledger:
        count = account_status.catch_up(ledger)
    if json:
        print_json({"projected": count})
    else:
        say(f"{count:,} {'account' if count == 1 else 'accounts'} projected")


def _keep_current(ledger: Ledger) -> Generator[float, None, None]:
    """One account a step, so that a long backlog delays neither a stop nor the sign of life."""
    while True:
        stale = account_status.stale_accounts(ledger)
        for account in stale:
            account_status.refresh(ledger, account)
            yield 0
        if stale:
            logging.getLogger("tollbook").info("projected accounts", extra={"fields": {"accounts": len(stale)}})
        yield _REST_SECONDS
