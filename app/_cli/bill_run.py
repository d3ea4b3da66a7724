"""Issuing bills."""

from datetime import date
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, date_option, opened, print_json, say
from tollbook._cli.bills import print_bill, print_summaries
from tollbook.projections import billing


@app.command(rich_help_panel="Billing")
def bill(
    through: Annotated[date, date_option("The last bill date to issue.")],
    account: Annotated[str | None, typer.Option(help="Bill this account only.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the bills and store nothing.")] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Issue, once, every bill dated up to a date. Only a dry run may look past today."""
    with opened(db) as ledger:
        try:
            bills = list(billing.run(ledger, through, account, dry_run=dry_run))
        except billing.FutureDate as error:
            raise typer.BadParameter(str(error), param_hint="--through") from None
    if json:
        return print_json(bills)
    if dry_run:
        for each in bills:
            print_bill(each)
    elif bills:
        print_summaries(bills)
    say(f"{len(bills):,} {'bill' if len(bills) == 1 else 'bills'} {'would be issued' if dry_run else 'issued'}")
