"""The directory: which account had each name and when, and so where an event that names no account belongs.

The result depends only on the set of events. It is the same for any part of the set that has all the events which
bear on the names asked for, so a ledger need only read that part.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from enum import IntEnum, auto
from itertools import pairwise
from typing import NamedTuple

from tollbook.domain.events import AnyEvent, Event, Identity, in_order
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.events.effective import only, voided_identities
from tollbook.domain.routing.assignments import (
    EVER_SINCE,
    FOR_EVER,
    Assignment,
    Timeline,
    assignments_in,
    holders,
    holders_of,
    timeline_of,
    turning_points,
)
from tollbook.domain.routing.names import (
    CLOSERS,
    CLOSING,
    NOTHING,
    OPENERS,
    Question,
    names_given,
    questions_of,
    shapes_a_service,
)

#: The holder of a ticket or the like whose opening waits. Its closing then waits too, and goes to no other account.
_UNPLACED = ""
#: An id that more accounts than this have used is one of each account's own, such as `trunk-1`.
_MOST_ACCOUNTS = 100
_OPENING_WAITS = "the event that opens it is waiting for its account too"


class _Stage(IntEnum):
    """The order in which events are placed: a ticket needs its service placed, and its closing needs its opening."""

    SERVICES = auto()
    OPENINGS = auto()
    CLOSINGS = auto()
    OTHERS = auto()
    VOIDS = auto()


#: In these an event may be answered by a later one, so what waits is tried again until nothing more is placed.
_REPEATED_STAGES = (_Stage.SERVICES, _Stage.VOIDS)


class Wait(NamedTuple):
    """Why an event has no account: what it asked `about`, and the `reason`. One that `is_voided` needs none."""

    about: str
    reason: str
    is_voided: bool = False


#: An account's id, or why there is none.
Placement = str | Wait


class Directory:
    """The names that some events give their accounts. Making it finds the `placements` of the `unplaced` events.

    `placed` are the events whose accounts are settled, each with its account, or with None if it is known to wait.
    """

    def __init__(self, placed: Sequence[tuple[str | None, AnyEvent]], unplaced: Sequence[AnyEvent] = ()) -> None:
        #: The unvoided events that give each name, by account.
        self._events_by_name: dict[str, dict[str, list[AnyEvent]]] = defaultdict(dict)
        self._assignments: dict[tuple[str, str], list[Assignment]] = {}
        self._accounts: dict[Identity, str] = {}
        events = [*(event for _, event in placed), *unplaced]
        self._known = {event.identity for event in events}
        self._voided, self._voided_on = _effect_of_voids(events)
        for account, event in placed:
            self._add(account, event)
        self.placements = self._place_all(unplaced)

    def place(self, event: AnyEvent) -> Placement:
        """Where an event that names no account belongs. One that a void on an account takes back belongs with that."""
        if event.identity in self._voided_on:
            return self._voided_on[event.identity]
        if isinstance(event.data, EventVoided):
            return self._follow(event.identity, event.data)
        placement = self._first_answer(questions_of(event), event.time)
        if isinstance(placement, Wait) and event.identity in self._voided:
            return Wait(placement.about, "voided", is_voided=True)
        return placement

    def timeline(self, question: Question) -> Timeline[Placement]:
        """Where the calls that ask a question belong, whatever their times."""
        assignments = self._assignments_of(question.name)
        return timeline_of(assignments or [], lambda time: _answer(assignments, question, time))

    def span_of_change(self, name: str, earlier: "Directory") -> tuple[datetime, datetime] | None:
        """The times for which calls that go by a name may belong elsewhere than in an earlier directory, if any."""
        before = earlier._assignments_of(name)
        after = self._assignments_of(name)
        if before == after:
            return None
        if before is None or after is None:
            return EVER_SINCE, FOR_EVER
        # A call that gives one of the ids exactly may be answered otherwise than one that gives only the number.
        services = {"", *(assignment.service for assignment in before + after)}
        questions = [Question(name, name, service=service) for service in services]
        moments = [EVER_SINCE, *turning_points(before + after), FOR_EVER]
        changed = [
            (start, end)
            for start, end in pairwise(moments)
            for question in questions
            if _answer(before, question, start) != _answer(after, question, start)
        ]
        return (changed[0][0], changed[-1][1]) if changed else None

    def _place_all(self, events: Sequence[AnyEvent]) -> list[Placement]:
        """Place the events stage by stage, and within a stage in order of time."""
        placements: dict[int, Placement] = {}
        stages: dict[_Stage, list[int]] = defaultdict(list)
        for index in sorted(range(len(events)), key=lambda index: in_order(events[index])):
            stages[_stage_of(events[index])].append(index)
        for stage, remaining in sorted(stages.items()):
            while remaining:
                for index in remaining:
                    placements[index] = placement = self.place(events[index])
                    self._add(placement if isinstance(placement, str) else None, events[index])
                still_waiting = [index for index in remaining if isinstance(placements[index], Wait)]
                if stage not in _REPEATED_STAGES or still_waiting == remaining:
                    break
                remaining = still_waiting
        return [placements[index] for index in range(len(events))]

    def _add(self, account: str | None, event: AnyEvent) -> None:
        if account:
            self._accounts[event.identity] = account
        if event.identity in self._voided or not (account or isinstance(event.data, OPENERS + CLOSERS)):
            return
        holder = account or _UNPLACED
        names = names_given(event)
        for name in names:
            self._events_by_name[name].setdefault(holder, []).append(event)
        if self._assignments:
            for name in self._linked(holder, names)[0]:
                self._assignments.pop((holder, name), None)

    def _linked(self, account: str, names: Iterable[str]) -> tuple[set[str], list[AnyEvent]]:
        """The names that an account's events link to these, such as a service's aliases, and the events of them all."""
        linked_names = set(names)
        unread = list(linked_names)
        events: dict[int, AnyEvent] = {}
        while unread:
            for event in self._events_by_name[unread.pop()].get(account, ()):
                if id(event) not in events:
                    events[id(event)] = event
                    new_names = set(names_given(event)) - linked_names
                    linked_names |= new_names
                    unread += new_names
        return linked_names, list(events.values())

    def _assignments_of(self, name: str) -> list[Assignment] | None:
        """Every account's assignments of a name, or None where too many accounts use it."""
        events_by_account = self._events_by_name.get(name, {})
        if len(events_by_account) > _MOST_ACCOUNTS:
            return None
        return [
            assignment for account in sorted(events_by_account) for assignment in self._assignments_on(account, name)
        ]

    def _assignments_on(self, account: str, name: str) -> list[Assignment]:
        """The assignments of a name that one account's events make. All linked names are folded with it."""
        if (account, name) not in self._assignments:
            linked_names, events = self._linked(account, [name])
            by_name: dict[str, list[Assignment]] = defaultdict(list)
            for assignment in assignments_in(account, events + self._events_by_name[CLOSING].get(account, [])):
                by_name[assignment.name].append(assignment)
            self._assignments |= {(account, linked): by_name[linked] for linked in linked_names}
        return self._assignments[account, name]

    def _first_answer(self, questions: list[Question], time: datetime) -> Placement:
        for question in questions:
            placement = _answer(self._assignments_of(question.name), question, time)
            if isinstance(placement, str):
                break
        return placement

    def _follow(self, identity: Identity, void: EventVoided) -> Placement:
        if void.target in self._accounts:
            return self._accounts[void.target]
        about = f"event {void.source} {void.id}"
        if identity in self._voided or void.target in self._known:
            return Wait(about, "voided", is_voided=True)
        return Wait(about, "it is voided, but has not arrived")


