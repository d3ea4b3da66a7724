"""`tollbook quote` and `plans`: what ending something would cost, and how each term plan is progressing."""

from datetime import date
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, date_option, open_ledger, print_json, print_table, say
from tollbook.domain.rules.plans import Progress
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
    subjects = [subject for subject in (order, service, plan) if subject is not None]
    if len(subjects) != 1:
        raise typer.BadParameter("give one of --order, --service and --plan")
    with open_ledger(db) as ledger:
        quotation = quotes.quote(
            ledger, account, on, order=order, service=service, plan=plan, waiver=waiver, requested_on=requested_on
        )
    if json:
        print_json(quotation)
    else:
        _print_quote(quotation)
    if not quotation.complete:
        raise typer.Exit(1)


def _print_quote(quotation: quotes.Quote) -> None:
    notice = f" (with notice, {quotation.effective})" if quotation.effective != quotation.on else ""
    say(f"{quotation.action} of account {quotation.account} on {quotation.on}{notice}", "bold")
    for line in quotation.lines:
        subject = f", service {line.service}" if line.service else ""
        say(f"\n{line.amount:>14,}  {line.description}{subject} ({line.clause})")
        say(f"{'':16}= {line.formula}")
        for name, value in line.inputs.items():
            say(f"{'':18}{name}: {value}", "dim")
    total_label = "Total" if quotation.complete else "Total so far: a price is missing"
    say(f"\n{quotation.total:>14,}  {total_label}", "bold")
    if quotation.monthly_change:
        say(f"{quotation.monthly_change:>+14,}  Change in each month's charges, from {quotation.effective}")
    for note in quotation.notes:
        say(f"\n{note}")


@app.command(rich_help_panel="Billing")
def plans(
    account: Account,
    on: Annotated[date | None, date_option("As they stand at the end of this day. Default: today.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show each term plan's progress against its commitment, and the shortfall that it is heading for."""
    with open_ledger(db) as ledger:
        term_plans = quotes.plans(ledger, account, on)
    if json:
        print_json(term_plans)
    elif term_plans:
        _print_plans(term_plans)
    else:
        say(f"Account {account} has no term plan.")


def _print_plans(term_plans: list[Progress]) -> None:
    columns = ["Plan", "Product", "Status", "Start", "End", "Committed>", "Heading for>", "Review", "Shortfall>"]
    rows = (
        (
            plan.plan,
            plan.product,
            plan.status,
            plan.start,
            plan.end,
            plan.commitment,
            plan.achieved,
            plan.review_on,
            plan.projected_shortfall,
        )
        for plan in term_plans
    )
    print_table(columns, rows)
    for plan in term_plans:
        if plan.detail:
            say(f"{plan.plan}, in {plan.unit}: {plan.detail}", "dim")
