"""`tollbook corrections`: show what new rules or a new tariff version will put on the next bills."""

from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, counted, open_ledger, print_json, print_table, say
from tollbook.domain.money import total
from tollbook.projections.audit.corrections import pending_corrections


@app.command(rich_help_panel="Billing")
def corrections(
    account: Annotated[str | None, typer.Argument(help="Show this account's only.")] = None,
    bundled: Annotated[
        bool, typer.Option("--bundled", help="Suppose that this release's bundled tariffs were published.")
    ] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show what this release's rules and the latest tariffs will correct on the next bills. It stores nothing.

    The new period's charges are left out, and so is whatever has arrived since each account's last bill.
    """
    with open_ledger(db) as ledger:
        pending = pending_corrections(ledger, account, with_bundled=bundled)
    if json:
        return print_json(pending)
    if not pending:
        return say("The rules and tariffs correct nothing that has been billed.")
    print_table(
        ["Account", "Service", "Description", "Clause", "Adjusts", "Amount>"],
        ((row.account, row.service, row.description, row.clause, row.adjusts, row.amount) for row in pending),
    )
    accounts = counted(len({correction.account for correction in pending}), "account")
    net_amount = total(correction.amount for correction in pending)
    say(f"{counted(len(pending), 'correction')} to {accounts}, {net_amount:,} in all.")
