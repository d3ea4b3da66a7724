"""Which events about money count: one of each type for each id, and none dated before the cut-over."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

from tollbook.domain.events import AnyEvent, Event, EventData
from tollbook.domain.events.effective import only

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState

D = TypeVar("D", bound=EventData)


def single_event(
    kind: type[D], events: list[AnyEvent], state: AccountState, *, before_cut_over: bool = False
) -> Event[D] | None:
    """The earliest event of a type that counts. Any other waits. With `before_cut_over`, an older one may count."""
    counted = None
    for event in only(kind, events):
        if counted:
            hold_repeat(event, state)
        elif before_cut_over or counts_after_cut_over(event, state):
            counted = event
    return counted


def counts_after_cut_over(event: AnyEvent, state: AccountState) -> bool:
    """Whether an event is dated on or after the account's opening. If it is not, it waits."""
    if state.account.day(event) >= state.account.opened_on:
        return True
    hold(event, "it is dated before the account's opening, so it belongs in the opening balance", state)
    return False


def hold_repeat(event: AnyEvent, state: AccountState) -> None:
    """Put in suspense an event that repeats the type and id of an earlier one."""
    hold(event, "its id is used by an earlier event: void one, or send it under its own id", state)


def hold(event: AnyEvent, reason: str, state: AccountState) -> None:
    """Put one event in suspense, under the name of its aggregate."""
    about = f"{event.data.AGGREGATE} {event.data.aggregate_id or event.subject}"
    state.wait(about, f"{event.type}: {reason}", event)
