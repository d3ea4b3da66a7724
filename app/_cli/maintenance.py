"""The commands `migrate` and `project`, which keep the store's format and its read tables current."""

from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, ledger_url, open_for_writing, print_json, say
from tollbook._cli.options import Monitor, monitor_address, refuse_daemon_options
from tollbook._jobs import projector
from tollbook.ledger import migrations
from tollbook.ledger.rules_versions import take_up_rules


@app.command(rich_help_panel="Operations")
def migrate(db: Db = None, json: Json = False) -> None:
    """Create the store, or bring it to this release's format and rules. It is safe to repeat, even several at once."""
    with open_for_writing(db, may_be_new=True) as ledger:
        if ledger.last_position():  # An empty ledger takes up the rules with its first bill.
            take_up_rules(ledger, "migrate")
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
    refuse_daemon_options(until_idle, monitor=monitor)
    if not until_idle:
        from tollbook._jobs.daemon import serve

        ended_well = serve("project", ledger_url(db), projector.keep_current, monitor_address(monitor))
        raise typer.Exit(0 if ended_well else 1)
    with open_for_writing(db) as ledger:
        count = projector.catch_up(ledger)
    if json:
        print_json({"projected": count})
    else:
        say(f"{count:,} {'account' if count == 1 else 'accounts'} projected")
