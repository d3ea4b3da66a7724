"""What the API and the pages both read, with the caller's rights applied."""

from collections.abc import Iterator
from datetime import UTC, date, datetime

from msgspec import Struct
from sqlalchemy import select

from tollbook._web.access import Caller
from tollbook._web.params import Clocks, Quoting
from tollbook.domain.errors import NotFound
from tollbook.domain.tariff.pack import TariffVersions
from tollbook.formats.csv_output import csv_lines
from tollbook.ledger.schema import views
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.tariff_versions import published
from tollbook.projections.accounts.histories import load_history, today
from tollbook.projections.accounts.quotes import Quote, quote
from tollbook.projections.audit.as_of import AsOf, KnownAt, as_of
from tollbook.projections.audit.timeline import Moment, timeline
from tollbook.projections.bills.bill_tables import issued_bill
from tollbook.projections.reports.listings import BadCursor, Page, decode_cursor, encode_cursor, page_of
from tollbook.projections.usage.calls import CallRow, calls_behind

_RAW_BYTES = 10_000


class Rejected(Struct, frozen=True):
    """`raw` is the start of the input. `status` is `rejected` until someone retries or dismisses it."""

    id: str
    status: str
    origin: str
    reason: str
    received_at: datetime
    raw: str


def rejected(caller: Caller, id: str) -> Rejected:
    caller.require_all()
    with caller.ledger.transaction() as session:
        row = session.execute(select(rejects).where(rejects.c.id == id)).first()
    if row is None:
        raise NotFound(f"there is no rejected input {id!r}")
    # Without its NULs, text in UTF-16 can be read, and masked.
    raw = row.raw[:_RAW_BYTES].replace(b"\0", b"").decode(errors="replace")
    received = row.received_at.astimezone(UTC) if row.received_at.tzinfo else row.received_at.replace(tzinfo=UTC)
    return Rejected(row.id, row.status, row.origin, row.reason, received, raw)


def history_page(
    caller: Caller,
    account: str,
    known: KnownAt,
    cursor: str | None,
    limit: int,
    *,
    newest_first: bool = False,
    until: date = date.max,
) -> Page[Moment]:
    """The cursor names the last entry shown, so one that arrives late shifts nothing."""
    moments = [each for each in timeline(caller.ledger, caller.account(account), known) if each.time.date() <= until]
    moments = moments[::-1] if newest_first else moments
    if cursor:
        places = {(each.kind, each.sequence): at for at, each in enumerate(moments, 1)}
        if (last := decode_cursor(cursor, str, int)) not in places:
            raise BadCursor
        del moments[: places[last]]
    shown = moments[:limit]
    return Page(shown, encode_cursor(shown[-1].kind, shown[-1].sequence) if len(moments) > limit else None)


def account_as_of(caller: Caller, account: str, clocks: Clocks) -> AsOf:
    caller.account(account)
    return as_of(caller.ledger, account, clocks.on or _day_of(caller, account, clocks.known_at), clocks.known_at)


def _day_of(caller: Caller, account: str, known: KnownAt) -> date:
    if isinstance(known, str):
        return issued_bill(caller.ledger, caller.bill(known)).bill.date
    if isinstance(known, datetime):
        return known.date()
    return known or today(load_history(caller.ledger, account)[0])


def account_quote(caller: Caller, account: str, asked: Quoting) -> Quote:
    return quote(caller.ledger, caller.account(account), **asked.model_dump(include=set(Quoting.model_fields)))


def calls_page(caller: Caller, line: str, cursor: str | None, limit: int) -> Page[CallRow]:
    return page_of(calls_behind(caller.ledger, caller.line(line)), cursor, limit)


def calls_csv(caller: Caller, line: str) -> Iterator[str]:
    names = CallRow.__struct_fields__
    shown = map(caller.shown, calls_behind(caller.ledger, caller.line(line)))
    return csv_lines(names, ([getattr(call, name) for name in names] for call in shown))


def visible_tariffs(caller: Caller) -> dict[str, TariffVersions]:
    """A tariff of the carrier's own may be one customer's contract, so a limited token sees only its accounts'."""
    names = {each.tariff.id for each in published(caller.ledger)}
    if caller.accounts is not None:
        used = select(views.accounts.c.tariff).where(views.accounts.c.account.in_(caller.scope() or []))
        with caller.ledger.transaction() as session:
            names &= set(session.scalars(used))
    return {name: versions for name in sorted(names) if (versions := caller.ledger.tariff(name))}


def tariff_versions(caller: Caller, name: str) -> TariffVersions:
    if (versions := visible_tariffs(caller).get(name)) is None:
        raise NotFound(f"there is no tariff {name!r}")
    return versions
