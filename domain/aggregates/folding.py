"""The one place where an account's events are folded into its aggregates. The rules only read the result."""

from collections.abc import Collection
from datetime import date
from typing import TypeVar

from tollbook.domain.aggregates import inventory
from tollbook.domain.aggregates.account import Account
from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.aggregates.cash_events import counts_after_cut_over
from tollbook.domain.aggregates.date_order import misdated_events
from tollbook.domain.aggregates.deposit import Deposit
from tollbook.domain.aggregates.dispute import Dispute
from tollbook.domain.aggregates.order import Order
from tollbook.domain.aggregates.payment import Payment, Refund
from tollbook.domain.aggregates.plans import enrolment
from tollbook.domain.aggregates.plans.participation import Participation
from tollbook.domain.aggregates.state import AccountState
from tollbook.domain.aggregates.ticket import Ticket
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.events.receivables import BalanceWrittenOff
from tollbook.domain.routing.service_names import ServiceNames
from tollbook.domain.tariff.pack import TariffVersions

A = TypeVar("A", bound=Aggregate)


def fold_account(
    account: Account, events: EffectiveEvents, tariffs: TariffVersions, before: date, bill_dates: Collection[date]
) -> AccountState:
    """Fold every aggregate from the account's events, which are those dated before `before`.

    The order matters at the start: a plan lists lives of services, which an order may begin, and a service takes its
    product from its order and its notice period from its plan.
    Plans and services are also admitted one by one, since what is allowed depends on those that came before.
    """
    service_names = ServiceNames(account.id, events)
    events = events.amended(service_names.stand_ins())
    misdated = misdated_events(account, events)
    events = events.amended({fault.event.identity: fault.stand_in for fault in misdated})
    state = AccountState(account, events, tariffs, before, bill_dates, service_names)
    state.notes += [fault.note for fault in misdated]
    _fold_each(Order, state.orders, state)
    enrolment.fold_subscriptions(state)
    _fold_each(Participation, state.participations, state)
    inventory.fold_services(state)
    _fold_each(Ticket, state.tickets, state)
    _fold_each(Payment, state.payments, state)
    _fold_each(Refund, state.refunds, state)
    _fold_each(Dispute, state.disputes, state)
    _fold_each(Deposit, state.deposits, state)
    state.write_offs = [event for event in events.of(BalanceWrittenOff) if counts_after_cut_over(event, state)]
    return state


def _fold_each(kind: type[A], folded: dict[str, A], state: AccountState) -> None:
    for name, events in state.events.streams(kind.KIND).items():
        if aggregate := kind.fold(name, events, state):
            folded[name] = aggregate
