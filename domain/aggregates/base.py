"""The shape that all of an account's aggregates share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, Self

from tollbook.domain.events import AnyEvent

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState


class Aggregate(ABC):
    """Something with an id whose state follows from its own stream of events. Only its own methods change it.

    `KIND` is what its events name as their aggregate. While it folds, it may consult the account's `state`: the
    tariff, and the aggregates that were folded before it. It reports there any event that it cannot apply.
    """

    KIND: ClassVar[str]
    id: str

    @classmethod
    def fold(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        """The aggregate after all of its events, or None where they cannot begin one."""
        aggregate = cls.begin(name, events, state)
        if aggregate:
            aggregate.apply(events, state)
        return aggregate

    @classmethod
    @abstractmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        """The aggregate as its opening event makes it. Where that is missing, the events wait and this is None."""

    @abstractmethod
    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        """Take in the rest of its events, which are in order of effective time."""

    @property
    def about(self) -> str:
        """How a note names it, such as `order ASR-7`."""
        return f"{self.KIND} {self.id}"
