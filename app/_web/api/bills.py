"""The API's routes about one bill or line. An id may hold slashes, so longer paths come first."""

from typing import Annotated

from fastapi import Query, Request, Response

from tollbook._pdf.bill import bill_pdf
from tollbook._web.access import Reader
from tollbook._web.api.downloads import csv_file, disposition, download
from tollbook._web.api.routing import route
from tollbook._web.params import Id, Paging
from tollbook._web.queries import calls_csv, calls_page, readings_csv, readings_page, with_visible_messages
from tollbook.domain.billing.bill import Bill
from tollbook.projections.bills.bill_tables import issued_bill
from tollbook.projections.bills.explanations import Explanation, explain_line
from tollbook.projections.reports.listings import Page
from tollbook.projections.usage.calls import CallRow
from tollbook.projections.usage.readings import ReadingRow


@route("/bills/{number:id}/pdf", "bills", **download("application/pdf"))
def pdf(caller: Reader, number: Id, request: Request) -> Response:
    """A bill as a PDF. The same bill gives the same bytes. Telephone numbers are masked except for auditors."""
    document = bill_pdf(caller.ledger, caller.require_bill(number), request.app.state.remit_to, caller.mask)
    return Response(document, media_type="application/pdf", headers=disposition("inline", f"{number}.pdf"))


@route("/bills/{number:id}", "bills")
def bill(caller: Reader, number: Id) -> Bill:
    """An issued bill with its lines."""
    return issued_bill(caller.ledger, caller.require_bill(number)).bill


@route("/lines/{id:id}/calls", "bills")
def calls(caller: Reader, id: Id, query: Annotated[Paging, Query()]) -> Page[CallRow]:
    """The calls behind a usage line. Telephone numbers are masked except for auditors."""
    return calls_page(caller, id, query.cursor, query.limit)


@route("/lines/{id:id}/calls.csv", "bills", **download("text/csv"))
def export_calls(caller: Reader, id: Id) -> Response:
    """All the calls behind a usage line, as CSV."""
    return csv_file(f"{id}-calls.csv", calls_csv(caller, id))


@route("/lines/{id:id}/readings", "bills")
def readings(caller: Reader, id: Id, query: Annotated[Paging, Query()]) -> Page[ReadingRow]:
    """The meter readings behind a metered line."""
    return readings_page(caller, id, query.cursor, query.limit)


@route("/lines/{id:id}/readings.csv", "bills", **download("text/csv"))
def export_readings(caller: Reader, id: Id) -> Response:
    """All the meter readings behind a metered line, as CSV."""
    return csv_file(f"{id}-readings.csv", readings_csv(caller, id))


@route("/lines/{id:id}", "bills")
def explanation(caller: Reader, id: Id) -> Explanation:
    """A line with its clause, formula, inputs and source events, and the later lines that adjust it."""
    return with_visible_messages(caller, explain_line(caller.ledger, caller.require_line(id)))
