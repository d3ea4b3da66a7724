"""Two clocks: when a thing happened, and when the ledger learned of it."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.bill import Bill, BillIssued, Summary
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory, Call
from tollbook.domain.calendar import DAY
from tollbook.domain.drafting.bills import drafts
from tollbook.domain.errors import NotFound
from tollbook.domain.events import Event
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.events.notes import Note
from tollbook.domain.rules import orphan_events, owed
from tollbook.domain.tariff.pack import TariffVersions
from tollbook.ledger.entries import tariff_chain
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.ageing import age
from tollbook.projections.accounts.histories import load_history
from tollbook.projections.bills.bill_tables import issued_bill

#: An instant, the end of a day in the account's time zone, the number of a bill (what that bill knew), or now.
KnownAt = datetime | date | str | None


class ServiceState(Struct, frozen=True):
    """`end` is the first day that is not billed, where notice has been given."""

    id: str
    product: str
    quantity: int
    start: date
    end: date | None


class OrderState(Struct, frozen=True):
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


class _Cut(NamedTuple):
    position: int
    last_bill: date
    tariff_version: Callable[[str], int]


def history_known_at(ledger: Ledger, account: str, known_at: KnownAt = None) -> AccountHistory:
    """An account's history as the ledger knew it, with every line that it had billed."""
    with ledger.transaction():
        cut = _cut(ledger, account, known_at)
        facts = ledger.entries(account, "fact", log_index.c.sequence <= cut.position)
        every = ((each.sequence, each.body) for each in ledger.entries(account, "bill"))
        issued = [
            body
            for sequence, body in every
            if isinstance(body, BillIssued) and (sequence <= cut.position or body.bill.date <= cut.last_bill)
        ]

        def tariffs(name: str) -> TariffVersions | None:
            versions, count = ledger.tariff(name), cut.tariff_version(name)
            return TariffVersions(versions.published[:count]) if versions and count else None

        history = AccountHistory(
            account,
            [each.body for each in facts if isinstance(each.body, Event)],
            lambda start, end: ledger.calls(account, start, end, cut.position),
            tariffs,
            cut.position,
        ).after(*issued)
        versions = history.versions
    return replace(history, tariffs=lambda _: versions)


def _cut(ledger: Ledger, account: str, known_at: KnownAt) -> _Cut:
    position = ledger.chain_length(account)
    if known_at is None:
        return _Cut(position, date.min, lambda name: ledger.head(tariff_chain(name))[0])
    if isinstance(known_at, str):
        issued = issued_bill(ledger, known_at)
        if issued.bill.account != account:
            raise NotFound(f"there is no bill {known_at!r}")
        return _Cut(issued.log_position, issued.bill.date, lambda _: issued.tariff_version)
    if isinstance(known_at, datetime) and known_at.tzinfo:
        instant = known_at
    else:
        opened = load_history(ledger, account)[0].account
        local = known_at if isinstance(known_at, datetime) else datetime.combine(known_at, time.max)
        instant = local.replace(tzinfo=opened.zone if opened else UTC)
    return _Cut(
        _length_at(ledger, account, instant), date.min, lambda name: _length_at(ledger, tariff_chain(name), instant)
    )


def _length_at(ledger: Ledger, chain: str, instant: datetime) -> int:
    def recorded_at(sequence: int) -> datetime:
        kinds = ("fact", "usage", "bill", "tariff")
        found = (each for kind in kinds for each in ledger.entries(chain, kind, log_index.c.sequence == sequence))
        return next((each.recorded_at for each in found), instant)

    return bisect_right(range(1, ledger.head(chain)[0] + 1), instant, key=recorded_at)


def _happened_before(history: AccountHistory, cutoff: datetime) -> AccountHistory:
    """A voided event never happened, however much later the void is dated."""
    facts = EffectiveEvents(history.events)

    def calls(start: datetime, end: datetime) -> Iterator[Call]:
        found = history.calls(start, min(end, cutoff))
        return (call for call in found if call.time < cutoff and call.identity not in facts.voided)

    events = [event for event in facts if event.time < cutoff and type(event.data) is not EventVoided]
    return replace(history, events=events, calls=calls)


def context_as_of(ledger: Ledger, account: str, on: date, known_at: KnownAt = None) -> BillingContext:
    """An account's books at the end of one day, by what was known at another time."""
    history = history_known_at(ledger, account, known_at)
    if history.account:
        history = _happened_before(history, history.account.midnight(on + DAY)).billed_through(on)
    if not (history.account and history.versions):
        raise NotFound(f"account {account} was not open on {on}" + (f", as known at {known_at}" if known_at else ""))
    return BillingContext(history, on + DAY)


def as_of(ledger: Ledger, account: str, on: date, known_at: KnownAt = None) -> AsOf:
    """What those books show. Nothing is written."""
    context = context_as_of(ledger, account, on, known_at)
    history, aged = context.history, age(context.history, on)
    assert aged
    pending = (
        order
        for order in context.orders.values()
        if not (order.installed or order.cancelled or order.lapsed_on or order.billed_from)
    )
    return AsOf(
        account=account,
        name=context.account.name,
        on=on,
        known_at=known_at.isoformat() if isinstance(known_at, date) else known_at,
        log_position=history.chain_length,
        tariff_version=len(context.tariffs.published),
        services=[_state(each, on) for each in context.services.values() if each.serves(on)],
        orders=[
            OrderState(each.id, each.placed.data.service, each.placed.data.product, each.quantity, each.due_on)
            for each in pending
        ],
        bills=[Summary(**{name: getattr(bill, name) for name in Summary.__struct_fields__}) for bill in history.bills],
        balance=aged.balance,
        unbilled=[each.bill for each in drafts(history, context.account.cycle.period_of(on).end)],
        suspense=list(orphan_events.in_suspense(context, owed(context)[1]).values()),
    )


def _state(service: Service, on: date) -> ServiceState:
    return ServiceState(service.id, service.product, service.quantity_on(on), service.start, service.end)
