"""Feeds: a YAML file that says what another system's messages mean, and the pure function from them to events.

    feed = load("tmf")
    feed.read(message)               # ignored, invalid, waiting, usage, or about some entities
    feed.derive(entity, messages)    # the events that the entity should have, whatever the messages' order

`model.py` is the language. `expressions.py` selects from a message, and `values.py` and `converters.py` type what it
selects. `versions.py` folds an entity's messages into its states, `history.py` follows its status through them and
`amendments.py` its other values, and `entities.py` has `events.py` make the events.
"""

from tollbook.feeds.errors import InvalidFeed
from tollbook.feeds.feed import Feed, from_content
from tollbook.feeds.loading import bundled, load
from tollbook.feeds.outcomes import (
    About,
    Derivation,
    DerivedEvent,
    Entity,
    Ignored,
    Invalid,
    Outcome,
    SourceMessage,
    Stateless,
    Waiting,
)

__all__ = [
    "About",
    "Derivation",
    "DerivedEvent",
    "Entity",
    "Feed",
    "Ignored",
    "Invalid",
    "InvalidFeed",
    "Outcome",
    "SourceMessage",
    "Stateless",
    "Waiting",
    "bundled",
    "from_content",
    "load",
]
