"""The pages of items that need someone's attention: suspense, rejected input, source messages and disputes."""

from typing import Annotated, Literal

from fastapi import Query, Request, Response

from tollbook._web.access import Reader
from tollbook._web.pages.rendering import render, site
from tollbook._web.params import Form, Id, Text
from tollbook._web.queries import rejected, source_message
from tollbook.projections.reports import listings
from tollbook.projections.reports.totals import suspense_counts

_ROWS_PER_PAGE = 50


class _SuspenseForm(Form):
    status: Text | None = None
    account: Text | None = None


class _DisputesForm(Form):
    status: Literal["open", "resolved"] = "open"


@site.get("/suspense")
def suspense(request: Request, caller: Reader, query: Annotated[_SuspenseForm, Query()]) -> Response:
    scope = caller.scope(query.account)
    items = listings.SUSPENSE.page(caller.ledger, scope, {"status": query.status}, query.cursor, _ROWS_PER_PAGE)
    return render(request, "suspense", items=items, counts=suspense_counts(caller.ledger, scope), query=query)


@site.get("/rejects/{id:id}")
def reject(request: Request, caller: Reader, id: Id) -> Response:
    return render(request, "reject", reject=rejected(caller, id))


@site.get("/messages/{id}")
def message(request: Request, caller: Reader, id: Id) -> Response:
    return render(request, "message", message=source_message(caller, id))


@site.get("/disputes")
def disputes(request: Request, caller: Reader, query: Annotated[_DisputesForm, Query()]) -> Response:
    status = query.status
    items = listings.DISPUTES.page(
        caller.ledger, caller.scope(), {"status": status}, query.cursor, _ROWS_PER_PAGE, descending=status == "resolved"
    )
    return render(request, "disputes", items=items, status=status)
