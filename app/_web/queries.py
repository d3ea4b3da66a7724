"""The queries that the API and the pages share, each with the caller's rights applied."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from itertools import islice

from msgspec import Struct
from msgspec.structs import astuple
from sqlalchemy import select

from tollbook._web.access import Caller
from tollbook._web.params import AsOfParams, QuoteParams
from tollbook._web.times import as_utc
from tollbook.domain.calendar import add_months
from tollbook.domain.errors import NotFound, TollbookError
from tollbook.domain.tariff.pack import TariffVersions
from tollbook.formats.csv_output import csv_lines
from tollbook.ledger.schema import views
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.tariff_versions import published
from tollbook.projections.accounts.histories import load_history, today
from tollbook.projections.accounts.quotes import Quote, quote
from tollbook.projections.audit.as_of import AsOf, KnownAt, as_of
from tollbook.projections.audit.timeline import Moment, TimelinePage, timeline
from tollbook.projections.bills.bill_tables import issued_bill
from tollbook.projections.bills.explanations import Answer, with_messages
from tollbook.projections.feeds.source_messages import KeptMessage, find_message
from tollbook.projections.reports.listings import BadCursor, Page, decode_cursor, encode_cursor, page_of
from tollbook.projections.usage.calls import CallPlace, CallRow, calls_behind, placed_calls_behind
from tollbook.projections.usage.readings import ReadingRow, readings_behind

_RAW_BYTES_SHOWN = 10_000
#: How far past today a caller may look. `as-of` drafts every bill up to its day; a quote holds only the plans' reviews.
AS_OF_YEARS = 5
QUOTE_YEARS = 10


class Rejected(Struct, frozen=True):
    """Input that was rejected. `raw` is its start. `status` is `rejected` until someone retries or dismisses it.

    A message of another system has the `feed` that it came through.
    """

    id: str
    status: str
    origin: str
    reason: str
    received_at: datetime
    raw: str
    feed: str | None = None


def rejected(caller: Caller, id: str) -> Rejected:
    """The reject with this id. It belongs to no account, so a limited token may not see it."""
    caller.require_all_accounts()
    with caller.ledger.transaction() as session:
        row = session.execute(select(rejects).where(rejects.c.id == id)).first()
    if row is None:
        raise NotFound(f"there is no rejected input {id!r}")
    # Without its NULs, text in UTF-16 can be read, and masked.
    raw = row.raw[:_RAW_BYTES_SHOWN].replace(b"\0", b"").decode(errors="replace")
    received = as_utc(row.received_at)
    return Rejected(row.id, row.status, row.origin, row.reason, received, raw, row.feed)


def source_message(caller: Caller, id: str) -> KeptMessage:
    """The source message with this id. It may tell of several accounts, so a limited token may not see it."""
    caller.require_all_accounts()
    return find_message(caller.ledger, id)


def with_visible_messages(caller: Caller, answer: Answer) -> Answer:
    """An explanation with its source messages, unless the caller's token is limited to some accounts."""
    return with_messages(caller.ledger, answer) if caller.accounts is None else answer


def history_page(
    caller: Caller,
    account: str,
    known_at: KnownAt,
    cursor: str | None,
    limit: int,
    *,
    newest_first: bool = False,
    until: date = date.max,
) -> Page[Moment]:
    """One page of an account's timeline. The cursor names the last entry shown, so a late arrival shifts nothing."""
    account = caller.require_account(account)
    after = decode_cursor(cursor, str, int) if cursor else None
    around_page = timeline(caller.ledger, account, known_at, TimelinePage(limit, after, newest_first, until))
    moments = [moment for moment in around_page if moment.time.date() <= until]
    if newest_first:
        moments.reverse()
    if after:
        moments = _after_cursor(moments, after)
    if len(moments) <= limit:
        return Page(moments)
    last_shown = moments[limit - 1]
    return Page(moments[:limit], encode_cursor(last_shown.kind, last_shown.sequence))


