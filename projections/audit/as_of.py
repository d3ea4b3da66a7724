"""An account as it stood on a past day, by what the ledger knew at a chosen time.

There are two clocks. `on` goes by when things happened, and `known_at` by when the ledger learned of them.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from tollbook.domain.aggregates.order import Order
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.bill import Bill, BillIssued, Summary
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory, Call, Reading
from tollbook.domain.calendar import DAY
from tollbook.domain.drafting.bills import drafts
from tollbook.domain.errors import NotFound
from tollbook.domain.events import Event
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.events.notes import Note
from tollbook.domain.rules import orphan_events, owed
from tollbook.domain.tariff.pack import TariffVersions
from tollbook.ledger.entries import ACCOUNT_KINDS, tariff_chain
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.ageing import balances_of
from tollbook.projections.bills.bill_tables import issued_bill

#: A time of knowledge: an instant, the end of a day in the account's time zone, the number of a bill (what that bill
#: knew), or None for the present.
KnownAt = datetime | date | str | None


class ServiceState(Struct, frozen=True):
    """A service that is working. `end` is the first day that is not billed, where notice has been given."""

    id: str
    product: str
    quantity: int
    start: date
    end: date | None


class OrderState(Struct, frozen=True):
    """An order that is still pending."""

    id: str
    service: str
    product: str
    quantity: int
    due_date: date


class AsOf(Struct, frozen=True, kw_only=True):
    """An account at the end of the day `on`, with its working `services` and pending `orders`.

    `balance` is that of the issued `bills`, less later payments. `unbilled` are the bills that would come next if
    nothing more happened.
    """

    account: str
    name: str
    on: date
    known_at: str | None
    log_position: int
    tariff_version: int
    services: list[ServiceState]
    orders: list[OrderState]
    bills: list[Summary]
    balance: Decimal
    unbilled: list[Bill]
    suspense: list[Note]


class _Knowledge(NamedTuple):
    """How much the ledger knew of an account at some time.

    That is its chain up to `chain_length`, and the version of each tariff that `tariff_version` gives. The bills dated
    through `billed_through` count too: a bill is stored after the entries that it was computed from.
    """

    chain_length: int
    tariff_version: Callable[[str], int]
    billed_through: date = date.min


def as_of(ledger: Ledger, account: str, on: date, known_at: KnownAt = None) -> AsOf:
    """An account at the end of one day, by what was known at another time. Nothing is written."""
    context = context_as_of(ledger, account, on, known_at)
    history = context.history
    receivable = balances_of(history, on)
    assert receivable
    next_bill_date = context.account.cycle.period_of(on).end
    unbilled = [draft.bill for draft in drafts(history, next_bill_date)]
    _, notes = owed(context)
    return AsOf(
        account=account,
        name=context.account.name,
        on=on,
        known_at=known_at.isoformat() if isinstance(known_at, date) else known_at,
        log_position=history.chain_length,
        tariff_version=len(context.tariffs.published),
        services=[_service_state(service, on) for service in context.services.values() if service.serves(on)],
        orders=[_order_state(order) for order in context.orders.values() if _is_pending(order)],
        bills=[_summary_of(bill) for bill in history.bills],
        balance=receivable.balance,
        unbilled=unbilled,
        suspense=list(orphan_events.in_suspense(context, notes).values()),
    )


def context_as_of(ledger: Ledger, account: str, on: date, known_at: KnownAt = None) -> BillingContext:
    """An account's billing context at the end of one day, by what was known at another time."""
    history = history_known_at(ledger, account, known_at)
    if history.account:
        end_of_day = history.account.midnight(on + DAY)
        history = _happened_before(history, end_of_day).billed_through(on)
    if not (history.account and history.versions):
        as_known = f", as known at {known_at}" if known_at else ""
        raise NotFound(f"account {account} was not open on {on}{as_known}")
    return BillingContext(history, on + DAY)


def history_known_at(ledger: Ledger, account: str, known_at: KnownAt = None) -> AccountHistory:
    """An account's history as the ledger knew it, with every line that it had billed."""
    with ledger.transaction():
        return _history_with(ledger, account, _knowledge_at(ledger, account, known_at))


def history_at_length(ledger: Ledger, account: str, chain_length: int) -> AccountHistory:
    """An account's history when its chain had this length, under the tariff's present versions."""
    return _history_with(ledger, account, _knowledge_at(ledger, account, None)._replace(chain_length=chain_length))


