"""The pages about one bill."""

from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import Field
from sqlalchemy import select

from tollbook._web.access import Caller, Reader
from tollbook._web.params import Form, Id
from tollbook._web.reading import calls_page
from tollbook._web.rendering import render, site
from tollbook.domain.billing.bill import BillIssued
from tollbook.ledger.schema import views
from tollbook.ledger.schema.bills import bill_lines
from tollbook.projections.bills.bill_tables import issued_bill
from tollbook.projections.bills.explanations import explain_line, source_events
from tollbook.projections.bills.sections import sections
from tollbook.projections.reports.listings import Page, encode_cursor, page_of

_LINES = 250


class _Bill(Form):
    line: int | None = Field(None, ge=1)


def bill_values(caller: Caller, issued: BillIssued, cursor: str | None, line: str | None = None) -> dict[str, Any]:
    """One page of a bill's lines, or the page that holds `line`, with all that stands behind each."""
    parts = [part for part in sections(issued) if part.groups]
    placed = [(part.title, name, each) for part in parts for name, lines in part.groups.items() for each in lines]
    if line in (ids := [each.id for *_, each in placed]):
        cursor = encode_cursor(ids.index(line) // _LINES * _LINES)
    page = page_of(placed, cursor, _LINES)
    shown: dict[str, dict[str, list[Any]]] = {}
    for title, name, each in page.items:
        shown.setdefault(title, {}).setdefault(name, []).append(each)
    whys = {each.id: issued.bases[each.id].derivation for *_, each in page.items}
    account, later, bills = issued.bill.account, bill_lines.c, views.bills.c
    with caller.ledger.transaction() as session:
        known = source_events(caller.ledger.entries(account, "fact"))
        adjusted = session.execute(select(later.adjusts, later.id).where(later.adjusts.in_(whys))).tuples().all()
        numbers = session.scalars(select(bills.number).where(bills.account == account).order_by(bills.date)).all()
    cited = {source: known[source] for why in whys.values() for source in why.sources if source in known}
    at = numbers.index(issued.bill.number) if issued.bill.number in numbers else None
    return {
        "bill": issued.bill,
        "version": issued.tariff_version,
        "position": issued.log_position,
        "sections": {part.title: part for part in parts},
        "shown": shown,
        "whys": whys,
        "events": cited,
        "adjusted_by": {name: [by for each, by in adjusted if each == name] for name, _ in adjusted},
        "page": Page([], page.next),
        "paged": len(placed) > _LINES,
        "earlier": numbers[at - 1] if at else None,
        "later": numbers[at + 1] if at is not None and at + 1 < len(numbers) else None,
    }


@site.get("/bills/{number:id}")
def bill(request: Request, caller: Reader, number: Id, query: Annotated[_Bill, Query()]) -> Response:
    opened = f"{number}.{query.line}" if query.line and not query.cursor else None
    values = bill_values(caller, issued_bill(caller.ledger, caller.bill(number)), query.cursor, opened)
    return render(request, "bill", drafts=[], opened=opened, **values)


@site.get("/lines/{id:id}/calls")
def calls(request: Request, caller: Reader, id: Id, query: Annotated[Form, Query()]) -> Response:
    found = explain_line(caller.ledger, caller.line(id))
    return render(request, "calls", found=found, page=calls_page(caller, id, query.cursor, 100))
