"""`tollbook bill`: issue the bills that are due."""

from datetime import UTC, date, datetime
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, counted, open_for_writing, open_ledger, parse_date, print_json, say
from tollbook._cli.bills import print_bill, print_summaries
from tollbook._cli.options import BROKERS, topic_name
from tollbook._jobs import bill_run
from tollbook._logs import start_logs
from tollbook.domain.billing.bill import Bill


def _date_or_today(text: str) -> date:
    return datetime.now(UTC).date() if text == "today" else parse_date(text)


@app.command(rich_help_panel="Billing")
def bill(
    through: Annotated[
        date, typer.Option(parser=_date_or_today, metavar="DATE", help="The last bill date to issue, or `today`.")
    ],
    account: Annotated[str | None, typer.Option(help="Bill this account only.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the bills and store nothing.")] = False,
    processes: Annotated[int, typer.Option(min=1, max=61, metavar="N", help="Bill N accounts at once.")] = 1,
    wait_for: Annotated[
        list[str] | None,
        typer.Option(parser=topic_name, metavar="TOPIC", help="First wait until this topic's messages are consumed."),
    ] = None,
    wait_seconds: Annotated[int, typer.Option(min=0, metavar="N", help="Wait this long, or else bill nothing.")] = 1800,
    brokers: Annotated[str | None, BROKERS] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Issue, once, every bill dated up to a date. Only a dry run may look past today.

    An account that cannot be billed is parked in suspense with its reason, the others are billed, and the status is 1.
    """
    try:
        bill_run.check_date(through, dry_run=dry_run)
    except bill_run.FutureDate as error:
        raise typer.BadParameter(str(error), param_hint="--through") from None
    if wait_for and not brokers:
        raise typer.BadParameter("it needs --brokers or TOLLBOOK_BROKERS", param_hint="--wait-for")
    start_logs()
    bills: list[Bill] = []
    with open_ledger(db) if dry_run else open_for_writing(db) as ledger:
        if wait_for and brokers:
            from tollbook.consumers.kafka.brokers import Brokers
            from tollbook.consumers.kafka.waiting import wait_for_consumers

            wait_for_consumers(ledger, Brokers(brokers), wait_for, wait_seconds)
        try:
            # The list keeps the bills that were issued before the run reports its parked accounts.
            bills.extend(bill_run.run(ledger, through, account, dry_run=dry_run, processes=processes))
        except bill_run.AccountsParked:
            _print_bills(bills, dry_run=dry_run, json=json)
            raise
    _print_bills(bills, dry_run=dry_run, json=json)


def _print_bills(bills: list[Bill], *, dry_run: bool, json: bool) -> None:
    bills = sorted(bills, key=lambda issued: issued.account)
    if json:
        return print_json(bills)
    if dry_run:
        for draft in bills:
            print_bill(draft)
    elif bills:
        print_summaries(bills)
    outcome = "would be issued" if dry_run else "issued"
    say(f"{counted(len(bills), 'bill')} {outcome}")
