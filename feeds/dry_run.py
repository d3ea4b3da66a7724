"""What a feed makes of some messages, with no ledger."""

from collections.abc import Iterable
from typing import Any, Literal

import msgspec

from tollbook.domain.events import codec
from tollbook.feeds.feed import Feed
from tollbook.feeds.outcomes import About, DerivedEvent, Entity, Ignored, Invalid, SourceMessage, Stateless

Status = Literal["applied", "ignored", "waiting", "rejected"]


class Result(msgspec.Struct, frozen=True):
    """What becomes of an entity, or of a message that is about none. `origins` say where its messages are.

    `events` are as JSON holds them, without an identity. An entity that waits may have some.
    """

    entity: str | None
    origins: list[str]
    status: Status
    reason: str = ""
    events: list[dict[str, Any]] = []


def dry_run(feed: Feed, messages: Iterable[tuple[str, SourceMessage]]) -> list[Result]:
    """The results of some messages, each given after its origin: first the entities', then the other messages'."""
    by_entity: dict[Entity, list[tuple[str, SourceMessage]]] = {}
    others = []
    for origin, message in messages:
        outcome = feed.read(message)
        if isinstance(outcome, About):
            for entity in outcome.entities:
                by_entity.setdefault(entity, []).append((origin, message))
        elif isinstance(outcome, Stateless):
            others.append(Result(None, [origin], "applied", events=list(map(_as_json, outcome.events))))
        elif isinstance(outcome, Invalid):
            others.append(Result(None, [origin], "rejected", outcome.reason))
        else:
            others.append(
                Result(None, [origin], "ignored" if isinstance(outcome, Ignored) else "waiting", outcome.reason)
            )
    return [_of_entity(feed, entity, by_entity[entity]) for entity in sorted(by_entity)] + others


def _of_entity(feed: Feed, entity: Entity, messages: list[tuple[str, SourceMessage]]) -> Result:
    derivation = feed.derive(entity, [message for _, message in messages])
    origins = [origin for origin, _ in messages]
    events = list(map(_as_json, derivation.events))
    if derivation.waiting:
        return Result(str(entity), origins, "waiting", derivation.waiting, events)
    if derivation.ignored:
        return Result(str(entity), origins, "ignored", derivation.ignored)
    return Result(str(entity), origins, "applied", events=events)


def _as_json(event: DerivedEvent) -> dict[str, Any]:
    fields = {"type": event.type, "account": event.subject or None, "time": event.time, "data": event.data}
    return msgspec.json.decode(codec.encode(fields), type=dict[str, Any])
