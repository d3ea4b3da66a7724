"""The pages about one account. An id may hold slashes, so longer paths come first."""

from typing import Annotated, Any, Literal

from fastapi import Query, Request, Response
from fastapi.responses import RedirectResponse

from tollbook._web.access import Caller, Reader
from tollbook._web.pages.bill import bill_page_values
from tollbook._web.pages.formatting import link
from tollbook._web.pages.rendering import render, site
from tollbook._web.params import AsOfParams, Day, Form, Id, KnownAtParam, QuoteParams, Text
from tollbook._web.queries import account_as_of, account_quote, history_page
from tollbook.domain.errors import NotFound, TollbookError
from tollbook.domain.events import Event
from tollbook.ledger.entries import Withdrawal
from tollbook.projections.accounts.status_rows import commitment_rows, outage_rows
from tollbook.projections.audit.as_of import context_as_of
from tollbook.projections.bills.explanations import explain_item, source_events
from tollbook.projections.bills.unbilled import unbilled
from tollbook.projections.feeds.source_messages import messages_behind
from tollbook.projections.reports import listings
from tollbook.projections.reports.listings import Listing, Page

_ROWS_ON_A_CARD = 12
_BILLS_ON_A_CARD = 6
_ROWS_PER_PAGE = 100
#: The lists of an account. Each is a card on its page, and has a page of its own.
_LISTINGS: dict[str, Listing[Any]] = {
    "bills": listings.BILLS,
    "circuits": listings.CIRCUITS,
    "outages": listings.OUTAGES,
    "plans": listings.COMMITMENTS,
    "disputes": listings.DISPUTES,
    "suspense": listings.SUSPENSE,
}


class _AsOfForm(AsOfParams, Form):
    pass


class _QuoteForm(QuoteParams, Form):
    pass


class _ListForm(Form):
    show: Literal["timeline", "bills", "circuits", "outages", "plans", "disputes", "suspense"]
    known_at: KnownAtParam | None = None


class _FindingsForm(Form):
    item: Text


class _EventForm(Form):
    source: Text
    event: Text


class _DraftForm(Form):
    date: Day | None = None


def _list_page(caller: Caller, account: str, name: str, cursor: str | None, limit: int) -> Page[Any]:
    """One page of one of an account's lists. A dated list starts with its newest row."""
    listing = _LISTINGS[name]
    return listing.page(caller.ledger, [account], {}, cursor, limit, descending=listing.date_column is not None)


@site.get("/accounts/{id:id}/all")
def whole_list(request: Request, caller: Reader, id: Id, query: Annotated[_ListForm, Query()]) -> Response:
    """All of a list whose first rows are on the account's page."""
    caller.scope(caller.require_account(id))
    if query.show == "timeline":
        page = history_page(caller, id, query.known_at, query.cursor, _ROWS_PER_PAGE, newest_first=True)
    else:
        page = _list_page(caller, id, query.show, query.cursor, _ROWS_PER_PAGE)
    return render(request, "account_list", id=id, show=query.show, page=page)


@site.get("/accounts/{id:id}/event")
def event(request: Request, caller: Reader, id: Id, query: Annotated[_EventForm, Query()]) -> Response:
    """One event, with its place in the hash chain and the events that void it."""
    entries = caller.ledger.entries(caller.require_account(id), "fact")
    events = source_events(entries)
    identity = (query.source, query.event)
    if identity not in events:
        raise NotFound(f"account {id!r} has no event {query.event!r} from {query.source!r}")
    entry = [entry for entry in entries if isinstance(entry.body, Event) and entry.body.identity == identity][-1]
    withdrawals = [
        later.body.reason
        for later in caller.ledger.entries(id, "withdrawal")
        if isinstance(later.body, Withdrawal) and entry.sequence in later.body.entries
    ]
    all_voids = [other for other in events.values() if other.type == "event.voided"]
    voids = [void for void in all_voids if (void.data["source"], void.data["id"]) == identity]
    return render(
        request,
        "event",
        id=id,
        event=events[identity],
        sequence=entry.sequence,
        previous=entry.previous,
        voids=voids,
        withdrawals=withdrawals,
        messages=messages_behind(caller.ledger, [(query.event, entry.origin)]) if caller.accounts is None else [],
    )


