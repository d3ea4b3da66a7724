"""Assignments: which account had a name, from when until when, and so whose it is at any moment."""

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
from tollbook.domain.routing.names import (
    CLOSERS,
    OPENERS,
    Question,
    install_name,
    is_service_name,
    names_given,
    service_name,
)

#: Before and after any event's time.
EVER_SINCE = datetime(1900, 1, 1, tzinfo=UTC)
FOR_EVER = datetime(2200, 1, 1, tzinfo=UTC)
#: Events of one instant are taken in this order, so that a service ends before its id is used again.
_RANKS = {OrderPlaced: 0, ServiceDiscontinued: 1, ServiceInstalled: 2, ServiceChanged: 3, AccountClosed: 5}
_OTHER_RANK = 4
Answer = TypeVar("Answer")


@dataclass(slots=True)
class Assignment:
    """A time for which a `holder` has a `name`. Where the name is a service's id or alias, `service` is that service.

    It `is_expected` while the service is on order, or on its way from another account. `transfer_from` and
    `transfer_to` are the accounts that had the service before and after, where it was transferred.
    """

    name: str
    holder: str
    start: datetime
    end: datetime = FOR_EVER
    service: str = ""
    is_expected: bool = False
    transfer_from: str | None = None
    transfer_to: str | None = None


def assignments_in(account: str, events: Iterable[AnyEvent]) -> list[Assignment]:
    """The assignments that some of an account's unvoided events make. A transfer makes one for the next account too."""
    fold = _Fold(account)
    for event in sorted(events, key=lambda event: (event.time, _rank(event), event.source, event.id)):
        fold.apply(event)
    return fold.assignments


def _rank(event: AnyEvent) -> int:
    if isinstance(event.data, OPENERS):
        return 0
    return _RANKS.get(type(event.data), _OTHER_RANK)


class _Fold:
    """One account's assignments, as its events are applied in order of time."""

    def __init__(self, account: str) -> None:
        self.assignments: list[Assignment] = []
        self._account = account
        #: The assignments of each service that is in service, by its id and then by name.
        self._in_service: dict[str, dict[str, Assignment]] = {}
        #: The assignments of the services that are on order, by the order's id.
        self._on_order: dict[str, Assignment] = {}
        self._aliases_on_order: dict[str, list[str]] = {}
        self._installed_orders: set[str] = set()
        #: The assignments of the orders, tickets and the like that are open, by name.
        self._open: dict[str, Assignment] = {}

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

    def _begin(self, name: str, start: datetime, service: str = "") -> Assignment:
        assignment = Assignment(name, self._account, start, service=service)
        self.assignments.append(assignment)
        return assignment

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
        for assignment in self._in_service[service].values():
            assignment.transfer_from = install.transfer_from

    def _change_aliases(self, service: str, aliases: list[str], time: datetime) -> None:
        assignments = self._in_service.get(service)
        if assignments is None:
            if any(expected.service == service for expected in self._on_order.values()):
                self._aliases_on_order[service] = aliases
            return
        names = dict.fromkeys(map(service_name, [service, *aliases]))
        for name in [name for name in assignments if name not in names]:
            assignments.pop(name).end = time
        for name in names:
            if name not in assignments:
                assignments[name] = self._begin(name, time, service)

    def _discontinue(self, service: str, time: datetime, transfer_to: str | None) -> None:
        assignments = self._in_service.pop(service, {})
        for assignment in assignments.values():
            assignment.end = time
            assignment.transfer_to = transfer_to
        if assignments and transfer_to:
            expected = Assignment(service_name(service), transfer_to, time, service=service, is_expected=True)
            self.assignments.append(expected)

    def _id_of(self, written: str) -> str:
        """The service in service that an id or an alias means. Where it means none or two, it is left as it is."""
        if written in self._in_service:
            return written
        name = service_name(written)
        services = [service for service, assignments in self._in_service.items() if name in assignments]
        return services[0] if len(services) == 1 else written


