"""The dashboard's front page: the ledger's totals and charts, and the list of accounts."""

from typing import Annotated

from fastapi import Query, Request, Response

from tollbook._web.access import Reader
from tollbook._web.pages.charts import Chart, chart
from tollbook._web.pages.rendering import render, site
from tollbook._web.params import Form, Text
from tollbook.ledger.schema.views import CREDITS
from tollbook.projections.reports import listings
from tollbook.projections.reports.totals import Totals, totals

_ROWS_PER_PAGE = 50
_OVERDUE_LABELS = ("1\u201330", "31\u201360", "61\u201390", "Over 90")


class _SearchForm(Form):
    search: Text | None = None


@site.get("/")
def overview(request: Request, caller: Reader, query: Annotated[_SearchForm, Query()]) -> Response:
    scope = caller.scope()
    accounts = listings.ACCOUNTS.page(caller.ledger, scope, {"search": query.search}, query.cursor, _ROWS_PER_PAGE)
    # Someone who searches or turns the page is after an account, and need not wait for the sums.
    sums = None if query.search or query.cursor else totals(caller.ledger, scope)
    charts = _charts(sums) if sums else {}
    return render(request, "overview", accounts=accounts, totals=sums, charts=charts, search=query.search)


def _charts(sums: Totals) -> dict[str, Chart]:
    return {"revenue": _revenue_chart(sums), "ageing": _ageing_chart(sums), "credits": _credits_chart(sums)}


def _revenue_chart(sums: Totals) -> Chart:
    """Each month's revenue before credits."""
    columns = {}
    for month, by_kind in sums.revenue.items():
        other = sum(cents for kind, cents in by_kind.items() if kind not in ("recurring", "usage", *CREDITS))
        columns[f"{month:%b %Y}"] = [by_kind["recurring"], by_kind["usage"], other]
    return chart(("Monthly", "Usage", "Other"), columns)


def _credits_chart(sums: Totals) -> Chart:
    """Each month's credits, as positive amounts."""
    columns = {}
    for month, by_kind in sums.revenue.items():
        columns[f"{month:%b %Y}"] = [-by_kind[kind] for kind in CREDITS]
    return chart(("Service levels", "Disputes"), columns)


def _ageing_chart(sums: Totals) -> Chart:
    """Receivables by days past due."""
    not_due, *overdue = sums.ageing.values()
    columns = {"Not due": [not_due, 0]}
    for label, cents in zip(_OVERDUE_LABELS, overdue, strict=True):
        columns[label] = [0, cents]
    return chart(("Not due", "Overdue"), columns)
