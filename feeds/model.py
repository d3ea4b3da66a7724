"""The language of feeds. A ledger stores a feed in these words, so they may be added to and never changed."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

#: A JMESPath expression, which may use the `$names` that its place has.
Expression = str
#: Conditions, each under the reason that is shown where it holds.
Reasons = dict[str, Expression]
Type = Literal["text", "whole", "decimal", "flag", "date", "time"]
Unit = Literal["days", "seconds", "milliseconds", "microseconds", "nanoseconds"]
#: The status before an entity's first.
NO_STATUS = "none"


class Words(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, kw_only=True):
    """A part of a feed. Defaults are left out when it is stored, so a new optional field changes no old feed."""


class ValueSpec(Words, frozen=True, kw_only=True):
    """A value with the rules for reading it, such as `{read: paid_ms, unit: milliseconds}`.

    It is what the expression `read` selects, or a `constant`. One that is null or empty is missing, and makes its
    entity wait, unless it is `optional` or has a `default`; `missing` words the reason. Its type is that of the place
    where it goes, or else `as`.

    - `codes` names the table that translates it. A code that is not there waits, unless `unlisted` is `keep`.
    - `scale` is the decimal places of a number that is sent without its point. With `encoding: base64` its digits are
      in two's complement, and a number that a schema has already resolved is taken as it is. `encoding: digits` says
      that text such as "1234" in a Debezium row is not Base64.
    - `round` makes a whole number of a fraction.
    - `unit` is what a date or time that is a number counts since 1970. With `clock: local` it counts on the wall clock
      of the feed's time zone, as a database's column without a zone does.
    - `format` is the `strptime` pattern of a date or time that is not in ISO 8601.
    """

    read: Expression | None = None
    constant: str | None = None
    default: str | None = None
    optional: bool = False
    missing: str | None = None
    type: Type | None = field(default=None, name="as")
    codes: str | None = None
    unlisted: Literal["wait", "keep"] = "wait"
    scale: Annotated[int, Meta(ge=0, le=38)] | None = None
    encoding: Literal["base64", "digits"] | None = None
    round: Literal["up", "down", "nearest"] | None = None
    unit: Unit | None = None
    clock: Literal["utc", "local"] = "utc"
    format: str | None = None


#: An expression by itself stands for `{read: expression}`.
Value = ValueSpec | Expression


class EventRule(Words, frozen=True, kw_only=True):
    """An event of some `type` that exists `when` a condition holds, with its `time`, its `data` and its `account`.

    Without an account it is routed. A field of `data` such as `attributes.speed` sets one entry of a mapping.
    With `to`, there is one event for each change to one of those statuses, and with `from` only from one of those.
    With `each`, there is one for each `$item` of the list that it selects.
    """

    type: str
    when: Expression | None = None
    leaving: list[str] | str | None = field(default=None, name="from")
    entering: list[str] | str | None = field(default=None, name="to")
    each: Expression | None = None
    account: Value | None = None
    time: Value
    data: dict[str, Value] = {}


class Kind(Words, frozen=True, kw_only=True):
    """A kind of thing that messages tell of. By itself this is usage, in which each message stands alone.

    A message is of this kind `when` a condition holds and `select` finds something: an object, or a list with one for
    each thing. The rest is read from that object: its `id`, the values that `let` names, the reasons to `ignore` it or
    to make it `wait`, and its `events`.
    """

    when: Expression | None = None
    select: Expression | None = None
    id: Value
    let: dict[str, Value] = {}
    ignore: Reasons = {}
    wait: Reasons = {}
    events: Annotated[dict[str, EventRule], Meta(min_length=1)]


class Deletion(Words, frozen=True, kw_only=True):
    """A message deletes its entity `when` a condition holds.

    That `means` one of: `void`, it never existed; `keep`, its events stand; `wait`, they stand and suspense asks.
    """

    when: Expression
    means: Literal["void", "keep", "wait"]


class Parts(Words, frozen=True, kw_only=True):
    """The parts of an entity, such as an order's items: those that `select` lists, each known by its `id`."""

    select: Value
    id: Value


class History(Words, frozen=True, kw_only=True):
    """How to follow an entity's `status` from message to message.

    A status holds `since` the time that its messages state, of which the latest corrects the others; or else from when
    it was first `reported`. `earlier` selects a list of past statuses, from which `status` and `since` are read too.
    `unless_last: {closed: paused}` makes a `closed` that another status follows count as `paused`.
    """

    status: Value
    since: Value | None = None
    reported: Value | None = None
    earlier: Expression | None = None
    unless_last: dict[str, str] = {}


class Amendments(Words, frozen=True, kw_only=True):
    """The `values` of an entity that may change from a date on, such as an order's due date.

    A new value is an amendment, as of when it is `reported`. But it corrects the value before it if it comes within
    `correction_hours` of that one, or no later than so long after the entity's `start`.
    """

    values: Annotated[dict[str, Value], Meta(min_length=1)]
    reported: Value
    start: Value | None = None
    correction_hours: Annotated[int, Meta(ge=0, le=100_000)] = 0


class EntityKind(Kind, frozen=True, kw_only=True):
    """A kind of thing whose state is made of all its messages, in the order of their `version`.

    A version is a number or a time, or a list of which the later ones settle ties. `updates` are `whole`, where the
    latest message is the state; `partial`, where a field that is left out or null keeps its value; or `patch`, where
    null clears it. An update replaces a list, unless `lists` gives, under the list's name, the key of its items.

    `deleted` tells a delete. With `parts`, each part has the events. `history` gives the changes of status, and
    `amendments` those of other values. Where a reason to `warn` holds, it has all its events and is in suspense too.
    """

    version: list[Value] | Value | None = None
    updates: Literal["whole", "partial", "patch"] | None = None
    lists: dict[str, Expression] = {}
    deleted: Deletion | None = None
    parts: Parts | None = None
    history: History | None = None
    amendments: Amendments | None = None
    warn: Reasons = {}


class Definition(Words, frozen=True, kw_only=True):
    """A feed, named by its `id`: the `entities` and the `usage` that a system's messages tell of.

    `timezone` is that of times without an offset. `codes` are tables from the system's codes to the ledger's, matched
    without regard to case or to spaces around them. `reject`, `ignore` and `wait` are tried on each message first.
    """

    id: Annotated[str, Meta(pattern=r"^[a-z0-9][a-z0-9_-]*\Z", max_length=40)]
    title: str = ""
    timezone: str | None = None
    codes: dict[str, dict[str, str]] = {}
    reject: Reasons = {}
    ignore: Reasons = {}
    wait: Reasons = {}
    entities: dict[str, EntityKind] = {}
    usage: dict[str, Kind] = {}


def as_spec(value: Value) -> ValueSpec:
    return ValueSpec(read=value) if isinstance(value, str) else value


def version_values(kind: EntityKind) -> list[Value]:
    if kind.version is None:
        return []
    return kind.version if isinstance(kind.version, list) else [kind.version]


def statuses_in(written: list[str] | str | None) -> list[str]:
    """The statuses that a `from` or a `to` names."""
    return [written] if isinstance(written, str) else written or []
