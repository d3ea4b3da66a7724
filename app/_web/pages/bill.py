"""The pages about one bill: its lines with their derivations, and the calls or readings behind a line."""

from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple

from fastapi import Query, Request, Response
from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from tollbook._web.access import Caller, Reader
from tollbook._web.pages.rendering import render, site
from tollbook._web.params import Form, Id
from tollbook._web.queries import calls_page, readings_page
from tollbook.domain.billing.bill import BillIssued, Line
from tollbook.domain.rules.meters.lines import is_metered
from tollbook.ledger.schema import views
from tollbook.ledger.schema.bills import bill_lines
from tollbook.projections.bills.bill_tables import issued_bill
from tollbook.projections.bills.explanations import events_known_to, explain_line
from tollbook.projections.bills.sections import Section, sections
from tollbook.projections.reports.listings import Page, encode_cursor, page_of

_LINES_PER_PAGE = 250
_ROWS_PER_PAGE = 100


class _BillForm(Form):
    line: int | None = Field(None, ge=1)


class _PlacedLine(NamedTuple):
    """A bill's line, with the titles that it stands under."""

    section: str
    heading: str
    line: Line


class _Neighbours(NamedTuple):
    """The numbers of the account's bills just before and after one bill."""

    earlier: str | None
    later: str | None


def bill_page_values(
    caller: Caller, issued: BillIssued, cursor: str | None, opened_line: str | None = None
) -> dict[str, Any]:
    """The values of bill.html: one page of a bill's lines, with all that stands behind each.

    It is the page that holds `opened_line`, or else the one at `cursor`.
    """
    bill_sections = [section for section in sections(issued) if section.groups]
    placed_lines = _in_reading_order(bill_sections)
    line_ids = [placed.line.id for placed in placed_lines]
    if opened_line in line_ids:
        pages_before = line_ids.index(opened_line) // _LINES_PER_PAGE
        cursor = encode_cursor(pages_before * _LINES_PER_PAGE)
    page = page_of(placed_lines, cursor, _LINES_PER_PAGE)
    derivations = {placed.line.id: issued.bases[placed.line.id].derivation for placed in page.items}
    with caller.ledger.transaction() as session:
        events = events_known_to(caller.ledger, issued)
        adjusted_by = _adjusting_lines(session, list(derivations))
        neighbours = _neighbours(session, issued)
    cited = [source for derivation in derivations.values() for source in derivation.sources]
    return {
        "bill": issued.bill,
        "version": issued.tariff_version,
        "sections": {section.title: section for section in bill_sections},
        "lines_by_section": _regroup(page.items),
        "derivations": derivations,
        "events": {source: events[source] for source in cited if source in events},
        "adjusted_by": adjusted_by,
        "metered": {line_id for line_id in derivations if is_metered(issued.bases[line_id].key)},
        "page": Page([], page.next),
        "paged": len(placed_lines) > _LINES_PER_PAGE,
        "earlier": neighbours.earlier,
        "later": neighbours.later,
    }


def _in_reading_order(bill_sections: Iterable[Section]) -> list[_PlacedLine]:
    placed_lines: list[_PlacedLine] = []
    for section in bill_sections:
        for heading, lines in section.groups.items():
            placed_lines.extend(_PlacedLine(section.title, heading, line) for line in lines)
    return placed_lines


def _regroup(placed_lines: Iterable[_PlacedLine]) -> dict[str, dict[str, list[Line]]]:
    """One page's lines by section, and then by heading."""
    by_section: dict[str, dict[str, list[Line]]] = {}
    for placed in placed_lines:
        by_heading = by_section.setdefault(placed.section, {})
        by_heading.setdefault(placed.heading, []).append(placed.line)
    return by_section


def _adjusting_lines(session: Session, line_ids: list[str]) -> dict[str, list[str]]:
    """For each of these lines that a later bill corrected, the ids of the correcting lines."""
    corrections = select(bill_lines.c.adjusts, bill_lines.c.id).where(bill_lines.c.adjusts.in_(line_ids))
    adjusted_by: dict[str, list[str]] = {}
    for corrected_id, correcting_id in session.execute(corrections):
        adjusted_by.setdefault(corrected_id, []).append(correcting_id)
    return adjusted_by


def _neighbours(session: Session, issued: BillIssued) -> _Neighbours:
    bills = views.bills.c
    by_date = select(bills.number).where(bills.account == issued.bill.account).order_by(bills.date)
    numbers = session.scalars(by_date).all()
    if issued.bill.number not in numbers:  # It is a draft.
        return _Neighbours(None, None)
    index = numbers.index(issued.bill.number)
    earlier = numbers[index - 1] if index > 0 else None
    later = numbers[index + 1] if index + 1 < len(numbers) else None
    return _Neighbours(earlier, later)


@site.get("/bills/{number:id}")
def bill(request: Request, caller: Reader, number: Id, query: Annotated[_BillForm, Query()]) -> Response:
    """An issued bill. `line` is the ordinal of a line whose derivation is shown open."""
    issued = issued_bill(caller.ledger, caller.require_bill(number))
    opened_line = f"{number}.{query.line}" if query.line and not query.cursor else None
    values = bill_page_values(caller, issued, query.cursor, opened_line)
    return render(request, "bill", drafts=[], opened=opened_line, **values)


@site.get("/lines/{id:id}/calls")
def calls(request: Request, caller: Reader, id: Id, query: Annotated[Form, Query()]) -> Response:
    explanation = explain_line(caller.ledger, caller.require_line(id))
    return render(request, "calls", explanation=explanation, page=calls_page(caller, id, query.cursor, _ROWS_PER_PAGE))


@site.get("/lines/{id:id}/readings")
def readings(request: Request, caller: Reader, id: Id, query: Annotated[Form, Query()]) -> Response:
    explanation = explain_line(caller.ledger, caller.require_line(id))
    page = readings_page(caller, id, query.cursor, _ROWS_PER_PAGE)
    return render(request, "readings", explanation=explanation, page=page)
