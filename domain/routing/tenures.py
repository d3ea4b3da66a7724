"""Tenures: who had a name, from when until when, and so whose it is at any moment."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Generic, NamedTuple, TypeVar

from tollbook.domain.events import AnyEvent
from tollbook.domain.events.accounts import AccountClosed, AccountOpened
from tollbook.domain.events.services import (
    OrderCancelled,
    OrderPlaced,
    ServiceChanged,
    ServiceDiscontinued,
    ServiceInstalled,
)
from tollbook.domain.routing.names import CLOSERS, OPENERS, Question, install_name, names_given, service_name

#: Before and after any event's time.
EVER_SINCE = datetime(1900, 1, 1, tzinfo=UTC)
FOR_EVER = datetime(2200, 1, 1, tzinfo=UTC)
#: Events of one instant are taken in this order, so that a service ends before its id is used again.
_RANKS = {OrderPlaced: 0, ServiceDiscontinued: 1, ServiceInstalled: 2, ServiceChanged: 3, AccountClosed: 5}
_OTHER_RANK = 4
Answer = TypeVar("Answer")


@dataclass(slots=True)
class Tenure:
    """A time for which a `holder` has a `name`, as the id or an alias of `service` if it is a service's.

    One that `is_expected` is of a service on order or in transfer. `taken_from` is the account that it was transferred
    from, which has the name no longer. Where no one else ever had the name, an event before the start still counts
    if it `reaches_back`, and one after the end if it `reaches_on`.
    """

    name: str
    holder: str
    start: datetime
    end: datetime = FOR_EVER
    service: str = ""
    is_expected: bool = False
    taken_from: str | None = None
    reaches_back: bool = True
    reaches_on: bool = True


class Holders(NamedTuple):
    """Those who have a name at some time, and those who `ever` had it, each in order. One holder `now` is an answer."""

    now: list[str]
    ever: list[str]


def tenures_in(account: str, events: Iterable[AnyEvent]) -> list[Tenure]:
    """The tenures that some of an account's unvoided events make. A transfer makes one for the next account too."""
    fold = _Fold(account)
    for event in sorted(events, key=lambda event: (event.time, _rank(event), event.source, event.id)):
        fold.apply(event)
    return fold.tenures


def _rank(event: AnyEvent) -> int:
    if isinstance(event.data, OPENERS):
        return 0
    return _RANKS.get(type(event.data), _OTHER_RANK)


class _Fold:
    """One account's tenures, as its events are applied in order of time."""

    def __init__(self, account: str) -> None:
        self.tenures: list[Tenure] = []
        self._account = account
        #: The tenures of each service that is in service, by its id and then by name.
        self._in_service: dict[str, dict[str, Tenure]] = {}
        #: The tenures of the services that are on order, by the order's id.
        self._on_order: dict[str, Tenure] = {}
        self._aliases_on_order: dict[str, list[str]] = {}
        self._installed_orders: set[str] = set()
        #: The tenures of the orders, tickets and the like that are open, by name.
        self._open: dict[str, Tenure] = {}

    def apply(self, event: AnyEvent) -> None:
        data = event.data
        if isinstance(data, OrderPlaced):
            self._order(data, event.time)
        elif isinstance(data, OrderCancelled):
            self._end_order(data.order, event.time)
        elif isinstance(data, ServiceInstalled):
            self._install(data, event.time)
        elif isinstance(data, ServiceChanged) and data.aliases is not None:
            self._change_aliases(self._id_of(data.service), data.aliases, event.time)
        elif isinstance(data, ServiceDiscontinued):
            self._discontinue(self._id_of(data.service), event.time, data.transfer_to)
        elif isinstance(data, AccountClosed):
            for service in list(self._in_service):
                self._discontinue(service, event.time, transfer_to=None)
        elif isinstance(data, AccountOpened):
            self._begin(names_given(event)[0], EVER_SINCE)
        elif isinstance(data, OPENERS):
            self._open_item(names_given(event)[0], event.time)
        elif isinstance(data, CLOSERS):
            self._close_item(names_given(event)[0], event.time)

    def _begin(self, name: str, start: datetime, service: str = "") -> Tenure:
        tenure = Tenure(name, self._account, start, service=service)
        self.tenures.append(tenure)
        return tenure

    def _open_item(self, name: str, time: datetime) -> None:
        if name not in self._open:
            self._open[name] = self._begin(name, time)

    def _close_item(self, name: str, time: datetime) -> None:
        if name in self._open:
            self._open.pop(name).end = time

    def _order(self, order: OrderPlaced, time: datetime) -> None:
        self._open_item(f"order {order.order}", time)
        self._begin(install_name(order.order, order.service), EVER_SINCE)
        if order.order not in self._installed_orders and order.order not in self._on_order:
            expected = self._begin(service_name(order.service), time, order.service)
            expected.is_expected = True
            self._on_order[order.order] = expected

    def _end_order(self, order: str, time: datetime) -> None:
        self._close_item(f"order {order}", time)
        if order in self._on_order:
            self._on_order.pop(order).end = time

    def _install(self, install: ServiceInstalled, time: datetime) -> None:
        service = install.service
        if install.order:
            self._begin(install_name(install.order, service), EVER_SINCE)
            self._installed_orders.add(install.order)
            self._end_order(install.order, time)
        for order in [order for order, expected in self._on_order.items() if expected.service == service]:
            self._on_order.pop(order).end = time
        if service in self._in_service:
            return  # A repeated install has no effect.
        aliases = self._aliases_on_order.pop(service, install.aliases)
        names = dict.fromkeys(map(service_name, [service, *aliases]))
        self._in_service[service] = {name: self._begin(name, time, service) for name in names}
        for tenure in self._in_service[service].values():
            tenure.taken_from = install.transfer_from
            tenure.reaches_back = not install.transfer_from

    def _change_aliases(self, service: str, aliases: list[str], time: datetime) -> None:
        """An alias that is added or removed while its service goes on holds for exactly that time."""
        tenures = self._in_service.get(service)
        if tenures is None:
            if any(expected.service == service for expected in self._on_order.values()):
                self._aliases_on_order[service] = aliases
            return
        names = dict.fromkeys(map(service_name, [service, *aliases]))
        for name in [name for name in tenures if name not in names]:
            removed = tenures.pop(name)
            removed.end = time
            removed.reaches_on = False
        for name in names:
            if name not in tenures:
                tenures[name] = self._begin(name, time, service)
                tenures[name].reaches_back = False

    def _discontinue(self, service: str, time: datetime, transfer_to: str | None) -> None:
        tenures = self._in_service.pop(service, {})
        for tenure in tenures.values():
            tenure.end = time
            tenure.reaches_on = not transfer_to
        if tenures and transfer_to:
            self.tenures.append(Tenure(service_name(service), transfer_to, time, service=service, is_expected=True))

    def _id_of(self, written: str) -> str:
        """The service in service that an id or an alias means. Where it means none or two, it is left as it is."""
        if written in self._in_service:
            return written
        name = service_name(written)
        services = [service for service, tenures in self._in_service.items() if name in tenures]
        return services[0] if len(services) == 1 else written


