"""Checking a feed beyond its shape: that all it names exists, and that nothing it says is without effect."""

import re
from collections.abc import Collection, Iterator
from zoneinfo import available_timezones

from msgspec import inspect, structs

from tollbook.domain.errors import did_you_mean
from tollbook.domain.events import TYPES, codec
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.feeds.events import type_of_field
from tollbook.feeds.expressions import selector
from tollbook.feeds.model import (
    NO_STATUS,
    Amendments,
    Definition,
    EntityKind,
    EventRule,
    History,
    Kind,
    Reasons,
    Value,
    ValueSpec,
    as_spec,
    statuses_in,
    version_values,
)
from tollbook.feeds.values import Reader, folded

#: The keys that lead to an entry of the feed.
Path = tuple[str, ...]
Problems = Iterator[tuple[Path, str]]

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_-]{0,39}")
_USAGE_TYPES = (UsageRecorded.TYPE, UsageMetered.TYPE)
_MESSAGE_NAMES = frozenset({"message", "key", "tombstone"})
_HISTORY_NAMES = frozenset({"status", "statuses", "since", "change"})
_AMENDMENT_NAMES = frozenset({"original", "amendments"})
_BUILT_IN_NAMES = _MESSAGE_NAMES | _HISTORY_NAMES | _AMENDMENT_NAMES | {"id", "part", "item", "deleted", "trigger"}
#: The types that each option of a value bears on.
_OPTION_TYPES = {
    "scale": ("decimal", "whole"),
    "encoding": ("decimal", "whole"),
    "round": ("whole",),
    "unit": ("date", "time", "version"),
    "format": ("date", "time", "version"),
}


def problems(feed: Definition) -> Problems:
    if feed.timezone is not None and feed.timezone not in (zones := available_timezones() - {"localtime"}):
        yield ("timezone",), f"unknown time zone {feed.timezone!r}{did_you_mean(feed.timezone, zones)}"
        return
    if not feed.entities and not feed.usage:
        yield (), "a feed needs `entities` or `usage`"
    tables_used: set[str] = set()
    message_check = _ValueCheck(feed, {}, tables_used)
    for section, reasons in {"reject": feed.reject, "ignore": feed.ignore, "wait": feed.wait}.items():
        yield from message_check.conditions((section,), reasons, _MESSAGE_NAMES)
    for name, usage in feed.usage.items():
        yield from _KindCheck(("usage", name), usage, feed, tables_used).problems()
    for name, entity in feed.entities.items():
        yield from _KindCheck(("entities", name), entity, feed, tables_used).problems()
    for name, codes in feed.codes.items():
        if name not in tables_used:
            yield ("codes", name), f"no value uses these codes{did_you_mean(name, tables_used)}"
        meanings: dict[str, str] = {}
        for code, meaning in codes.items():
            if meanings.setdefault(folded(code), meaning) != meaning:
                yield ("codes", name, code), "it is also listed in other capitals, with another meaning"


