"""The API's routes about one account. An id may hold slashes, so longer paths come first."""

from typing import Annotated

from fastapi import Query
from pydantic import Field

from tollbook._web.access import Reader
from tollbook._web.api.routing import route
from tollbook._web.params import KNOWN_AT_HELP, AsOfParams, Day, Id, KnownAtParam, Paging, Params, QuoteParams, Text
from tollbook._web.queries import (
    account_as_of,
    account_quote,
    history_page,
    with_visible_messages,
)
from tollbook.domain.billing.bill import Bill
from tollbook.domain.errors import NotFound
from tollbook.projections.accounts.quotes import Quote
from tollbook.projections.audit.as_of import AsOf
from tollbook.projections.audit.timeline import Moment
from tollbook.projections.bills.bill_tables import issued_bill
from tollbook.projections.bills.explanations import Findings, explain_item
from tollbook.projections.bills.unbilled import unbilled
from tollbook.projections.reports import listings
from tollbook.projections.reports.listings import Page
from tollbook.projections.reports.report_rows import AccountRow


class _BillsParams(Paging):
    since: Day | None = None
    until: Day | None = None


class _HistoryParams(Paging):
    known_at: KnownAtParam | None = Field(None, description=KNOWN_AT_HELP)


class _FindingsParams(Params):
    item: Text


@route("/accounts/{id:id}/bills", "accounts")
def account_bills(caller: Reader, id: Id, query: Annotated[_BillsParams, Query()]) -> Page[Bill]:
    """An account's bills with their lines, oldest first, as `tollbook bills --json` gives them."""
    accounts = [caller.require_account(id)]
    summaries = listings.BILLS.page(caller.ledger, accounts, query.filters(), query.cursor, query.limit)
    bills = [issued_bill(caller.ledger, summary.number).bill for summary in summaries.items]
    return Page(bills, summaries.next)


@route("/accounts/{id:id}/bill-so-far", "accounts")
def bill_so_far(caller: Reader, id: Id) -> Page[Bill]:
    """The next bill as it stands, after any earlier ones that have yet to be issued. Nothing is stored."""
    return Page([draft.bill for draft in unbilled(caller.ledger, caller.require_account(id))])


@route("/accounts/{id:id}/history", "accounts")
def history(caller: Reader, id: Id, query: Annotated[_HistoryParams, Query()]) -> Page[Moment]:
    """All that is stored of an account, by effective time, with each entry's origin."""
    return history_page(caller, id, query.known_at, query.cursor, query.limit)


@route("/accounts/{id:id}/as-of", "accounts")
def as_of(caller: Reader, id: Id, query: Annotated[AsOfParams, Query()]) -> AsOf:
    """An account as it stood on one date, as known at another."""
    return account_as_of(caller, id, query)


@route("/accounts/{id:id}/quote", "accounts")
def quote(caller: Reader, id: Id, query: Annotated[QuoteParams, Query()]) -> Quote:
    """What cancelling an order, disconnecting a service or ending a plan would cost. Nothing is stored."""
    return account_quote(caller, id, query)


@route("/accounts/{id:id}/findings", "accounts")
def findings(caller: Reader, id: Id, query: Annotated[_FindingsParams, Query()]) -> Findings:
    """What a ticket, order, dispute, plan or service led to, or why it led to nothing."""
    return with_visible_messages(caller, explain_item(caller.ledger, query.item, caller.require_account(id)))


@route("/accounts/{id:id}", "accounts")
def account(caller: Reader, id: Id) -> AccountRow:
    """An account with its balance."""
    scope = caller.scope(caller.require_account(id))
    rows = listings.ACCOUNTS.page(caller.ledger, scope).items
    if not rows and caller.behind:
        raise NotFound(f"the read tables are behind the log, and lack account {id!r}")
    if not rows:
        raise NotFound(f"account {id!r} is not open: suspense says why")
    return rows[0]