def holders(tenures: Sequence[Tenure], question: Question, time: datetime) -> Holders:
    """Whose a name is at a time, going by all of the name's tenures."""
    eligible = [tenure for tenure in tenures if tenure.holder != question.not_account]
    held = [tenure for tenure in eligible if not tenure.is_expected]
    expected = [tenure for tenure in eligible if tenure.is_expected and not _is_fulfilled(tenure, held, time)]

    held_now = [tenure for tenure in held if _holds(tenure, tenures, question, time)]
    expected_now = [tenure for tenure in expected if tenure.start <= time < tenure.end]
    current = held_now
    if question.purpose == "install":
        current = expected_now or held_now
    elif question.purpose in ("order", "agree"):
        current = held_now or expected_now

    ever = held + [tenure for tenure in expected if tenure.end == FOR_EVER]
    if not current and len(_holders_of(ever)) == 1 and _reaches(ever, question, time):
        current = ever
    return Holders(_holders_of(_without_lookalikes(current, question)), _holders_of(ever))


def _holders_of(tenures: list[Tenure]) -> list[str]:
    return sorted({tenure.holder for tenure in tenures})


def _is_fulfilled(expected: Tenure, held: list[Tenure], time: datetime) -> bool:
    """Whether a service that was expected on an account has been installed there by a time."""
    return any(
        tenure.holder == expected.holder and tenure.end > expected.start and tenure.start < time for tenure in held
    )


def _holds(tenure: Tenure, tenures: Sequence[Tenure], question: Question, time: datetime) -> bool:
    """Whether a tenure covers a time. The instant of a changeover is the new holder's, but for the event that ends."""
    if question.purpose == "end" and tenure.service:
        return tenure.start < time <= tenure.end
    if question.purpose == "end":
        return tenure.start <= time <= tenure.end
    is_taken = any(other.taken_from == tenure.holder and tenure.start < other.start <= time for other in tenures)
    return tenure.start <= time < tenure.end and not is_taken


def _reaches(tenures: list[Tenure], question: Question, time: datetime) -> bool:
    """Whether a time outside the tenures of a name's only holder is that holder's all the same.

    An install or an order after a service has ended may be a new customer's, and would be billed, so it is not.
    """
    if question.purpose == "install":
        return any(tenure.is_expected for tenure in tenures)
    begun = [tenure for tenure in tenures if tenure.start <= time]
    if not begun:
        return min(tenures, key=lambda tenure: (tenure.start, tenure.reaches_back)).reaches_back
    last = max(begun, key=lambda tenure: (tenure.end, tenure.reaches_on))
    return last.reaches_on and question.purpose != "order"


def _without_lookalikes(tenures: list[Tenure], question: Question) -> list[Tenure]:
    """Where a service has exactly the id that is asked for, leave out other ids that only read as the same number."""
    if not (question.service and any(tenure.service == question.service for tenure in tenures)):
        return tenures
    return [
        tenure
        for tenure in tenures
        if tenure.service == question.service or service_name(tenure.service) != tenure.name
    ]


class Timeline(NamedTuple, Generic[Answer]):
    """The answers to one question through time: the first holds before the first of the `changes`, and so on."""

    changes: list[datetime]
    answers: list[Answer]

    def at(self, time: datetime) -> Answer:
        return self.answers[bisect_right(self.changes, time)]


def turning_points(tenures: Iterable[Tenure]) -> list[datetime]:
    """The moments at which the holder of a name may change, in order."""
    return sorted({moment for tenure in tenures for moment in (tenure.start, tenure.end)} - {EVER_SINCE, FOR_EVER})


def _covers_all_time(tenure: Tenure) -> bool:
    """Whether a name's only tenure answers for every call, as nearly every number's does."""
    return tenure.reaches_back and tenure.reaches_on and not tenure.is_expected


def timeline_of(tenures: Sequence[Tenure], answer_at: Callable[[datetime], Answer]) -> Timeline[Answer]:
    """The answers for a name's calls and readings, worked out once for each stretch of time."""
    timeline = Timeline([], [answer_at(EVER_SINCE)])
    if len(tenures) == 1 and _covers_all_time(tenures[0]):
        return timeline
    for moment in turning_points(tenures):
        answer = answer_at(moment)
        if answer != timeline.answers[-1]:
            timeline.changes.append(moment)
            timeline.answers.append(answer)
    return timeline
