"""Quotes, and the progress of plans."""

from datetime import date
from operator import attrgetter
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, date_option, opened, print_json, print_table, say
from tollbook.projections.accounts import quotes

Account = Annotated[str, typer.Argument(help="The billing account.")]


@app.command(rich_help_panel="Billing")
def quote(
    account: Account,
    order: Annotated[str | None, typer.Option(metavar="ID", help="Cancel this order.")] = None,
    service: Annotated[str | None, typer.Option(metavar="ID", help="Disconnect this service.")] = None,
    plan: Annotated[str | None, typer.Option(metavar="ID", help="End this plan.")] = None,
    on: Annotated[date | None, date_option("The day on which it would happen. Default: today.")] = None,
    requested_on: Annotated[date | None, date_option("The day of the customer's notice. Default: in time.")] = None,
    waiver: Annotated[str | None, typer.Option(metavar="NAME", help="A waiver of the plan's, such as upgrade.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show what cancelling an order, disconnecting a service or ending a plan would cost. Nothing is written.

    The exit status is 1 where a missing price leaves the quote incomplete.
    """
    if sum(each is not None for each in (order, service, plan)) != 1:
        raise typer.BadParameter("give one of --order, --service and --plan")
    with opened(db) as ledger:
        found = quotes.quote(
            ledger, account, on, order=order, service=service, plan=plan, waiver=waiver, requested_on=requested_on
        )
    if json:
        print_json(found)
    else:
        _print_quote(found)
    if not found.complete:
        raise typer.Exit(1)


def _print_quote(found: quotes.Quote) -> None:
    notice = f" (with notice, {found.effective})" if found.effective != found.on else ""
    say(f"{found.action} of account {found.account} on {found.on}{notice}", "bold")
    for line in found.lines:
        subject = f", service {line.service}" if line.service else ""
        say(f"\n{line.amount:>14,}  {line.description}{subject} ({line.clause})")
        say(f"{'':16}= {line.formula}")
        for name, value in line.inputs.items():
            say(f"{'':18}{name}: {value}", "dim")
    say(f"\n{found.total:>14,}  {'Total' if found.complete else 'Total so far: a price is missing'}", "bold")
    if found.monthly_change:
        say(f"{found.monthly_change:>+14,}  Change in each month's charges, from {found.effective}")
    for note in found.notes:
        say(f"\n{note}")


@app.command(rich_help_panel="Billing")
def plans(
    account: Account,
    on: Annotated[date | None, date_option("As they stand at the end of this day. Default: today.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show each term plan's progress against its commitment, and the shortfall that it is heading for."""
    with opened(db) as ledger:
        found = quotes.plans(ledger, account, on)
    if json:
        print_json(found)
    elif not found:
        say(f"Account {account} has no term plan.")
    else:
        columns = ["Plan", "Product", "Status", "Start", "End", "Committed>", "Heading for>", "Review", "Shortfall>"]
        fields = attrgetter("plan", "product", "status", "start", "end", "commitment", "achieved", "review_on")
        print_table(columns, ((*fields(each), each.projected_shortfall) for each in found))
        for each in found:
            if each.detail:
                say(f"{each.plan}, in {each.unit}: {each.detail}", "dim")
