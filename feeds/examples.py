"""A feed's own examples: some messages, and what they must give. They are no part of the feed that is published."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import msgspec

from tollbook.feeds.dry_run import Result, dry_run
from tollbook.feeds.errors import InvalidFeed
from tollbook.feeds.feed import Feed
from tollbook.feeds.loading import converted, file_of, read_document
from tollbook.feeds.model import Words
from tollbook.feeds.outcomes import SourceMessage
from tollbook.formats.yaml_documents import place_of

_decode = msgspec.json.Decoder(float_hook=Decimal).decode


class ExpectedEvent(Words, frozen=True, kw_only=True):
    """An event of some `type`. As much of its `account`, `time` and `data` as is given must be as `feed try` prints."""

    type: str
    account: str | None = None
    time: str | None = None
    data: dict[str, Any] = {}


class Example(Words, frozen=True, kw_only=True):
    """Some `messages`, each as JSON text, and all the `events` that they give, in the order of `feed try`.

    A message with a key is `{"key": ..., "value": ...}`. `waiting`, `ignored` and `rejected` are words that the reason
    must have. Nothing may wait or be rejected unless the example says so.
    """

    messages: Annotated[list[str], msgspec.Meta(min_length=1)]
    events: list[ExpectedEvent] = []
    waiting: str | None = None
    ignored: str | None = None
    rejected: str | None = None


def check_examples(name: str | Path, feed: Feed) -> int:
    """Run the examples in a feed's file, and return how many there are. Raises `InvalidFeed` if any fails."""
    file = file_of(name)
    written = read_document(file).get("examples") or {}
    # The examples stay under their key, so that the path in an error starts with it.
    examples = converted({"examples": written}, dict[str, dict[str, Example]], file)["examples"]
    problems = [
        f"{place_of(title)}: examples.{title}: {fault}" for title in written for fault in _faults(examples[title], feed)
    ]
    if problems:
        raise InvalidFeed(*problems)
    return len(examples)


def _faults(example: Example, feed: Feed) -> Iterator[str]:
    messages = []
    for number, text in enumerate(example.messages, 1):
        try:
            messages.append((f"message {number}", _message(text)))
        except (ValueError, ArithmeticError, RecursionError) as error:
            yield f"message {number} cannot be read: {error}"
            return
    results = dry_run(feed, messages)
    yield from _faults_of_status(example, results)
    events = [event for result in results for event in result.events]
    expected_types = [expected.type for expected in example.events]
    types = [event["type"] for event in events]
    if types != expected_types:
        yield f"expected {', '.join(expected_types) or 'no event'}, got {', '.join(types) or 'none'}"
        return
    for expected, event in zip(example.events, events, strict=True):
        actual_values = event | event["data"]
        for name, value in ({"account": expected.account, "time": expected.time} | expected.data).items():
            actual = _as_yaml_reads(actual_values.get(name))
            if value is not None and actual != value:
                yield f"{expected.type}: expected {name} {value}, got {actual}"


def _faults_of_status(example: Example, results: list[Result]) -> Iterator[str]:
    expected_words = {"waiting": example.waiting, "ignored": example.ignored, "rejected": example.rejected}
    for status, words in expected_words.items():
        reasons = [result.reason for result in results if result.status == status]
        if words is not None and not any(words in reason for reason in reasons):
            yield f"expected {status} with {words!r}, got {'; '.join(reasons) or f'nothing {status}'}"
        elif words is None and reasons and status != "ignored":
            yield f"{status}: {reasons[0]}"


def _message(text: str) -> SourceMessage:
    value = _decode(text)
    if isinstance(value, dict) and value.keys() == {"key", "value"}:
        return SourceMessage(**value)
    return SourceMessage(None, value)


def _as_yaml_reads(value: Any) -> Any:
    """A JSON value with each scalar as text."""
    if isinstance(value, dict):
        return {name: _as_yaml_reads(member) for name, member in value.items()}
    if isinstance(value, list):
        return [_as_yaml_reads(member) for member in value]
    return value if isinstance(value, str) else msgspec.json.encode(value).decode()