@site.get("/accounts/{id:id}/findings")
def findings(request: Request, caller: Reader, id: Id, query: Annotated[_FindingsForm, Query()]) -> Response:
    """What a ticket, order, dispute, plan or service led to."""
    caller.require_account(id)
    try:
        return render(request, "findings", id=id, report=explain_item(caller.ledger, query.item, id))
    except NotFound:
        # Some items of suspense, and some circuits, have no events of their own.
        return RedirectResponse(link("/accounts/{}", id), 303)


@site.get("/accounts/{id:id}/quote")
def quote(request: Request, caller: Reader, id: Id, query: Annotated[_QuoteForm, Query()]) -> Response:
    caller.require_account(id)
    try:
        return render(request, "quote", id=id, query=query, quote=account_quote(caller, id, query), refusal=None)
    except TollbookError as error:
        return render(request, "quote", 400, id=id, query=query, quote=None, refusal=str(error))


@site.get("/accounts/{id:id}/bill-so-far")
def bill_so_far(request: Request, caller: Reader, id: Id, query: Annotated[_DraftForm, Query()]) -> Response:
    """The draft of a bill that is yet to be issued: that of the date asked for, or else the earliest."""
    drafts = {draft.bill.date: draft for draft in unbilled(caller.ledger, caller.require_account(id))}
    if query.date and query.date not in drafts:
        raise NotFound(f"account {id!r} has no bill to come on {query.date}")
    if not drafts:
        raise NotFound(f"account {id!r} has no bill to come")
    values = bill_page_values(caller, drafts[query.date or min(drafts)], query.cursor)
    return render(request, "bill", drafts=list(drafts), opened=None, **values)


@site.get("/accounts/{id:id}")
def account(request: Request, caller: Reader, id: Id, query: Annotated[_AsOfForm, Query()]) -> Response:
    """An account's balance and the first rows of each of its lists, today or as of another time."""
    caller.require_account(id)
    if query.on or query.known_at:
        return _account_as_of_page(request, caller, id, query)
    scope = caller.scope(id)
    cards = {}
    with caller.ledger.transaction():
        for name in _LISTINGS:
            limit = _BILLS_ON_A_CARD if name == "bills" else _ROWS_ON_A_CARD
            cards[name] = _list_page(caller, id, name, None, limit)
        cards["timeline"] = history_page(caller, id, None, None, _ROWS_ON_A_CARD, newest_first=True)
        # An account that is not open yet has neither row.
        account_row = next(iter(listings.ACCOUNTS.page(caller.ledger, scope).items), None)
        ageing_row = next(iter(listings.AGEING.page(caller.ledger, scope).items), None)
    return render(request, "account", id=id, cards=cards, account=account_row, ageing=ageing_row)


def _account_as_of_page(request: Request, caller: Caller, id: str, query: AsOfParams) -> Response:
    """An account as it stood at another time. The read tables hold only today, so its rows are computed here."""
    try:
        then = account_as_of(caller, id, query)
    except NotFound as error:
        return render(request, "account_as_of", 404, id=id, query=query, then=None, refusal=str(error))
    context = context_as_of(caller.ledger, id, then.on, query.known_at)
    account_cell = {"account": id}
    timeline = history_page(caller, id, query.known_at, None, _ROWS_ON_A_CARD, newest_first=True, until=then.on)
    outages = [listings.OUTAGES.from_view_row(cells | account_cell) for cells in outage_rows(context)]
    plans = [listings.COMMITMENTS.from_view_row(cells | account_cell) for cells in commitment_rows(context)]
    cards = {
        "bills": Page(then.bills[::-1]),
        "outages": Page(outages[::-1]),
        "plans": Page(plans),
        "timeline": timeline,
    }
    return render(request, "account_as_of", id=id, query=query, then=then, cards=cards)
