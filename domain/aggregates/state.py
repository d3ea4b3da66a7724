"""An account's state: all of its aggregates, and notes on the events that could not be applied."""

from collections.abc import Collection
from datetime import date

from tollbook.domain.aggregates.account import Account
from tollbook.domain.aggregates.deposit import Deposit
from tollbook.domain.aggregates.dispute import Dispute
from tollbook.domain.aggregates.order import Order
from tollbook.domain.aggregates.payment import Payment, Refund
from tollbook.domain.aggregates.plans.participation import Participation
from tollbook.domain.aggregates.plans.term_plans import TermPlans
from tollbook.domain.aggregates.service import Service
from tollbook.domain.aggregates.ticket import Ticket
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.receivables import BalanceWrittenOff
from tollbook.domain.tariff.conditions import Value
from tollbook.domain.tariff.pack import TariffVersions


class AccountState:
    """An account's aggregates by id, as the events dated before `before` leave them. `fold_account` fills it.

    An aggregate that is incomplete or not allowed is left out, and reported in `notes`.
    """

    def __init__(
        self,
        account: Account,
        events: EffectiveEvents,
        tariffs: TariffVersions,
        before: date,
        bill_dates: Collection[date],
    ) -> None:
        self.account = account
        self.events = events
        self.tariffs = tariffs
        self.before = before
        self.bill_dates = bill_dates
        self.plans = TermPlans(self)
        self.participations: dict[str, Participation] = {}
        self.orders: dict[str, Order] = {}
        self.services: dict[str, Service] = {}
        self.tickets: dict[str, Ticket] = {}
        self.payments: dict[str, Payment] = {}
        self.refunds: dict[str, Refund] = {}
        self.write_offs: list[Event[BalanceWrittenOff]] = []
        self.disputes: dict[str, Dispute] = {}
        self.deposits: dict[str, Deposit] = {}
        self.notes: list[Note] = []

    def describe(self, service: Service, day: date) -> dict[str, Value]:
        """A service's attributes on a day, checked against the tariff. The account's fill in for any that it lacks."""
        given = self.account.attributes(day) | service.attributes_on(day)
        given |= {"product": service.product, "quantity": service.quantity_on(day)}
        return self.tariffs.on(day).describe(service.product, given, day)

    def wait(self, about: str, reason: str, *events: AnyEvent) -> None:
        """Note that some events have no effect until another event arrives."""
        self.notes.append(Note("waiting", about, reason, sources(*events)))

    def warn(self, about: str, reason: str, *events: AnyEvent) -> None:
        """Note that some events look wrong, though billing goes on."""
        self.notes.append(Note("warning", about, reason, sources(*events)))
