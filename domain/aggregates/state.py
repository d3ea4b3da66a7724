"""An account's state: all of its aggregates, and notes on the events that could not be applied."""

from collections.abc import Collection
from datetime import date, datetime
from functools import cached_property

from tollbook.domain.aggregates.account import Account
from tollbook.domain.aggregates.deposit import Deposit
from tollbook.domain.aggregates.dispute import Dispute
from tollbook.domain.aggregates.lives import Lives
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
from tollbook.domain.routing.service_names import ServiceNames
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
        aliases: ServiceNames,
    ) -> None:
        self.account = account
        self.events = events
        self.tariffs = tariffs
        self.before = before
        self.bill_dates = bill_dates
        self.aliases = aliases
        self.plans = TermPlans(self)
        self.participations: dict[str, Participation] = {}
        self.orders: dict[str, Order] = {}
        #: By the id of each life. To find the one that an event names, see `service_at` and `is_agreed_for`.
        self.services: dict[str, Service] = {}
        self.tickets: dict[str, Ticket] = {}
        self.payments: dict[str, Payment] = {}
        self.refunds: dict[str, Refund] = {}
        self.write_offs: list[Event[BalanceWrittenOff]] = []
        self.disputes: dict[str, Dispute] = {}
        self.deposits: dict[str, Deposit] = {}
        self.notes: list[Note] = []

    @cached_property
    def lives(self) -> Lives:
        """The lives of the service ids. A held order may begin one, so this is read only once the orders are folded."""
        return Lives(self.account, self.events.streams(Service.KIND), list(self.orders.values()))

    @property
    def service_names(self) -> list[str]:
        """The plain ids of the services."""
        return list(dict.fromkeys(service.name for service in self.services.values()))

    def service_at(self, name: str, time: datetime) -> Service | None:
        """The service to which something happens under a plain id at a moment. It need not be in service then."""
        return self.services.get(self.lives.at(name, time))

    def service_on(self, name: str, day: date) -> Service | None:
        """The service that has a plain id at the end of a day. It need not be in service then."""
        return self.services.get(self.lives.on(name, day))

    def is_agreed_for(self, service: Service, agreement: AnyEvent) -> bool:
        """Whether an event that holds from its date on, such as a contract, names this life of a service."""
        if agreement.data.id_of("service") != service.name:
            return False
        return self.lives.agreed_on(service.name, self.account.day(agreement)) == service.id

    def ordered(self, order: Order) -> Service:
        """The service that an order describes, as if it began on the day of ordering."""
        service = Service.ordered(order, self.account.day(order.placed))
        service.id = self.lives.ordered_by(order)
        return service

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