class _ValueCheck:
    """Checks expressions and values, and notes which tables of codes, and which names under `let`, they use."""

    def __init__(self, feed: Definition, let: dict[str, Value], tables_used: set[str]) -> None:
        self.names_used: set[str] = set()
        self._amended_values: Collection[str] = ()
        self._feed = feed
        self._let = let
        self._tables_used = tables_used

    def conditions(self, path: Path, reasons: Reasons, names: frozenset[str]) -> Problems:
        for reason, condition in reasons.items():
            yield from self.expression((*path, reason), condition, names)

    def expression(self, path: Path, text: str | None, names: frozenset[str], through: Path = ()) -> Problems:
        """Check an expression in a place that has some built-in `names`. `through` are the `let`s that led to it."""
        if text is None:
            return
        try:
            compiled = selector(text)
        except ValueError as error:
            if not through:
                yield path, str(error)
            return
        if not through:
            for word in compiled.bare_words:
                yield path, f"write '{word}' to compare with that text, or @.{word} to compare with that field"
            if compiled.negates_too_little:
                yield path, "`!` takes only the first step of a path: write !(a.b)"
            for name, member in sorted(compiled.members):
                if name in _AMENDMENT_NAMES and self._amended_values and member not in self._amended_values:
                    yield path, f"`amendments.values` has no {member!r}{did_you_mean(member, self._amended_values)}"
        self.names_used |= compiled.names
        for name in sorted(compiled.names - names):
            if name in through:
                yield path, f"${name} depends on itself"
            elif name in self._let:
                yield from self.expression(path, as_spec(self._let[name]).read, names, (*through, name))
            elif name in _BUILT_IN_NAMES:
                yield path, f"${name} is not known here"
            elif not through:
                yield path, f"`let` names no ${name}{did_you_mean(name, [*self._let, *names])}"

    def value(
        self, path: Path, value: Value | None, names: frozenset[str], type_name: str | None, *, is_needed: bool = True
    ) -> Problems:
        """Check a value for a place of some type, or of none. A place that `is_needed` cannot be left empty."""
        if value is None:
            return
        spec = as_spec(value)
        yield from self.expression(path, spec.read, names)
        if spec.codes is not None:
            self._tables_used.add(spec.codes)
        faults = list(self._faults(spec, type_name))
        if spec.optional and is_needed:
            faults.append("`optional` has no effect here: this value cannot be left out")
        if not faults and (spec.constant is not None or spec.default is not None):
            try:
                Reader(spec, self._feed, type_name).own_value()
            except ValueError as error:
                faults.append(f"{spec.constant or spec.default!r}: {error}")
        for fault in faults:
            yield path, fault

    def _faults(self, spec: ValueSpec, place_type: str | None) -> Iterator[str]:
        if (spec.read is None) == (spec.constant is None):
            yield "give either `read` or `constant`"
        elif spec.read is None and spec != ValueSpec(constant=spec.constant, type=spec.type):
            yield "a `constant` takes no option but `as`"
        if spec.type and place_type:
            yield f"`as` has no effect: this place is always read as {place_type}"
        for option, types in _OPTION_TYPES.items():
            if getattr(spec, option) is not None and (place_type or spec.type) not in types:
                yield f"`{option}` has no effect unless the value is read as {' or '.join(types[:2])}"
        if spec.codes is not None and spec.codes not in self._feed.codes:
            yield f"there are no `codes.{spec.codes}`{did_you_mean(spec.codes, self._feed.codes)}"
        if spec.unlisted == "keep" and not spec.codes:
            yield "`unlisted` has no effect without `codes`"
        if spec.encoding == "base64" and spec.scale is None:
            yield "a decimal in Base64 needs its column's `scale`"
        if spec.optional and spec.default is not None:
            yield "`optional` has no effect beside `default`"
        if spec.missing and (spec.optional or spec.default is not None):
            yield "`missing` has no effect on a value that may be left out"
        if spec.unit and spec.format:
            yield "`unit` has no effect beside `format`"
        if spec.clock == "local" and spec.unit in (None, "days"):
            yield "`clock` has no effect without a `unit` of seconds or less"
        needs_zone = spec.clock == "local" or spec.unit == "days"
        if needs_zone and (place_type or spec.type) != "date" and not self._feed.timezone:
            yield "this time has no offset, so the feed needs a `timezone`"