def _after_cursor(moments: list[Moment], last_shown: tuple[str, int]) -> list[Moment]:
    indexes = {(moment.kind, moment.sequence): index for index, moment in enumerate(moments)}
    if last_shown not in indexes:
        raise BadCursor
    return moments[indexes[last_shown] + 1 :]


def account_as_of(caller: Caller, account: str, query: AsOfParams) -> AsOf:
    caller.require_account(account)
    day = query.on or _default_day(caller, account, query.known_at)
    _refuse_far_future(day, AS_OF_YEARS)
    return as_of(caller.ledger, account, day, query.known_at)


def _refuse_far_future(day: date, years: int) -> None:
    """Refuse a day so far ahead that working up to it would hold the server."""
    last_day = add_months(datetime.now(UTC).date(), 12 * years)
    if day > last_day:
        raise TollbookError(f"{day} is over the limit of {years} years ahead: ask for a day up to {last_day}")


def _default_day(caller: Caller, account: str, known_at: KnownAt) -> date:
    """The day to show where none is asked for: that of `known_at`, or else today in the account's time zone."""
    if isinstance(known_at, str):
        return issued_bill(caller.ledger, caller.require_bill(known_at)).bill.date
    if isinstance(known_at, datetime):
        return known_at.date()
    return known_at or today(load_history(caller.ledger, account)[0])


def account_quote(caller: Caller, account: str, query: QuoteParams) -> Quote:
    if query.on:
        _refuse_far_future(query.on, QUOTE_YEARS)
    terms = query.model_dump(include=set(QuoteParams.model_fields))  # A page's query has other fields too.
    return quote(caller.ledger, caller.require_account(account), **terms)


def calls_page(caller: Caller, line: str, cursor: str | None, limit: int) -> Page[CallRow]:
    """One page of the calls behind a line. The cursor is the place of its first, so no earlier batch is read."""
    line = caller.require_line(line)
    start = CallPlace(*decode_cursor(cursor, int, int, int)) if cursor else CallPlace()
    placed = list(islice(placed_calls_behind(caller.ledger, line, start), limit + 1))
    calls = [call for _, call in placed[:limit]]
    if len(placed) <= limit:
        return Page(calls)
    next_place, _ = placed[limit]
    return Page(calls, encode_cursor(*next_place))


def calls_csv(caller: Caller, line: str) -> Iterator[str]:
    """The calls behind a line as lines of CSV, masked for the caller."""
    columns = CallRow.__struct_fields__
    calls = map(caller.mask, calls_behind(caller.ledger, caller.require_line(line)))
    return csv_lines(columns, map(astuple, calls))


def readings_page(caller: Caller, line: str, cursor: str | None, limit: int) -> Page[ReadingRow]:
    return page_of(readings_behind(caller.ledger, caller.require_line(line)), cursor, limit)


def readings_csv(caller: Caller, line: str) -> Iterator[str]:
    """The readings behind a line as lines of CSV, masked for the caller."""
    readings = map(caller.mask, readings_behind(caller.ledger, caller.require_line(line)))
    return csv_lines(ReadingRow.__struct_fields__, map(astuple, readings))


def visible_tariffs(caller: Caller) -> dict[str, TariffVersions]:
    """The tariffs that the caller may see, by id.

    A tariff of the carrier's own may be one customer's contract, so a limited token sees only those of its accounts.
    """
    names = {version.tariff.id for version in published(caller.ledger)}
    if caller.accounts is not None:
        tariffs_in_use = select(views.accounts.c.tariff).where(views.accounts.c.account.in_(caller.scope() or []))
        with caller.ledger.transaction() as session:
            names &= set(session.scalars(tariffs_in_use))
    return {name: versions for name in sorted(names) if (versions := caller.ledger.tariff(name))}


def tariff_versions(caller: Caller, name: str) -> TariffVersions:
    """The versions of one tariff, if the caller may see it."""
    if (versions := visible_tariffs(caller).get(name)) is None:
        raise NotFound(f"there is no tariff {name!r}")
    return versions
