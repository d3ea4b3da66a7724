"""The API's routes about one account, bill, line or tariff. An id may hold slashes, so longer paths come first."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import Field

from tollbook._pdf.bill import bill_pdf
from tollbook._web.access import Reader
from tollbook._web.api_lists import csv_file, disposition
from tollbook._web.params import KNOWN, Clocks, Day, Id, Known, Paging, Params, Quoting, Text
from tollbook._web.reading import (
    Rejected,
    account_as_of,
    account_quote,
    calls_csv,
    calls_page,
    history_page,
    rejected,
    tariff_versions,
    visible_tariffs,
)
from tollbook._web.routing import download, route
from tollbook.domain.billing.bill import Bill
from tollbook.domain.errors import NotFound
from tollbook.projections.accounts.quotes import Quote
from tollbook.projections.audit.as_of import AsOf
from tollbook.projections.audit.state import AuditState, audit_state
from tollbook.projections.audit.timeline import Moment
from tollbook.projections.bills.bill_tables import issued_bill
from tollbook.projections.bills.explanations import Explanation, Findings, explain_item, explain_line
from tollbook.projections.bills.unbilled import unbilled
from tollbook.projections.reports import listings
from tollbook.projections.reports.listings import Page
from tollbook.projections.reports.report_rows import AccountRow
from tollbook.projections.tariffs.rate_sheet import Rate, TariffRow, described, rates
from tollbook.projections.usage.calls import CallRow


class _Bills(Paging):
    since: Day | None = None
    until: Day | None = None


class _History(Paging):
    known_at: Known | None = Field(None, description=KNOWN)


class _Item(Params):
    item: Text


class _Rates(Paging):
    on: Day | None = None
    product: Text | None = None


@route("/accounts/{id:id}/bills", "accounts")
def account_bills(caller: Reader, id: Id, query: Annotated[_Bills, Query()]) -> Page[Bill]:
    """An account's bills with their lines, oldest first, as `tollbook bills --json` gives them."""
    faces = listings.BILLS.page(caller.ledger, [caller.account(id)], query.filters(), query.cursor, query.limit)
    return Page([issued_bill(caller.ledger, face.number).bill for face in faces.items], faces.next)


@route("/accounts/{id:id}/bill-so-far", "accounts")
def bill_so_far(caller: Reader, id: Id) -> Page[Bill]:
    """The next bill as it stands, after any earlier ones that have yet to be issued. Nothing is stored."""
    return Page([each.bill for each in unbilled(caller.ledger, caller.account(id))])


@route("/accounts/{id:id}/history", "accounts")
def history(caller: Reader, id: Id, query: Annotated[_History, Query()]) -> Page[Moment]:
    """All that is stored of an account, by effective time, with each entry's origin."""
    return history_page(caller, id, query.known_at, query.cursor, query.limit)


@route("/accounts/{id:id}/as-of", "accounts")
def as_of(caller: Reader, id: Id, query: Annotated[Clocks, Query()]) -> AsOf:
    """An account as it stood on one date, as known at another."""
    return account_as_of(caller, id, query)


@route("/accounts/{id:id}/quote", "accounts")
def quote(caller: Reader, id: Id, query: Annotated[Quoting, Query()]) -> Quote:
    """What cancelling an order, disconnecting a service or ending a plan would cost. Nothing is stored."""
    return account_quote(caller, id, query)


@route("/accounts/{id:id}/findings", "accounts")
def findings(caller: Reader, id: Id, query: Annotated[_Item, Query()]) -> Findings:
    """What a ticket, order, dispute, plan or service led to, or why it led to nothing."""
    return explain_item(caller.ledger, query.item, caller.account(id))


@route("/accounts/{id:id}", "accounts")
def account(caller: Reader, id: Id) -> AccountRow:
    """An account with its balance."""
    for found in listings.ACCOUNTS.page(caller.ledger, caller.scope(caller.account(id))).items:
        return found
    raise NotFound(f"account {id!r} is not open: suspense says why")


@route("/bills/{number:id}/pdf", "bills", **download("application/pdf"))
def pdf(caller: Reader, number: Id, request: Request) -> Response:
    """A bill as a PDF. The same bill gives the same bytes."""
    document = bill_pdf(caller.ledger, caller.bill(number), request.app.state.remit_to)
    return Response(document, media_type="application/pdf", headers=disposition("inline", f"{number}.pdf"))


@route("/bills/{number:id}", "bills")
def bill(caller: Reader, number: Id) -> Bill:
    """An issued bill with its lines."""
    return issued_bill(caller.ledger, caller.bill(number)).bill


@route("/lines/{id:id}/calls", "bills")
def calls(caller: Reader, id: Id, query: Annotated[Paging, Query()]) -> Page[CallRow]:
    """The calls behind a usage line. Telephone numbers are masked except for auditors."""
    return calls_page(caller, id, query.cursor, query.limit)


@route("/lines/{id:id}/calls.csv", "bills", **download("text/csv"))
def export_calls(caller: Reader, id: Id) -> Response:
    """All the calls behind a usage line, as CSV."""
    return csv_file(f"{id}-calls.csv", calls_csv(caller, id))


@route("/lines/{id:id}", "bills")
def explanation(caller: Reader, id: Id) -> Explanation:
    """A line with its clause, formula, inputs and source events, and the later lines that adjust it."""
    return explain_line(caller.ledger, caller.line(id))


@route("/rejects/{id:id}", "events")
def reject(caller: Reader, id: Id) -> Rejected:
    """Input that was rejected, with its reason."""
    return rejected(caller, id)


@route("/tariffs", "tariffs")
def list_tariffs(caller: Reader) -> Page[TariffRow]:
    """The tariffs in the log, with their versions."""
    return Page([described(each) for each in visible_tariffs(caller).values()])


@route("/tariffs/{id:id}/rates", "tariffs")
def list_rates(caller: Reader, id: Id, query: Annotated[_Rates, Query()]) -> Page[Rate]:
    """The rates that are in force on a day: by default, today."""
    day = query.on or datetime.now(UTC).date()
    found = rates(tariff_versions(caller, id).on(day), day, query.product)
    return listings.page_of(found, query.cursor, query.limit)


@route("/audit", "reports")
def audit(caller: Reader) -> AuditState:
    """What `tollbook verify` last found, and how many entries have come since."""
    caller.require_all()
    return audit_state(caller.ledger)