def _history_with(ledger: Ledger, account: str, knowledge: _Knowledge) -> AccountHistory:
    with ledger.transaction():
        chain_length = knowledge.chain_length
        entries = ledger.event_entries(account, chain_length)
        events = [entry.body for entry in entries if isinstance(entry.body, Event)]
        bills = _known_bills(ledger, account, knowledge)

        def calls(start: datetime, end: datetime) -> Iterator[Call]:
            return ledger.calls(account, start, end, chain_length)

        def readings(start: datetime, end: datetime) -> Iterator[Reading]:
            return ledger.readings(account, start, end, chain_length)

        def tariffs(name: str) -> TariffVersions | None:
            all_versions = ledger.tariff(name)
            known_version = knowledge.tariff_version(name)
            if not (all_versions and known_version):
                return None
            return TariffVersions(all_versions.published[:known_version])

        history = AccountHistory(account, events, calls, tariffs, chain_length, readings=readings).after(*bills)
        # The tariff is looked up inside the transaction, and the history keeps that answer.
        versions = history.versions
    return replace(history, tariffs=lambda _: versions)


def _known_bills(ledger: Ledger, account: str, knowledge: _Knowledge) -> list[BillIssued]:
    return [
        entry.body
        for entry in ledger.entries(account, "bill")
        if isinstance(entry.body, BillIssued)
        and (entry.sequence <= knowledge.chain_length or entry.body.bill.date <= knowledge.billed_through)
    ]


def _knowledge_at(ledger: Ledger, account: str, known_at: KnownAt) -> _Knowledge:
    present_length = ledger.chain_length(account)  # This raises `NotFound` for an unknown account.
    if known_at is None:
        return _Knowledge(present_length, lambda tariff: _present_length(ledger, tariff_chain(tariff)))
    if isinstance(known_at, str):
        issued = issued_bill(ledger, known_at)
        if issued.bill.account != account:
            raise NotFound(f"there is no bill {known_at!r}")
        return _Knowledge(issued.log_position, lambda _: issued.tariff_version, billed_through=issued.bill.date)
    instant = _as_instant(ledger, account, known_at)
    return _Knowledge(
        _length_at(ledger, account, instant), lambda tariff: _length_at(ledger, tariff_chain(tariff), instant)
    )


def _as_instant(ledger: Ledger, account: str, when: datetime | date) -> datetime:
    """A time with its zone. A date means the end of that day, and a missing zone means the account's."""
    if not isinstance(when, datetime):
        when = datetime.combine(when, time.max)
    if when.tzinfo:
        return when
    opened = ledger.open_account(account)
    return when.replace(tzinfo=opened.zone if opened else UTC)


def _present_length(ledger: Ledger, chain: str) -> int:
    length, _ = ledger.head(chain)
    return length


def _length_at(ledger: Ledger, chain: str, instant: datetime) -> int:
    """How many entries a chain had at an instant, found by bisection."""

    def recorded_at(sequence: int) -> datetime:
        for kind in (*ACCOUNT_KINDS, "tariff"):
            entries = ledger.entries(chain, kind, log_index.c.sequence == sequence)
            if entries:
                return entries[0].recorded_at
        return instant

    sequences = range(1, _present_length(ledger, chain) + 1)
    return bisect_right(sequences, instant, key=recorded_at)


def _happened_before(history: AccountHistory, cutoff: datetime) -> AccountHistory:
    """A history without what happened from `cutoff` on. A voided event never happened, however late its void."""
    effective = EffectiveEvents(history.events)

    def counts(record: Call | Reading) -> bool:
        return record.time < cutoff and record.identity not in effective.voided

    events = [event for event in effective if event.time < cutoff and type(event.data) is not EventVoided]
    return replace(
        history,
        events=events,
        calls=lambda start, end: filter(counts, history.calls(start, min(end, cutoff))),
        readings=lambda start, end: filter(counts, history.readings(start, min(end, cutoff))),
    )


def _is_pending(order: Order) -> bool:
    return not (order.installed or order.cancelled or order.lapsed_on or order.billed_from)


def _order_state(order: Order) -> OrderState:
    placed = order.placed.data
    return OrderState(order.id, placed.service, placed.product, order.quantity, order.due_on)


def _service_state(service: Service, on: date) -> ServiceState:
    return ServiceState(service.name, service.product, service.quantity_on(on), service.start, service.end)


def _summary_of(bill: Summary) -> Summary:
    """A bill's summary alone, since the bill may be a whole `Bill` with its lines."""
    return Summary(**{name: getattr(bill, name) for name in Summary.__struct_fields__})
