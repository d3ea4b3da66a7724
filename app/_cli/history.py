"""`tollbook history` and `as-of`: an account's timeline, and its state on a date.

Either can be limited to the events that the ledger had recorded by a given time.
"""

from datetime import date, datetime
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, open_ledger, parse_date, print_json, print_table, say
from tollbook._cli.bills import days_covered, print_summaries
from tollbook._cli.suspense import print_notes
from tollbook.projections.audit.as_of import AsOf, KnownAt, as_of
from tollbook.projections.audit.timeline import Moment, timeline

Account = Annotated[str, typer.Argument(help="The account's id.")]
_KNOWN_AT_HELP = "Use only what was known by the end of a date, at a time, or to the bill of a number. Default: now."
KnownAtOption = Annotated[str | None, typer.Option(metavar="WHEN", help=_KNOWN_AT_HELP)]


def _parse_known_at(text: str | None, account: str) -> KnownAt:
    """Read --known-at, which is the number of one of the account's bills, a date or a time."""
    if text is None:
        return None
    prefix, _, serial = text.rpartition("-")
    is_bill_number = prefix == account and len(serial) >= 4
    if is_bill_number:
        return text
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        examples = f"a date (2025-03-01), a time (2025-03-01T09:00:00Z) or a bill's number ({account}-0001)"
        raise typer.BadParameter(f"{text!r} is not {examples}", param_hint="--known-at") from None
    day = parse_date(time.date().isoformat())  # Refuses a year that is out of range.
    is_date_alone = len(text) <= len("2025-03-01")
    return day if is_date_alone else time


@app.command(rich_help_panel="Audit")
def history(account: Account, known_at: KnownAtOption = None, db: Db = None, json: Json = False) -> None:
    """Show an account's events, usage, bills and tariff versions in time order, with where each came from."""
    with open_ledger(db) as ledger:
        moments = timeline(ledger, account, _parse_known_at(known_at, account))
    if json:
        print_json(moments)
    else:
        print_table(["Happened", "Entry>", "Event", "Details", "Learned, and from"], map(_history_row, moments))


def _history_row(moment: Moment) -> list[object]:
    sequence = "" if moment.kind == "tariff" else moment.sequence  # A tariff's version is in another chain.
    event = moment.type
    if moment.voided:
        event += " (VOIDED)"
    if moment.source:
        event += f"\n{moment.source} {moment.id}"
    recorded_at = moment.recorded_at.astimezone(moment.time.tzinfo)
    learned = f"{recorded_at:%Y-%m-%d %H:%M:%S}\n{moment.origin}"
    return [f"{moment.time:%Y-%m-%d %H:%M}", sequence, event, moment.summary, learned]


@app.command("as-of", rich_help_panel="Audit")
def as_of_command(
    account: Account,
    on: Annotated[date, typer.Argument(parser=parse_date, metavar="DATE", help="The day at whose end to look.")],
    known_at: KnownAtOption = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show an account as it stood on one date, as known at another."""
    with open_ledger(db) as ledger:
        state = as_of(ledger, account, on, _parse_known_at(known_at, account))
    if json:
        return print_json(state)
    when_known = f"at {known_at}" if known_at else "now"
    say(f"{state.name} ({account}) on {on}, as known {when_known}", "bold")
    _print_state(state)


def _print_state(state: AsOf) -> None:
    say(f"From entries 1 to {state.log_position} and tariff version {state.tariff_version}. Balance {state.balance:,}")
    if state.services:
        say()
        print_table(
            ["Service", "Product", "Quantity>", "Since", "Ends"],
            ((service.id, service.product, service.quantity, service.start, service.end) for service in state.services),
        )
    if state.orders:
        say()
        print_table(
            ["Pending order", "Service", "Product", "Quantity>", "Due"],
            ((order.id, order.service, order.product, order.quantity, order.due_date) for order in state.orders),
        )
    if state.bills:
        say()
        print_summaries(state.bills)
    if lines := [line for bill in state.unbilled for line in bill.lines]:
        say(f"\nNot yet billed, through the bill of {state.unbilled[-1].date}", "bold")
        print_table(
            ["Service", "Description", "Days", "Adjusts", "Amount>"],
            ((line.service, line.description, days_covered(line), line.adjusts, line.amount) for line in lines),
        )
    print_notes("In suspense", state.suspense)