def holders(assignments: Sequence[Assignment], question: Question, time: datetime) -> list[str]:
    """The accounts that have a name at a time, in order, going by all of its assignments. Exactly one is an answer."""
    eligible = [assignment for assignment in assignments if assignment.holder != question.not_account]
    held = [assignment for assignment in eligible if not assignment.is_expected]
    if question.purpose == "end":
        current = _ended_by(held, time)
    else:
        current = [assignment for assignment in held if _is_in_force(assignment, assignments, time)]

    if question.purpose == "install":
        current = _expected_at(eligible, time) or current
        if not held:
            current = current or _expected_later(eligible, time)
    elif question.purpose == "agree":
        current = current or _expected_at(eligible, time)

    # A claim comes after its ticket has closed. But a service is nobody's outside its life: the next customer's calls
    # and charges must not go to the last one.
    if not current and not is_service_name(question.name) and len(holders_of(held)) == 1:
        current = held
    return holders_of(_preferring_exact_id(current, question))


def holders_of(assignments: Iterable[Assignment]) -> list[str]:
    return sorted({assignment.holder for assignment in assignments})


def _is_in_force(assignment: Assignment, assignments: Sequence[Assignment], time: datetime) -> bool:
    """Whether an assignment covers a time. Another account's install by transfer ends it, as a discontinuance does."""
    if not assignment.start <= time < assignment.end:
        return False
    for install in assignments:
        if install.transfer_from == assignment.holder and assignment.start < install.start <= time:
            # Two of the old account's services may share the name. Then the one with the new service's id has gone.
            old_services = {other.service for other in assignments if other.holder == assignment.holder}
            if install.service == assignment.service or install.service not in old_services:
                return False
    return True


def _ended_by(held: list[Assignment], time: datetime) -> list[Assignment]:
    """The assignments that an event at a time may end. At a changeover, it ends the old service and not the new."""
    covering = [assignment for assignment in held if assignment.start <= time <= assignment.end]
    earlier = [assignment for assignment in covering if assignment.start < time or not assignment.service]
    return earlier or covering


def _expected_at(assignments: list[Assignment], time: datetime) -> list[Assignment]:
    """The assignments of a service that is on order or in transfer at a time, and not yet installed."""
    return [
        expected
        for expected in assignments
        if expected.is_expected
        and expected.start <= time < expected.end
        and not _is_installed(expected, assignments, time)
    ]


def _expected_later(assignments: list[Assignment], time: datetime) -> list[Assignment]:
    """What is expected only after a time. In a transfer, the install may be dated before the discontinuance."""
    return [
        expected
        for expected in assignments
        if expected.is_expected and time < expected.start and expected.end == FOR_EVER
    ]


def _is_installed(expected: Assignment, assignments: list[Assignment], time: datetime) -> bool:
    """Whether a service that was expected on an account has been installed there by a time."""
    return any(
        not other.is_expected and other.holder == expected.holder and other.end > expected.start and other.start < time
        for other in assignments
    )


def _preferring_exact_id(assignments: list[Assignment], question: Question) -> list[Assignment]:
    """Where a service has exactly the id that is asked for, leave out other ids that only read as the same number."""
    if not (question.service and any(assignment.service == question.service for assignment in assignments)):
        return assignments
    return [
        assignment
        for assignment in assignments
        if assignment.service == question.service or service_name(assignment.service) != assignment.name
    ]


class Timeline(NamedTuple, Generic[Answer]):
    """The answers to one question through time: the first holds before the first of the `changes`, and so on."""

    changes: list[datetime]
    answers: list[Answer]

    def at(self, time: datetime) -> Answer:
        return self.answers[bisect_right(self.changes, time)]


def turning_points(assignments: Iterable[Assignment]) -> list[datetime]:
    """The moments at which the holder of a name may change, in order."""
    return sorted(
        {moment for assignment in assignments for moment in (assignment.start, assignment.end)} - {EVER_SINCE, FOR_EVER}
    )


def timeline_of(assignments: Sequence[Assignment], answer_at: Callable[[datetime], Answer]) -> Timeline[Answer]:
    """The answers for a name's calls and readings, worked out once for each stretch of time."""
    timeline = Timeline([], [answer_at(EVER_SINCE)])
    for moment in turning_points(assignments):
        answer = answer_at(moment)
        if answer != timeline.answers[-1]:
            timeline.changes.append(moment)
            timeline.answers.append(answer)
    return timeline
