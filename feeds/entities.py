"""Deriving an entity's events from all its messages.

The messages are put in order, and each version gives a state. The events are those of the latest state. Where that
cannot be billed, the entity waits, and keeps the events of the latest state that can: a bad message neither takes back
what was billed nor passes unseen. An entity with parts does this for each part.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from tollbook.feeds.amendments import CompiledAmendments, Snapshot, Timeline
from tollbook.feeds.errors import Missing, Undecided
from tollbook.feeds.events import EventMaker
from tollbook.feeds.expressions import Scope, selector
from tollbook.feeds.history import Change, CompiledHistory, Report
from tollbook.feeds.kinds import NO_EVENT_APPLIES, CompiledKind, names_of
from tollbook.feeds.model import Definition, EntityKind, version_values
from tollbook.feeds.outcomes import Derivation, DerivedEvent, SourceMessage
from tollbook.feeds.values import Conditions, Reader
from tollbook.feeds.versions import Merger, Update, in_order, other_orders

#: The id of the one part of an entity that has no `parts`.
_WHOLE = ""
_TIED = "two of its messages have the same version and disagree: a later one, or a finer `version`, settles it"
_DELETED = "it was deleted at its source: set the feed's `deleted.means` to `void` or `keep`"


@dataclass
class _State:
    """An entity as of one version. `names` are the `$names` of its latest message, which has a `place` among them all.

    `reports` are its statuses so far, or why they cannot be read. `parts`, `changes` and each part's `snapshots`
    are filled on first use.
    """

    previous: "_State | None" = None
    document: Any = None
    names: dict[str, Any] = field(default_factory=dict)
    place: int = 0
    is_deleted: bool = False
    reports: tuple[Report, ...] | Undecided = ()
    parts: dict[str, Any] | None = None
    changes: list[Change] | None = None
    snapshots: dict[str, Snapshot] = field(default_factory=dict, init=False)


class CompiledEntity(CompiledKind):
    """An `EntityKind`, ready to read messages and derive events."""

    def __init__(self, name: str, kind: EntityKind, feed: Definition) -> None:
        super().__init__(name, kind, feed)
        self._version = [Reader(value, feed, "version") for value in version_values(kind)]
        self._merger = Merger(kind)
        self._deletes = selector(kind.deleted.when) if kind.deleted else None
        self._delete_means = kind.deleted.means if kind.deleted else None
        self._parts = (Reader(kind.parts.select, feed), Reader(kind.parts.id, feed, "text")) if kind.parts else None
        self._history = CompiledHistory(kind.history, feed) if kind.history else None
        self._amendments = CompiledAmendments(kind.amendments, feed) if kind.amendments else None
        self._warn = Conditions(kind.warn)

    def update_in(self, scope: Scope, place: int = 0) -> Update:
        """What a message says of one entity. Raises `Undecided` if it has no place among the entity's versions."""
        deletes = self._deletes is not None and self._deletes.holds(scope)
        if scope.known["tombstone"]:
            if not deletes:
                raise Undecided(
                    "the feed does not say what a tombstone means: use `$tombstone` in `ignore` or `deleted`"
                )
            return Update(True, (), scope, deletes, place)
        parts = [read(scope) for read in self._version]
        version = tuple((isinstance(part, datetime), part) for part in parts)
        return Update(False, version, scope, deletes, place)

    def derive(self, entity_id: str, messages: Sequence[SourceMessage]) -> Derivation:
        """The events of an entity, from messages that `Feed.read` finds to be about it."""
        updates = []
        for place, message in enumerate(messages):
            # An earlier release may have kept a message for this entity that this one cannot read.
            with suppress(Undecided):
                updates += self._updates_in(message, entity_id, place)
        groups = in_order(updates)
        waiting = ""
        while True:
            try:
                derivation = self._derive_whatever_the_order(groups)
            except Undecided as error:
                waiting = waiting or str(error)
                groups = groups[: _last_tie(groups)]
                continue
            return Derivation(derivation.events, waiting) if waiting else derivation

    def _updates_in(self, message: SourceMessage, entity_id: str, place: int) -> list[Update]:
        updates = []
        for scope in self.things_in(Scope(message.value, names_of(message), {})):
            if self.read_id(scope) == entity_id:
                scope.known["id"] = entity_id
                updates.append(self.update_in(scope, place))
        return updates

    def _derive_whatever_the_order(self, groups: list[list[Update]]) -> Derivation:
        """The derivation, if it is the same in whichever order the tied messages came. Raises `Undecided` if not."""
        derivation = self._derive_in_order(groups)
        for reordered in other_orders(groups):
            if _substance(self._derive_in_order(reordered)) != _substance(derivation):
                raise Undecided(_TIED)
        return derivation

    def _derive_in_order(self, groups: list[list[Update]]) -> Derivation:
        state = self._latest_state(groups)
        if state.document is None:
            return Derivation([], ignored=_why_it_has_no_state(groups))
        verdicts = self._verdicts(state)
        events = [event for verdict in verdicts.values() for event in verdict.events]
        events.sort(key=lambda event: (event.time, event.name))
        waiting = _in_words({part: verdict.waiting for part, verdict in verdicts.items()})
        if events and state.is_deleted and self._delete_means == "wait":
            waiting = waiting or _DELETED
        if events or waiting:
            return Derivation(events, waiting)
        ignored = _in_words({part: verdict.ignored for part, verdict in verdicts.items()})
        return Derivation([], ignored=ignored)

    def _latest_state(self, groups: list[list[Update]]) -> _State:
        """The state as of the last version, linked to that of each version before."""
        state = _State()
        for tied in groups:
            previous = state if state.document is not None else None
            for update in tied:
                state = self._updated(state, update)
                if state.document is None:
                    previous = None
            state.previous = previous
        return state

    def _updated(self, state: _State, update: Update) -> _State:
        if update.deletes and self._delete_means == "void":
            return _State()
        names = {name: update.scope.known[name] for name in ("message", "key", "tombstone", "id")}
        state = replace(state, names=names, place=update.place, is_deleted=update.deletes)
        if update.deletes:
            return state
        state.document = self._merger.merged(state.document, update.scope.document)
        if self._history and not isinstance(state.reports, Undecided):
            try:
                state.reports = self._history.after(state.reports, update)
            except Undecided as error:
                state.reports = error
        return state

    def _verdicts(self, state: _State) -> dict[str, Derivation]:
        """The verdict on each part, by its id. Where the parts cannot be told, those of an earlier state stand."""
        verdicts: dict[str, Derivation] = {}
        readable: _State | None = state
        while readable:
            try:
                part_ids = sorted(self._parts_of(readable))
            except Undecided as error:
                verdicts.setdefault(_WHOLE, Derivation([], waiting=str(error)))
                readable = readable.previous
                continue
            verdicts |= {part_id: self._verdict(readable, part_id) for part_id in part_ids}
            break
        return verdicts or {_WHOLE: Derivation([], ignored=self._why_no_parts(state))}

    def _why_no_parts(self, state: _State) -> str:
        try:
            return self._ignore.reason(self._scope(state, part_id=None)) or NO_EVENT_APPLIES
        except Undecided:
            return NO_EVENT_APPLIES

    def _parts_of(self, state: _State) -> dict[str, Any]:
        if self._parts is None:
            return {_WHOLE: None}
        if state.parts is None:
            select, read_id = self._parts
            scope = self._scope(state, part_id=None)
            listed = select(scope)
            if not isinstance(listed, list):
                raise Undecided("what `parts.select` finds is not a list")
            parts: dict[str, Any] = {}
            for part in listed:
                part_id = read_id(scope.of(part))
                if parts.setdefault(part_id, part) != part:
                    raise Undecided(f"two of its parts have the id {part_id!r:.60}")
            state.parts = parts
        return state.parts

    def _verdict(self, latest: _State, part_id: str) -> Derivation:
        waiting = ""
        state: _State | None = latest
        while state:
            try:
                verdict = self._verdict_as_of(state, part_id)
            except Undecided as error:
                waiting = waiting or str(error)
                state = state.previous
                continue
            return Derivation(verdict.events, waiting) if waiting else verdict
        return Derivation([], waiting)

    def _verdict_as_of(self, state: _State, part_id: str) -> Derivation:
        if part_id not in self._parts_of(state):
            return Derivation([])
        scope = self._scope(state, part_id)
        if reason := self.reason_to_ignore(scope):
            return Derivation([], ignored=reason)
        events = [event for maker in self._makers for event in self._events_of(maker, state, part_id)]
        if warning := self._warn.reason(scope):
            return Derivation(events, waiting=warning)
        return Derivation(events, ignored="" if events else NO_EVENT_APPLIES)

    def _events_of(self, maker: EventMaker, state: _State, part_id: str) -> list[DerivedEvent]:
        """The events of one rule: one at most, or one for each change of status or item that it names."""
        name = f"{part_id}/{maker.name}" if part_id else maker.name
        if maker.entering:
            changes = enumerate(self._changes_for(maker, state), 1)
            scopes = {f"{name}/{number}": self._scope(state, part_id, change) for number, change in changes}
        elif maker.each:
            items = enumerate(maker.items(self._scope(state, part_id)), 1)
            scopes = {f"{name}/{number}": self._scope(state, part_id, item=item) for number, item in items}
        else:
            scopes = {name: self._scope(state, part_id)}
            scopes[name].computed["trigger"] = lambda _: self._trigger(maker, state, part_id)
        return [maker.make(name, scope, state.place) for name, scope in scopes.items() if maker.applies(scope)]

    def _scope(self, state: _State, part_id: str | None, change: Change | None = None, item: Any = None) -> Scope:
        """What expressions see of a state and of any part. `$status` is that of a `change`, or else the latest."""

        def current() -> Change:
            return change or self._changes(state)[-1]

        computed = self._let | {
            "status": lambda _: current().entering,
            "since": lambda _: current().time,
            "change": lambda _: current().fields,
            "statuses": lambda _: [past.entering for past in self._changes(state)],
            "original": lambda _: self._timeline(state, part_id).original,
            "amendments": lambda _: self._timeline(state, part_id).amendments,
        }
        part = None if part_id is None else self._parts_of(state)[part_id]
        return Scope(state.document, state.names | {"part": part, "item": item, "deleted": state.is_deleted}, computed)

    def _timeline(self, latest: _State, part_id: str | None) -> Timeline:
        """A part's followed values, through each version that has the part."""
        if self._amendments is None or part_id is None:
            return Timeline({}, {})
        snapshots = []
        state: _State | None = latest
        while state:
            if self._has_part(state, part_id):
                if part_id not in state.snapshots:
                    state.snapshots[part_id] = self._amendments.snapshot(self._scope(state, part_id))
                snapshots.append(state.snapshots[part_id])
            state = state.previous
        return self._amendments.timeline(snapshots[::-1], self._scope(latest, part_id))

    def _has_part(self, state: _State, part_id: str) -> bool:
        try:
            return part_id in self._parts_of(state)
        except Undecided:
            return False

    def _changes(self, state: _State) -> list[Change]:
        if isinstance(state.reports, Undecided):
            raise state.reports
        if not (self._history and state.reports):
            raise Missing("no message has given its status")
        if state.changes is None:
            state.changes = self._history.changes(state.reports)
        return state.changes

    def _changes_for(self, maker: EventMaker, state: _State) -> list[Change]:
        changes = [change for change in self._changes(state) if change.entering in maker.entering]
        return [change for change in changes if change.leaving in maker.leaving or not maker.leaving]

    def _trigger(self, maker: EventMaker, state: _State, part_id: str) -> Any:
        """The message since which an event's condition has held."""
        while state.previous and self._applied(maker, state.previous, part_id):
            state = state.previous
        return state.names["message"]

    def _applied(self, maker: EventMaker, state: _State, part_id: str) -> bool:
        try:
            return self._has_part(state, part_id) and maker.applies(self._scope(state, part_id))
        except Undecided:
            return False


def _why_it_has_no_state(groups: list[list[Update]]) -> str:
    if not groups:
        return "no message tells of it"
    return "it was deleted by a tombstone, which is final" if groups[-1][-1].is_tombstone else "it was deleted"


def _last_tie(groups: list[list[Update]]) -> int:
    return max((index for index, tied in enumerate(groups) if len(tied) > 1), default=0)


def _substance(derivation: Derivation) -> object:
    """As much of a derivation as bears on a bill."""
    events = [(event.name, event.subject, event.time, event.data) for event in derivation.events]
    return events, bool(derivation.waiting)


def _in_words(reasons: dict[str, str]) -> str:
    """The parts' reasons in one text, with the parts that share a reason named together."""
    parts_by_reason: dict[str, list[str]] = {}
    for part_id, reason in reasons.items():
        if reason:
            parts_by_reason.setdefault(reason, []).append(part_id)
    sentences = []
    for reason, part_ids in parts_by_reason.items():
        is_of_the_whole = len(part_ids) == len(reasons) or _WHOLE in part_ids
        sentences.append(reason if is_of_the_whole else f"part {', '.join(part_ids):.100}: {reason}")
    return "; ".join(sentences)