class _KindCheck(_ValueCheck):
    """Checks one kind of entity or usage."""

    def __init__(self, path: Path, kind: Kind, feed: Definition, tables_used: set[str]) -> None:
        super().__init__(feed, kind.let, tables_used)
        self._path = path
        self._kind = kind
        self._entity = kind if isinstance(kind, EntityKind) else None
        self._history = self._entity.history if self._entity else None
        self._state_names = _MESSAGE_NAMES | {"id"}
        if self._entity and self._entity.deleted and self._entity.deleted.means != "void":
            self._state_names |= {"deleted"}
        if self._history:
            self._state_names |= _HISTORY_NAMES
        self._part_names = self._state_names | {"part"} if self._entity and self._entity.parts else self._state_names
        self._amendments = self._entity.amendments if self._entity else None
        if self._amendments:
            self._part_names |= _AMENDMENT_NAMES
            self._amended_values = self._amendments.values

    def problems(self) -> Problems:
        path, kind = self._path, self._kind
        for named in [path, *((*path, "events", name) for name in kind.events)]:
            if not _NAME.fullmatch(named[-1]):
                yield named, "a name is up to 40 letters, digits, `_` and `-`"
        without_let = _ValueCheck(self._feed, {}, set())
        yield from without_let.expression((*path, "when"), kind.when, _MESSAGE_NAMES)
        yield from without_let.expression((*path, "select"), kind.select, _MESSAGE_NAMES)
        yield from self.value((*path, "id"), kind.id, _MESSAGE_NAMES, "text")
        yield from self.conditions((*path, "ignore"), kind.ignore, self._part_names)
        yield from self.conditions((*path, "wait"), kind.wait, self._part_names)
        for name, rule in kind.events.items():
            yield from self._event_problems((*path, "events", name), rule)
        if self._entity:
            yield from self._entity_problems(self._entity)
        if self._history:
            yield from self._history_problems((*path, "history"), self._history)
        if self._amendments:
            yield from self._amendment_problems((*path, "amendments"), self._amendments)
        yield from self._let_problems()

    def _let_problems(self) -> Problems:
        unused = self._kind.let.keys() - self.names_used
        for name, value in self._kind.let.items():
            path = (*self._path, "let", name)
            yield from self.value(path, value, _BUILT_IN_NAMES, None, is_needed=False)
            if name in _BUILT_IN_NAMES:
                yield path, f"${name} is built in: choose another name"
            elif name in unused:
                yield path, f"nothing uses ${name}"

    def _entity_problems(self, entity: EntityKind) -> Problems:
        path = self._path
        for value in version_values(entity):
            yield from self.value((*path, "version"), value, _MESSAGE_NAMES, "version")
        if entity.version and not entity.updates:
            yield path, "say whether its `updates` are `whole`, `partial` or `patch`"
        if not entity.version and (entity.deleted or entity.history or entity.amendments):
            yield path, "`deleted`, `history` and `amendments` need a `version`, which orders the messages"
        yield from self.conditions((*path, "warn"), entity.warn, self._part_names)
        if entity.lists and entity.updates in (None, "whole"):
            yield (*path, "lists"), "`lists` has no effect unless `updates` are `partial` or `patch`"
        yield from _ValueCheck(self._feed, {}, set()).conditions((*path, "lists"), entity.lists, frozenset())
        if entity.deleted:
            yield from self.expression((*path, "deleted", "when"), entity.deleted.when, _MESSAGE_NAMES)
        if entity.parts:
            yield from self.value((*path, "parts", "select"), entity.parts.select, self._state_names, None)
            yield from self.value((*path, "parts", "id"), entity.parts.id, self._state_names, "text")

    def _amendment_problems(self, path: Path, amendments: Amendments) -> Problems:
        if not self.names_used & _AMENDMENT_NAMES:
            yield path, "it has no effect: nothing uses $original or $amendments"
        names = self._part_names - _AMENDMENT_NAMES
        for name, value in amendments.values.items():
            yield from self.value((*path, "values", name), value, names, None, is_needed=False)
        yield from self.value((*path, "reported"), amendments.reported, names, "time")
        yield from self.value((*path, "start"), amendments.start, names, "time")

    def _history_problems(self, path: Path, history: History) -> Problems:
        follows_changes = any(rule.entering for rule in self._kind.events.values())
        if not follows_changes and not self.names_used & _HISTORY_NAMES:
            yield path, "it has no effect: no event has `to`, and nothing uses $status"
        if not (history.since or history.reported):
            yield path, "give `since` or `reported`, which tell when a status began"
        if history.earlier and not history.since:
            yield (*path, "earlier"), "past statuses need `since`"
        status = as_spec(history.status)
        if not status.codes or status.unlisted == "keep":
            yield (*path, "status"), "a status needs `codes` that list them all, so that one that is not known waits"
        yield from self.value((*path, "status"), status, _MESSAGE_NAMES, "text")
        yield from self.value((*path, "since"), history.since, _MESSAGE_NAMES, "time")
        yield from self.value((*path, "reported"), history.reported, _MESSAGE_NAMES, "time")
        yield from self.expression((*path, "earlier"), history.earlier, _MESSAGE_NAMES)
        yield from self._unknown_statuses((*path, "unless_last"), [*history.unless_last, *history.unless_last.values()])

    def _unknown_statuses(self, path: Path, statuses: list[str]) -> Problems:
        if not self._history:
            if statuses:
                yield path, "a change of status needs the entity's `history`"
            return
        table = as_spec(self._history.status).codes
        known = set(self._feed.codes.get(table or "", {}).values())
        for status in statuses:
            if known and status not in known:
                yield path, f"no code in `codes.{table}` means {status!r}{did_you_mean(status, known)}"

    def _event_problems(self, path: Path, rule: EventRule) -> Problems:
        names = self._part_names
        yield from self.expression((*path, "each"), rule.each, names)
        if rule.each:
            names |= {"item"}
            if rule.entering or not self._entity:
                yield (*path, "each"), "`each` is for an entity's event that has no `to`"
        yield from self.expression((*path, "when"), rule.when, names)
        if self._entity and not (rule.entering or rule.each):
            names |= {"trigger"}
        yield from self.value((*path, "account"), rule.account, names, "text", is_needed=False)
        yield from self.value((*path, "time"), rule.time, names, "time")
        if rule.leaving and not rule.entering:
            yield (*path, "from"), "`from` needs `to`"
        leaving = [status for status in statuses_in(rule.leaving) if status != NO_STATUS]
        yield from self._unknown_statuses((*path, "from"), leaving)
        yield from self._unknown_statuses((*path, "to"), statuses_in(rule.entering))

        types = TYPES.keys() - {EventVoided.TYPE} if self._entity else _USAGE_TYPES
        if rule.type in types:
            yield from self._data_problems(path, rule, names)
            return
        yield (*path, "type"), f"{self._path[0]} cannot have the event {rule.type!r}{did_you_mean(rule.type, types)}"
        for field, value in rule.data.items():
            yield from self.expression((*path, "data", field), as_spec(value).read, names)
            self._tables_used.add(as_spec(value).codes or "")

    def _data_problems(self, path: Path, rule: EventRule, names: frozenset[str]) -> Problems:
        field_types = codec.field_types(rule.type)
        required = [field.name for field in structs.fields(TYPES[rule.type]) if field.required]
        for name in required:
            if not any(field.partition(".")[0] == name for field in rule.data):
                yield (*path, "data"), f"{rule.type} needs `{name}`"
        for field, value in rule.data.items():
            field_path = (*path, "data", field)
            name, _, entry = field.partition(".")
            field_type = field_types.get(name)
            if field_type is None or (entry and not isinstance(field_type, inspect.DictType)):
                yield field_path, f"{rule.type} has no field {field!r}{did_you_mean(name, field_types)}"
                continue
            type_name = type_of_field(rule.type, field)
            yield from self.value(field_path, value, names, type_name, is_needed=field in required)
            if isinstance(field_type, inspect.LiteralType):
                yield from self._choice_problems(field_path, as_spec(value), list(map(str, field_type.values)))

    def _choice_problems(self, path: Path, spec: ValueSpec, choices: list[str]) -> Problems:
        """Check what a value can come to, for a field that has fixed choices."""
        meanings = {path: spec.constant or spec.default}
        for code, meaning in self._feed.codes.get(spec.codes or "", {}).items():
            meanings["codes", str(spec.codes), code] = meaning
        for place, choice in meanings.items():
            if choice is not None and choice not in choices:
                yield place, f"{choice!r} is not one of {', '.join(choices)}"
