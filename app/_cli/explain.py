"""`tollbook explain`: how a line was derived, or what a ticket, order, dispute, plan or service led to."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from typing import Annotated

import typer
from rich.table import Table

from tollbook._cli.base import Db, Json, app, console, open_ledger, print_json, print_table, say
from tollbook._cli.bills import days_covered
from tollbook.domain.errors import NotFound
from tollbook.domain.rules.usage.destination_lines import DECK_INPUT
from tollbook.ledger.store import Ledger
from tollbook.projections.bills.bill_tables import issued_bill, ledger_accounts
from tollbook.projections.bills.explanations import (
    Explanation,
    Findings,
    SourceEvent,
    explain_item,
    explain_line,
    with_messages,
)
from tollbook.projections.feeds.source_messages import KeptMessage, find_message
from tollbook.projections.usage.calls import CallRow, calls_behind

_CALLS_SHOWN = 10


@app.command(rich_help_panel="Billing")
def explain(
    line: Annotated[
        str, typer.Argument(help="A line's id, or that of a ticket, order, dispute, plan, service or source message.")
    ],
    account: Annotated[str | None, typer.Option(help="The account, where several use the same id.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show a line's clause, formula, inputs and source events, or why a ticket earned no credit."""
    answer: Explanation | Findings | KeptMessage
    with open_ledger(db) as ledger:
        if account is not None:
            ledger_accounts(ledger, account)  # Refuses an unknown account.
        try:
            answer = with_messages(ledger, explain_line(ledger, line))
        except NotFound:
            answer = _findings_of(ledger, line, account)
        is_by_deck = isinstance(answer, Explanation) and DECK_INPUT in answer.inputs
        first_calls = list(islice(calls_behind(ledger, line), _CALLS_SHOWN)) if is_by_deck and not json else []
    if json:
        print_json(answer)
    elif isinstance(answer, Explanation):
        print_explanation(answer)
        _print_first_calls(first_calls)
        _print_messages(answer.messages)
    elif isinstance(answer, Findings):
        print_findings(answer)
        _print_messages(answer.messages)
    else:
        _print_messages([answer])


def _findings_of(ledger: Ledger, name: str, account: str | None) -> Findings | KeptMessage:
    """The message of this id, or what an item led to. Someone who names a whole bill is pointed to its lines."""
    with suppress(NotFound):
        return find_message(ledger, name)
    try:
        return with_messages(ledger, explain_item(ledger, name, account))
    except NotFound:
        if _is_bill_number(ledger, name):
            raise NotFound(f"{name} is a bill: name one of its lines, which `tollbook bills ACCOUNT` shows") from None
        raise


def _is_bill_number(ledger: Ledger, name: str) -> bool:
    try:
        issued_bill(ledger, name)
    except NotFound:
        return False
    return True


def print_explanation(explanation: Explanation) -> None:
    line = explanation.line
    has_calls = line.kind == "usage" and line.period_start is not None and not explanation.metered
    say(f"{line.id}  {line.description}  {line.amount:,}", "bold")
    _print_fields(
        {
            "Service": line.service,
            "Days": days_covered(line),
            "Clause": f"{explanation.clause} of {explanation.tariff}, version {explanation.tariff_version}",
            "Formula": explanation.formula,
            "Inputs": _inputs_text(explanation.inputs),
            "Doubtful rate": "\n".join(explanation.doubts),
            "Adjusts": line.adjusts,
            "Adjusted by": ", ".join(explanation.adjusted_by),
            "Calls": f"tollbook export calls {line.id}" if has_calls else None,
            "Readings": f"tollbook export readings {line.id}" if explanation.metered else None,
            "Routed": explanation.routed_calls,
            "Events": _events_text(explanation.events),
        }
    )


def _print_first_calls(calls: list[CallRow]) -> None:
    """Print the row and the cost of each of the first calls behind a deck's line."""
    if calls:
        say()
        print_table(
            ["First calls", "Called", "Row", "Seconds>", "Billed>", "Rate>", "Cost>"],
            (
                (call.id, call.called, call.called_prefix, call.seconds, call.billed_seconds, call.rate, call.cost)
                for call in calls
            ),
        )


def print_findings(report: Findings) -> None:
    say(f"{report.about} on account {report.account}", "bold")
    for finding in report.findings:
        if finding.amount is None:
            say(f"  {finding.description}")
        else:
            say(f"  {finding.description}  {finding.amount:,}")
            billed = ", ".join(finding.lines) or "not yet"
            _print_fields(
                {
                    "Clause": finding.clause,
                    "Formula": finding.formula,
                    "Inputs": _inputs_text(finding.inputs),
                    "Billed": billed,
                }
            )
    if not report.findings:
        say("  It has led to no one-time charge or credit.")
    _print_fields({"Events": _events_text(report.events)})


def _print_messages(messages: Iterable[KeptMessage]) -> None:
    for message in messages:
        status = f"{message.status}: {message.reason}" if message.reason else message.status
        say(f"\nMessage {message.id} of feed {message.feed}, from {message.origin} ({status})", "bold")
        say(message.raw)


def _print_fields(fields: Mapping[str, object]) -> None:
    """Print names and values in two columns, leaving out those that have no value."""
    table = Table.grid(padding=(0, 2), pad_edge=True)
    table.add_column(style="dim", no_wrap=True)
    table.add_column(overflow="fold")
    for name, value in fields.items():
        if value:
            table.add_row(name, str(value))
    console().print(table)


def _inputs_text(inputs: Mapping[str, str]) -> str:
    return "\n".join(f"{name}: {value}" for name, value in inputs.items())


def _events_text(events: Iterable[SourceEvent]) -> str:
    return "\n".join(map(_event_text, events))


def _event_text(event: SourceEvent) -> str:
    origin = f"{event.origin}, routed {event.routed}" if event.routed else event.origin
    return f"{event.time:%Y-%m-%d %H:%M %z}  {event.type}  {event.source} {event.id}  ({origin})"
