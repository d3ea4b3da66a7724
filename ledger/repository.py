"""Loading an aggregate from the log by its id, through the eventsourcing library's repository."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar, cast
from uuid import UUID

from eventsourcing.application import AggregateNotFoundError, ProjectorFunction, Repository

from tollbook.domain.aggregates.account import Account
from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.aggregates.deposit import Deposit
from tollbook.domain.aggregates.dispute import Dispute
from tollbook.domain.aggregates.folding import fold_account
from tollbook.domain.aggregates.order import Order
from tollbook.domain.aggregates.payment import Payment, Refund
from tollbook.domain.aggregates.plans.participation import Participation
from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.service import Service
from tollbook.domain.aggregates.state import AccountState
from tollbook.domain.aggregates.ticket import Ticket
from tollbook.domain.billing.bill import BillIssued
from tollbook.domain.calendar import DAY
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.tariff.pack import TariffPublished, TariffVersions
from tollbook.ledger.entries import Entry, aggregate_uuid, tariff_chain
from tollbook.ledger.schema.log import log_index

if TYPE_CHECKING:
    from tollbook.ledger.store import Ledger

M = TypeVar("M", bound=Aggregate)


class LedgerRepository(Repository[UUID]):
    """The aggregates of one ledger: accounts, their members, issued bills, and tariffs.

    A member is an order, service, plan, ticket, payment, refund, dispute or deposit. Wherever a `version` is taken, it
    is a sequence in the account's or tariff's chain, and later entries are left out. An aggregate that is unknown,
    voided, incomplete or not allowed raises `AggregateNotFoundError`.
    """

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger.events)
        self._ledger = ledger

    def get(
        self,
        aggregate_id: UUID,
        *,
        version: int | None = None,
        projector_func: ProjectorFunction[Any, Any] | None = None,
        fastforward_skipping: bool = False,
        deepcopy_from_cache: bool = True,
    ) -> Any:
        """The aggregate of any kind that has this `aggregate_uuid`. The last two options are for a cache, and idle."""
        fold: ProjectorFunction[Any, Any] = projector_func or partial(self._fold, version)
        with self._ledger.transaction():
            return super().get(aggregate_id, version=version, projector_func=fold)

    def account(self, account: str, *, version: int | None = None) -> Account:
        return cast(Account, self.get(aggregate_uuid(account, Account.KIND), version=version))

    def tariff(self, tariff: str, *, version: int | None = None) -> TariffVersions:
        return cast(TariffVersions, self.get(aggregate_uuid(tariff_chain(tariff), "tariff"), version=version))

    def bill(self, number: str) -> BillIssued:
        """An issued bill. Its number is its account's id, a dash and a serial."""
        account = number.rpartition("-")[0]
        return cast(BillIssued, self.get(aggregate_uuid(account, "bill", number)))

    def member(self, kind: type[M], account: str, name: str, *, version: int | None = None) -> M:
        """One member of an account, as in `member(Order, "BAN-1", "ASR-7")`.

        A plan is a `Subscription` if it is a term plan, and a `Participation` if it is a service-level plan.
        """
        member = self.get(aggregate_uuid(account, kind.KIND, name), version=version)
        if not isinstance(member, kind):
            raise AggregateNotFoundError(f"{kind.KIND} {name} of account {account} is not a {kind.__name__}")
        return member

    def _fold(self, version: int | None, _snapshot: None, stream: Iterable[Entry]) -> Any:
        """The aggregate that a stream of entries belongs to, or None. This is the library's "projector function"."""
        entries = list(stream)
        if not entries:
            return None
        body = entries[0].body
        if isinstance(body, BillIssued):
            return body
        if isinstance(body, TariffPublished):
            return TariffVersions(tuple(entry.body for entry in entries if isinstance(entry.body, TariffPublished)))
        if not isinstance(body, Event):
            return None  # Batches and withdrawals fold into no aggregate.
        if body.data.AGGREGATE == Account.KIND:
            # Every void is in the account's own stream, so the account needs no other.
            withdrawn = self._ledger.withdrawn(entries[0].chain, version)
            return Account.fold(EffectiveEvents(_events_in(withdrawn.remainders(entries))))
        state = self._account_state(entries[0].chain, version)
        return _members(state, body.data.AGGREGATE).get(body.data.aggregate_id) if state else None

    def _account_state(self, account_id: str, version: int | None) -> AccountState | None:
        """All members of an account, as they stand after its latest event, under the tariff's present versions.

        A member cannot fold from its own stream alone: a void, an install or the account's closing changes it. The
        result is None while the account is not open, or its tariff is not published.
        """
        up_to_version = [] if version is None else [log_index.c.sequence <= version]
        events = EffectiveEvents(_events_in(self._ledger.event_entries(account_id, version)))
        account = Account.fold(events)
        if account is None:
            return None
        tariffs = self._ledger.tariff(account.opening.data.tariff)
        if tariffs is None:
            return None
        bill_entries = self._ledger.entries(account_id, "bill", *up_to_version)
        bill_dates = {entry.body.bill.date for entry in bill_entries if isinstance(entry.body, BillIssued)}
        last_day = max(account.day(event) for event in events)
        return fold_account(account, events, tariffs, last_day + DAY, bill_dates)


def _events_in(entries: Iterable[Entry]) -> list[AnyEvent]:
    return [entry.body for entry in entries if isinstance(entry.body, Event)]


def _members(state: AccountState, kind: str) -> Mapping[str, Aggregate]:
    """An account's members of one kind, by id."""
    opened_tickets = {name: ticket for name, ticket in state.tickets.items() if ticket.reports}
    plans: dict[str, Subscription | Participation] = {**state.plans.subscriptions, **state.participations}
    latest_lives = {service.name: service for service in state.services.values()}
    by_kind: dict[str, Mapping[str, Aggregate]] = {
        Order.KIND: state.orders,
        Service.KIND: latest_lives,
        Subscription.KIND: plans,
        Ticket.KIND: opened_tickets,
        Payment.KIND: state.payments,
        Refund.KIND: state.refunds,
        Dispute.KIND: state.disputes,
        Deposit.KIND: state.deposits,
    }
    return by_kind[kind]
