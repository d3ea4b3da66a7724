"""Explaining lines and tickets."""

from collections.abc import Iterable, Mapping
from typing import Annotated

import typer
from rich.table import Table

from tollbook._cli.base import Db, Json, app, console, opened, print_json, say
from tollbook._cli.bills import days_covered
from tollbook.domain.errors import NotFound
from tollbook.ledger.store import Ledger
from tollbook.projections.bills.bill_tables import issued_bill, ledger_accounts
from tollbook.projections.bills.explanations import Explanation, Findings, SourceEvent, explain_item, explain_line


@app.command(rich_help_panel="Billing")
def explain(
    line: Annotated[str, typer.Argument(help="A line's id, or that of a ticket, order, dispute, plan or service.")],
    account: Annotated[str | None, typer.Option(help="The account, where several use the same id.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show a line's clause, formula, inputs and source events, or why a ticket earned no credit."""
    found: Explanation | Findings
    with opened(db) as ledger:
        if account is not None:
            ledger_accounts(ledger, account)
        try:
            found = explain_line(ledger, line)
        except NotFound:
            found = _item(ledger, line, account)
    if json:
        print_json(found)
    elif isinstance(found, Explanation):
        print_explanation(found)
    else:
        print_findings(found)


def _item(ledger: Ledger, name: str, account: str | None) -> Findings:
    try:
        return explain_item(ledger, name, account)
    except NotFound as unknown:
        try:
            issued_bill(ledger, name)
        except NotFound:
            raise unknown from None
        raise NotFound(f"{name} is a bill: name one of its lines, which `tollbook bills ACCOUNT` shows") from None


def print_explanation(found: Explanation) -> None:
    line = found.line
    say(f"{line.id}  {line.description}  {line.amount:,}", "bold")
    print_fields(
        {
            "Service": line.service,
            "Days": days_covered(line),
            "Clause": f"{found.clause} of {found.tariff}, version {found.tariff_version}",
            "Formula": found.formula,
            "Inputs": _listed(found.inputs),
            "Doubtful rate": "\n".join(found.doubts),
            "Adjusts": line.adjusts,
            "Adjusted by": ", ".join(found.adjusted_by),
            "Calls": line.kind == "usage" and line.period_start and f"tollbook export calls {line.id}",
            "Events": _events(found.events),
        }
    )


def print_findings(found: Findings) -> None:
    say(f"{found.about} on account {found.account}", "bold")
    for each in found.findings:
        if each.amount is None:
            say(f"  {each.description}")
        else:
            say(f"  {each.description}  {each.amount:,}")
            billed = ", ".join(each.lines) or "not yet"
            print_fields(
                {"Clause": each.clause, "Formula": each.formula, "Inputs": _listed(each.inputs), "Billed": billed}
            )
    if not found.findings:
        say("  It has led to no one-time charge or credit.")
    print_fields({"Events": _events(found.events)})


def print_fields(fields: Mapping[str, object]) -> None:
    table = Table.grid(padding=(0, 2), pad_edge=True)
    table.add_column(style="dim", no_wrap=True)
    table.add_column(overflow="fold")
    for name, value in fields.items():
        if value:
            table.add_row(name, str(value))
    console().print(table)


def _listed(inputs: Mapping[str, str]) -> str:
    return "\n".join(f"{name}: {value}" for name, value in inputs.items())


def _events(events: Iterable[SourceEvent]) -> str:
    return "\n".join(
        f"{each.time:%Y-%m-%d %H:%M %z}  {each.type}  {each.source} {each.id}  ({each.origin})" for each in events
    )