def timeline_since(name: str, account: str, start: datetime) -> Timeline[Placement]:
    """What `Directory.timeline` gives for a name that one account has from `start` on, and no other ever had."""
    return Timeline([start], [Wait(name, _not_then([account])), account])


def _stage_of(event: AnyEvent) -> _Stage:
    if shapes_a_service(event.data):
        return _Stage.SERVICES
    if isinstance(event.data, OPENERS):
        return _Stage.OPENINGS
    if isinstance(event.data, CLOSERS):
        return _Stage.CLOSINGS
    return _Stage.VOIDS if isinstance(event.data, EventVoided) else _Stage.OTHERS


def _effect_of_voids(events: list[AnyEvent]) -> tuple[set[Identity], dict[Identity, str]]:
    """The identities that are voided, and the account of each that a void which names its account takes back.

    Such a void has no effect on an event that names another account.
    """
    subjects = {event.identity: event.subject for event in events if event.subject}

    def can_take_back(void: Event[EventVoided]) -> bool:
        return not void.subject or subjects.get(void.data.target, void.subject) == void.subject

    voids = list(filter(can_take_back, only(EventVoided, events)))
    voided = voided_identities(voids)
    voided_on: dict[Identity, str] = {}
    for void in sorted(voids, key=in_order):
        if void.subject and void.identity not in voided and void.data.target in voided:
            voided_on.setdefault(void.data.target, void.subject)
    return voided, voided_on


def _answer(assignments: list[Assignment] | None, question: Question, time: datetime) -> Placement:
    if question.name == NOTHING:
        return Wait(question.about, "it names nothing that tells its account")
    if assignments is None:
        return Wait(question.about, f"over {_MOST_ACCOUNTS} accounts use it, so it tells none of them")
    accounts = holders(assignments, question, time)
    if _UNPLACED in accounts:
        return Wait(question.about, _OPENING_WAITS)
    if len(accounts) == 1:
        return accounts[0]
    if accounts:
        return Wait(question.about, f"more than one account has it at the event's time: {_listed(accounts)}")
    return Wait(question.about, _why_nobody_has_it(assignments, question, time))


def _why_nobody_has_it(assignments: list[Assignment], question: Question, time: datetime) -> str:
    accounts = holders_of(assignment for assignment in assignments if assignment.holder != question.not_account)
    if not accounts:
        return "no account has it"
    if _UNPLACED in accounts:
        return _OPENING_WAITS
    ended = [assignment for assignment in assignments if assignment.end <= time]
    last = max(ended, key=lambda assignment: assignment.end, default=None)
    if last and last.transfer_to and last.transfer_to not in accounts:
        return f"its service went to account {last.transfer_to}, and must be given this alias there too"
    return _not_then(accounts)


def _not_then(accounts: list[str]) -> str:
    return f"no account has it at the event's time, only at others: {_listed(accounts)}"


def _listed(accounts: list[str]) -> str:
    if len(accounts) > 2:
        return f"{accounts[0]}, {accounts[1]} and others"
    return " and ".join(accounts)
