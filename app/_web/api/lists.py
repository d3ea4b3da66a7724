"""The API's lists: one route for each report view."""

from typing import Annotated, Literal, TypeVar

from fastapi import Query, Response
from pydantic import Field

from tollbook._web.access import Caller, Reader
from tollbook._web.api.downloads import csv_file, download
from tollbook._web.api.routing import route
from tollbook._web.params import AccountPaging, DatedPaging, Day, Paging, Params, Text
from tollbook.domain.billing.bill import Summary
from tollbook.projections.reports import listings
from tollbook.projections.reports import report_rows as rows
from tollbook.projections.reports.listings import Listing, Page

T = TypeVar("T")


class _AccountsParams(Paging):
    search: Text | None = Field(None, description="Part of an id or a name.")
    tariff: Text | None = None


class _LineFilters(Params):
    account: Text | None = None
    bill: Text | None = None
    kind: Text | None = None
    service: Text | None = None
    since: Day | None = Field(None, description="The first bill date to include.")
    until: Day | None = Field(None, description="The last bill date to include.")


class _LinesParams(_LineFilters, AccountPaging):
    pass


class _RevenueParams(DatedPaging):
    kind: Text | None = None
    element: Text | None = None


class _ServiceParams(DatedPaging):
    service: Text | None = None


class _CircuitsParams(AccountPaging):
    product: Text | None = None
    status: Literal["ordered", "in_service", "ended"] | None = None


class _DisputesParams(DatedPaging):
    status: Literal["open", "resolved"] | None = None


class _SuspenseParams(AccountPaging):
    status: Literal["rejected", "waiting", "unpriced", "warning", "parked"] | None = None


def _page(listing: Listing[T], caller: Caller, query: Paging, *, refresh: bool = True) -> Page[T]:
    """One page of a list, within the caller's accounts. A list of what was billed needs no refresh."""
    account = query.account if isinstance(query, AccountPaging) else None
    scope = caller.scope(account, refresh=refresh)
    return listing.page(caller.ledger, scope, query.filters(), query.cursor, query.limit)


@route("/accounts", "accounts")
def list_accounts(caller: Reader, query: Annotated[_AccountsParams, Query()]) -> Page[rows.AccountRow]:
    """Open and closed accounts, with their balances."""
    return _page(listings.ACCOUNTS, caller, query)


@route("/bills", "bills")
def list_bills(caller: Reader, query: Annotated[DatedPaging, Query()]) -> Page[Summary]:
    """The faces of issued bills, by account and date."""
    return _page(listings.BILLS, caller, query, refresh=False)


@route("/lines", "bills")
def list_lines(caller: Reader, query: Annotated[_LinesParams, Query()]) -> Page[rows.LineRow]:
    """The lines of issued bills."""
    return _page(listings.LINES, caller, query, refresh=False)


@route("/lines.csv", "bills", **download("text/csv"))
def export_lines(caller: Reader, query: Annotated[_LineFilters, Query()]) -> Response:
    """All the matching lines, as CSV that is safe in a spreadsheet."""
    scope = caller.scope(query.account, refresh=False)
    lines = listings.LINES.csv(caller.ledger, scope, query.model_dump(exclude={"account"}), caller.mask)
    file_stem = query.bill or query.account or "lines"
    return csv_file(f"{file_stem}.csv", lines)


@route("/ageing", "reports")
def list_ageing(caller: Reader, query: Annotated[AccountPaging, Query()]) -> Page[rows.AgeingRow]:
    """Each balance by days past due, today."""
    return _page(listings.AGEING, caller, query)


@route("/revenue", "reports")
def list_revenue(caller: Reader, query: Annotated[_RevenueParams, Query()]) -> Page[rows.RevenueRow]:
    """Billed revenue by account, month, kind and element. A month is dated on its first day."""
    return _page(listings.REVENUE, caller, query, refresh=False)


@route("/usage", "reports")
def list_usage(caller: Reader, query: Annotated[_ServiceParams, Query()]) -> Page[rows.UsageRow]:
    """Billed usage."""
    return _page(listings.USAGE, caller, query, refresh=False)


@route("/circuits", "reports")
def list_circuits(caller: Reader, query: Annotated[_CircuitsParams, Query()]) -> Page[rows.CircuitRow]:
    """Services that are on order, in service or ended."""
    return _page(listings.CIRCUITS, caller, query)


@route("/outages", "reports")
def list_outages(caller: Reader, query: Annotated[_ServiceParams, Query()]) -> Page[rows.OutageRow]:
    """Outages, with the credit that each earned or the reason for none."""
    return _page(listings.OUTAGES, caller, query)


@route("/commitments", "reports")
def list_commitments(caller: Reader, query: Annotated[AccountPaging, Query()]) -> Page[rows.CommitmentRow]:
    """Each plan's progress against its commitment."""
    return _page(listings.COMMITMENTS, caller, query)


@route("/disputes", "reports")
def list_disputes(caller: Reader, query: Annotated[_DisputesParams, Query()]) -> Page[rows.DisputeRow]:
    """Disputes, oldest first."""
    return _page(listings.DISPUTES, caller, query)


@route("/suspense", "reports")
def list_suspense(caller: Reader, query: Annotated[_SuspenseParams, Query()]) -> Page[rows.SuspenseRow]:
    """What is rejected, waiting or unpriced, and why."""
    return _page(listings.SUSPENSE, caller, query)
