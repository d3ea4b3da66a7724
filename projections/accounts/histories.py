"""Loading an account's history from the ledger, with only the billed lines that the next computation needs."""

from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import NamedTuple

from sqlalchemy import BigInteger, Text, and_, bindparam, exists, func, literal, select

from tollbook.domain.aggregates.account import Account
from tollbook.domain.billing.bill import RULES_VERSION
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.drafting.window import earliest_affected_date, lines_needed
from tollbook.domain.events import AnyEvent, Event
from tollbook.ledger.entries import BATCH_KINDS
from tollbook.ledger.schema.bills import bills
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.projections.bills import bill_tables


class Watermark(NamedTuple):
    """What an earlier computation took in, so that a later one need recompute only what has changed since.

    It read the first `chain_length` entries of the account, and of those it counted the events dated before `before`.
    """

    chain_length: int
    before: date
    tariff_version: int
    rules_version: int


#: The mark of a computation that took in nothing.
START = Watermark(0, date.min, 0, 0)
#: How far ahead of UTC the furthest time zone is.
_LARGEST_UTC_OFFSET = timedelta(hours=14)

# These are built once, since building a statement takes longer than running it.
_ACCOUNT = bindparam("account", type_=Text)
_SEQUENCE = bindparam("sequence", type_=BigInteger)
_BILL_ROWS = select(bills).where(bills.c.account == _ACCOUNT).order_by(bills.c.date)
_IS_USAGE_OR_WITHDRAWAL = and_(
    log_index.c.chain == _ACCOUNT, log_index.c.kind.in_([literal(kind) for kind in (*BATCH_KINDS, "withdrawal")])
)
_HAS_USAGE_OR_WITHDRAWALS = select(exists().where(_IS_USAGE_OR_WITHDRAWAL))
_FIRST_CALL_AFTER = select(func.min(log_index.c.first_call)).where(
    _IS_USAGE_OR_WITHDRAWAL, log_index.c.sequence > _SEQUENCE
)


def load_history(
    ledger: Ledger, account: str, before: date = date.max, mark: Watermark | None = None
) -> tuple[AccountHistory, date]:
    """An account's history, and the first day of the window to recompute for the events dated before `before`.

    Periodic charges before the window stand as they were at `mark`, so most of their lines are not loaded. The default
    mark is the account's last bill. With `START`, every line that was ever billed is loaded.

    The window always covers what has changed since the last bill, because a correction that is still to be billed
    already changes the open items.
    """
    with ledger.transaction() as session:
        chain_length = ledger.chain_length(account)
        entries = ledger.event_entries(account)
        events = {entry.sequence: entry.body for entry in entries if isinstance(entry.body, Event)}
        bill_rows = session.execute(_BILL_ROWS, {"account": account}).all()
        may_have_usage = session.scalar(_HAS_USAGE_OR_WITHDRAWALS, {"account": account})
        history = AccountHistory(
            account,
            list(events.values()),
            lambda start, end: ledger.calls(account, start, end, chain_length) if may_have_usage else (),
            # The tariff is read inside this snapshot, and the history keeps it whatever is published later.
            cache(ledger.tariff),
            chain_length,
            [bill_tables.summary_from_row(row) for row in bill_rows],
            recorded_at={entry.body.identity: entry.recorded_at for entry in entries if isinstance(entry.body, Event)},
            readings=lambda start, end: ledger.readings(account, start, end, chain_length) if may_have_usage else (),
        )

        marks = [mark] if mark else []
        if bill_rows:
            last = bill_rows[-1]
            marks.append(Watermark(last.log_position, last.date, last.tariff_version, last.rules_version))
        starts = []
        for known in marks:
            after_mark = {"account": account, "sequence": known.chain_length}
            first_new_call = session.scalar(_FIRST_CALL_AFTER, after_mark) if may_have_usage else None
            starts.append(window_start(history, events, known, before, first_new_call))
        since = min(starts, default=date.min)
        billed_lines = bill_tables.billed_lines(session, account, lines_needed(history, since))
    return history.with_billing(billed_lines=billed_lines, window_start=since), since


def window_start(
    history: AccountHistory,
    events_by_sequence: dict[int, AnyEvent],
    mark: Watermark,
    before: date,
    first_new_call: int | None,
) -> date:
    """The first day of the earliest period that anything since a mark can have changed, or `date.min` for all.

    `first_new_call` is the earliest time in the batches and withdrawals since the mark, as the log's index has it.
    """
    account = history.account
    versions = history.versions
    # A tariff's first version holds for all time, whatever its date, so a mark from before it took in nothing.
    if not account or not versions or not mark.tariff_version or mark.rules_version != RULES_VERSION:
        return date.min

    # An event is new if it arrived after the mark, or was dated too late to count then.
    marked_cutoff = account.midnight(mark.before)
    cutoff = account.midnight(before)
    new_events = (
        event
        for sequence, event in events_by_sequence.items()
        if sequence > mark.chain_length or marked_cutoff <= event.time < cutoff
    )
    affected_days = [mark.before, earliest_affected_date(account, history.events, new_events)]
    affected_days += [version.effective or date.min for version in versions.published[mark.tariff_version :]]
    if first_new_call is not None:
        affected_days.append(datetime.fromtimestamp(first_new_call, account.zone).date())
    return account.window_floor(min(affected_days))


def latest_today() -> date:
    """Today's date in the time zone that is furthest ahead."""
    return (datetime.now(UTC) + _LARGEST_UTC_OFFSET).date()


def today(history: AccountHistory) -> date:
    """Today's date in the account's time zone, or in UTC while it is not open."""
    zone = history.account.zone if history.account else UTC
    return datetime.now(zone).date()


def next_bill_date(account: Account) -> date:
    """The account's first bill date after today."""
    return account.next_bill_date(datetime.now(account.zone).date())
