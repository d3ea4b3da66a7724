"""The pages about one account. An id may hold slashes, so longer paths come first."""

from typing import Annotated, Any, Literal

from fastapi import Query, Request, Response
from fastapi.responses import RedirectResponse

from tollbook._web.access import Caller, Reader
from tollbook._web.pages_bill import bill_values
from tollbook._web.params import Clocks, Day, Form, Id, Known, Quoting, Text
from tollbook._web.reading import account_as_of, account_quote, history_page
from tollbook._web.rendering import link, render, site
from tollbook.domain.errors import NotFound, TollbookError
from tollbook.projections.accounts.status_rows import commitment_rows, outage_rows
from tollbook.projections.audit.as_of import context_as_of
from tollbook.projections.bills.explanations import explain_item, source_events
from tollbook.projections.bills.unbilled import unbilled
from tollbook.projections.reports import listings
from tollbook.projections.reports.listings import Listing, Page

_SHOWN = 12
_PARTS: dict[str, Listing[Any]] = {
    "bills": listings.BILLS,
    "circuits": listings.CIRCUITS,
    "outages": listings.OUTAGES,
    "plans": listings.COMMITMENTS,
    "disputes": listings.DISPUTES,
    "suspense": listings.SUSPENSE,
}


class _Clocks(Clocks, Form):
    pass


class _Quoting(Quoting, Form):
    pass


class _Part(Form):
    show: Literal["timeline", "bills", "circuits", "outages", "plans", "disputes", "suspense"]
    known_at: Known | None = None


class _Item(Form):
    item: Text


class _Event(Form):
    source: Text
    event: Text


class _Draft(Form):
    date: Day | None = None


def _part(caller: Caller, account: str, name: str, cursor: str | None, limit: int) -> Page[Any]:
    listing = _PARTS[name]
    return listing.page(caller.ledger, [account], {}, cursor, limit, descending=listing.dated is not None)


@site.get("/accounts/{id:id}/all")
def whole_list(request: Request, caller: Reader, id: Id, query: Annotated[_Part, Query()]) -> Response:
    caller.scope(caller.account(id))
    if query.show == "timeline":
        page = history_page(caller, id, query.known_at, query.cursor, 100, newest_first=True)
    else:
        page = _part(caller, id, query.show, query.cursor, 100)
    return render(request, "account_list", id=id, show=query.show, page=page)


@site.get("/accounts/{id:id}/event")
def event(request: Request, caller: Reader, id: Id, query: Annotated[_Event, Query()]) -> Response:
    entries = caller.ledger.entries(caller.account(id), "fact")
    known, identity = source_events(entries), (query.source, query.event)
    if identity not in known:
        raise NotFound(f"account {id!r} has no event {query.event!r} from {query.source!r}")
    entry = entries[list(known).index(identity)]
    voids = [each for each in known.values() if each.type == "event.voided"]
    voids = [each for each in voids if (each.data["source"], each.data["id"]) == identity]
    values = {"event": known[identity], "sequence": entry.sequence, "previous": entry.previous, "voids": voids}
    return render(request, "event", id=id, **values)


@site.get("/accounts/{id:id}/findings")
def findings(request: Request, caller: Reader, id: Id, query: Annotated[_Item, Query()]) -> Response:
    caller.account(id)
    try:
        return render(request, "findings", id=id, found=explain_item(caller.ledger, query.item, id))
    except NotFound:
        # Some items of suspense, and some circuits, have no events of their own.
        return RedirectResponse(link("/accounts/{}", id), 303)


@site.get("/accounts/{id:id}/quote")
def quote(request: Request, caller: Reader, id: Id, query: Annotated[_Quoting, Query()]) -> Response:
    caller.account(id)
    try:
        return render(request, "quote", id=id, query=query, quote=account_quote(caller, id, query), refusal=None)
    except TollbookError as error:
        return render(request, "quote", 400, id=id, query=query, quote=None, refusal=str(error))


@site.get("/accounts/{id:id}/bill-so-far")
def bill_so_far(request: Request, caller: Reader, id: Id, query: Annotated[_Draft, Query()]) -> Response:
    drafts = {each.bill.date: each for each in unbilled(caller.ledger, caller.account(id))}
    if not drafts or (query.date and query.date not in drafts):
        raise NotFound(f"account {id!r} has no bill to come{f' on {query.date}' if query.date else ''}")
    values = bill_values(caller, drafts[query.date or min(drafts)], query.cursor)
    return render(request, "bill", drafts=list(drafts), opened=None, **values)


@site.get("/accounts/{id:id}")
def account(request: Request, caller: Reader, id: Id, query: Annotated[_Clocks, Query()]) -> Response:
    caller.account(id)
    if query.on or query.known_at:
        return _as_of(request, caller, id, query)
    scope = caller.scope(id)
    with caller.ledger.transaction():
        parts = {name: _part(caller, id, name, None, 6 if name == "bills" else _SHOWN) for name in _PARTS}
        parts["timeline"] = history_page(caller, id, None, None, _SHOWN, newest_first=True)
        row, ageing = (listing.page(caller.ledger, scope).items for listing in (listings.ACCOUNTS, listings.AGEING))
    return render(request, "account", id=id, parts=parts, account=row and row[0], ageing=ageing and ageing[0])


def _as_of(request: Request, caller: Caller, id: str, query: Clocks) -> Response:
    try:
        then = account_as_of(caller, id, query)
    except NotFound as error:
        return render(request, "account_as_of", 404, id=id, query=query, then=None, refusal=str(error))
    context, own = context_as_of(caller.ledger, id, then.on, query.known_at), {"account": id}
    moments = history_page(caller, id, query.known_at, None, _SHOWN, newest_first=True, until=then.on)
    parts = {
        "bills": Page(then.bills[::-1]),
        "outages": Page([listings.OUTAGES.from_cells(each | own) for each in outage_rows(context)[::-1]]),
        "plans": Page([listings.COMMITMENTS.from_cells(each | own) for each in commitment_rows(context)]),
        "timeline": moments,
    }
    return render(request, "account_as_of", id=id, query=query, then=then, parts=parts)
