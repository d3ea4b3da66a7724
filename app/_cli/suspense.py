"""Showing suspense."""

from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, opened, print_json, print_table, say
from tollbook.projections.accounts.suspense import suspense as items


@app.command(rich_help_panel="Billing")
def suspense(
    account: Annotated[str | None, typer.Option(help="Only this account's items.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """List what is rejected, waiting or unpriced, and why."""
    with opened(db) as ledger:
        found = items(ledger, account)
    if json:
        print_json(found)
    elif found:
        rows = ((each.status, each.account or each.id, each.about, each.since, each.reason) for each in found)
        print_table(["Status", "Account or id", "Item", "Since", "Reason"], rows)
    else:
        say("Nothing is in suspense.")
