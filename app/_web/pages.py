"""The pages about the ledger as a whole."""

from datetime import UTC, date, datetime
from typing import Annotated, Literal

from fastapi import Query, Request, Response

from tollbook._web.access import Reader
from tollbook._web.charts import Chart, chart
from tollbook._web.params import Day, Form, Id, Text
from tollbook._web.reading import rejected, tariff_versions, visible_tariffs
from tollbook._web.rendering import render, site
from tollbook.ledger.schema.views import CREDITS
from tollbook.projections.audit.state import audit_state
from tollbook.projections.reports import listings
from tollbook.projections.reports.totals import Totals, in_suspense, totals
from tollbook.projections.tariffs.rate_sheet import described, levies, rates

_ROWS = 50
_AGES = ("Not due", "1\u201330", "31\u201360", "61\u201390", "Over 90")


class _Search(Form):
    search: Text | None = None


class _Suspense(Form):
    status: Text | None = None
    account: Text | None = None


class _Disputes(Form):
    status: Literal["open", "resolved"] = "open"


class _Rates(Form):
    product: Text | None = None
    on: Day | None = None


@site.get("/")
def overview(request: Request, caller: Reader, query: Annotated[_Search, Query()]) -> Response:
    scope = caller.scope()
    accounts = listings.ACCOUNTS.page(caller.ledger, scope, {"search": query.search}, query.cursor, _ROWS)
    # Someone who searches or turns the page is after an account, and need not wait for the sums.
    sums = None if query.search or query.cursor else totals(caller.ledger, scope)
    charts = _charts(sums) if sums else {}
    return render(request, "overview", accounts=accounts, totals=sums, charts=charts, search=query.search)


def _charts(sums: Totals) -> dict[str, Chart]:
    def label(month: date) -> str:
        return f"{month:%b %Y}"

    revenue, credits = {}, {}
    for month, kinds in sums.revenue.items():
        other = sum(cents for kind, cents in kinds.items() if kind not in ("recurring", "usage", *CREDITS))
        revenue[label(month)] = [kinds["recurring"], kinds["usage"], other]
        credits[label(month)] = [-kinds[kind] for kind in CREDITS]
    ageing = {
        name: [0, cents] if at else [cents, 0]
        for at, (name, cents) in enumerate(zip(_AGES, sums.ageing.values(), strict=True))
    }
    return {
        "revenue": chart(("Monthly", "Usage", "Other"), revenue),
        "ageing": chart(("Not due", "Overdue"), ageing),
        "credits": chart(("Service levels", "Disputes"), credits),
    }


@site.get("/suspense")
def suspense(request: Request, caller: Reader, query: Annotated[_Suspense, Query()]) -> Response:
    scope = caller.scope(query.account)
    items = listings.SUSPENSE.page(caller.ledger, scope, {"status": query.status}, query.cursor, _ROWS)
    return render(request, "suspense", items=items, counts=in_suspense(caller.ledger, scope), query=query)


@site.get("/rejects/{id:id}")
def reject(request: Request, caller: Reader, id: Id) -> Response:
    return render(request, "reject", reject=rejected(caller, id))


@site.get("/disputes")
def disputes(request: Request, caller: Reader, query: Annotated[_Disputes, Query()]) -> Response:
    status = query.status
    items = listings.DISPUTES.page(
        caller.ledger, caller.scope(), {"status": status}, query.cursor, _ROWS, descending=status == "resolved"
    )
    return render(request, "disputes", items=items, status=status)


@site.get("/tariffs")
def tariffs(request: Request, caller: Reader) -> Response:
    return render(request, "tariffs", tariffs=[described(each) for each in visible_tariffs(caller).values()])


@site.get("/tariffs/{id:id}")
def tariff(request: Request, caller: Reader, id: Id, query: Annotated[_Rates, Query()]) -> Response:
    versions, day = tariff_versions(caller, id), query.on or datetime.now(UTC).date()
    pack = versions.on(day)
    found = listings.page_of(rates(pack, day, query.product) if query.product else levies(pack, day), query.cursor, 200)
    products = {
        name: (each.title, each.clause) for name, each in sorted(pack.products.items(), key=lambda each: each[1].title)
    }
    values = {"tariff": described(versions), "rates": found, "products": products, "product": query.product, "on": day}
    return render(request, "tariff", **values)


@site.get("/audit")
def audit(request: Request, caller: Reader) -> Response:
    caller.require_all()
    return render(request, "audit", state=audit_state(caller.ledger))
