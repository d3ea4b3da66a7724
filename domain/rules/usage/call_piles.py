"""The fast way to tally calls: divide them into piles that must share a group, and total each pile by column.

It is fast because it takes each step for many calls at once, in a comprehension or in `map`, and makes few calls of
our own functions. It decides no group itself: `CallSorter` sorts the first call of each pile, and takes any call that
is out of the ordinary. A property test holds the result to that of `CallSorter.add` alone.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import islice, repeat
from typing import TYPE_CHECKING, TypeVar

from tollbook.domain.billing.history import Call
from tollbook.domain.rules.usage.call_groups import CallGroup, FactPairs, Tally, record_fields, tally_of
from tollbook.domain.rules.usage.intervals import Interval
from tollbook.domain.tariff.decks import DeckRate
from tollbook.domain.telephone_numbers import e164_digits

if TYPE_CHECKING:
    from tollbook.domain.rules.usage.call_sorting import CallSorter

Key = TypeVar("Key", bound=Hashable)
#: How many calls are held at once. Under a deck, more make larger piles.
_CALLS_AT_ONCE = 60_000
#: Fewer calls than this are sooner sorted one by one.
_SMALLEST_PILE = 4


class CallPiler:
    """Adds calls to `tallies`, as a sorter's `add` would."""

    def __init__(self, sorter: "CallSorter", tallies: dict[CallGroup, Tally]) -> None:
        self._sorter = sorter
        self._tallies = tallies

    def add(self, calls: Iterable[Call]) -> None:
        unread = iter(calls)
        while chunk := list(islice(unread, _CALLS_AT_ONCE)):
            for pile in _by_fields(chunk):
                if len(pile) < _SMALLEST_PILE:
                    self._sorter.add(self._tallies, pile)
                    continue
                intervals, boundaries = self._sorter.intervals_of(pile[0].data)
                indexes = [bisect_right(boundaries, call.time.timestamp()) for call in pile] if boundaries else [0]
                for index, in_interval in _piles(pile, indexes).items():
                    self._add_in_interval(intervals[index], in_interval)

    def _add_in_interval(self, interval: Interval, calls: list[Call]) -> None:
        """Add calls that have the same fields and fall in one interval."""
        longest = interval.longest_call_seconds
        takes_summaries = not interval.takes_single_calls
        ordinary, empty, unusual = [], [], []
        for call in calls:
            record = call.data
            if not record.seconds:
                empty.append(call)
            elif record.seconds <= longest and not record.attributes and (takes_summaries or record.calls == 1):
                ordinary.append(call)
            else:
                unusual.append(call)
        self._sorter.add(self._tallies, unusual)
        if empty:
            self._count(empty)
        for pile in _by_length_and_number_facts(interval, ordinary):
            if interval.per_call:
                for row, in_row in _by_deck_row(interval, pile).items():
                    self._round_and_count(interval, row, in_row)
            else:
                self._count(pile)

    def _round_and_count(self, interval: Interval, row: DeckRate | None, calls: list[Call]) -> None:
        """Add calls that are rounded one by one, and differ in nothing but their times and lengths."""
        if len(calls) < _SMALLEST_PILE:
            self._sorter.add(self._tallies, calls)
            return
        rounder, cost_rounder = interval.rounders(row)
        for rate_period, pile in _piles(calls, rounder.sole_rate_periods(calls)).items():
            if rate_period is None:
                self._sorter.add(self._tallies, pile)
                continue
            billed_seconds = rounder.round_up([call.data.seconds for call in pile])
            tally = self._count(pile)
            tally.billed_seconds[rate_period] += sum(billed_seconds)
            if cost_rounder:
                tally.cost += cost_rounder.total_cost(billed_seconds)
            elif interval.counts_lengths:
                tally.count_lengths(rate_period, billed_seconds)

    def _count(self, pile: list[Call]) -> Tally:
        """Add the records, calls and seconds of a pile to the tally of its group, and return that."""
        tally = tally_of(self._tallies, self._sorter.group_of(pile[0]))
        tally.records += len(pile)
        tally.calls += sum([call.data.calls for call in pile])
        tally.seconds += sum([call.data.seconds for call in pile])
        return tally


def _piles(calls: list[Call], keys: list[Key]) -> dict[Key, list[Call]]:
    """Some calls by their keys. There is a key for each call, or one for all."""
    if keys and keys.count(keys[0]) == len(keys):
        return {keys[0]: calls}
    piles = defaultdict(list)
    for key, call in zip(keys, calls, strict=True):
        piles[key].append(call)
    return piles


def _by_fields(calls: list[Call]) -> Iterator[list[Call]]:
    """Piles of the calls that go by one service or number, and whose records state the same facts."""
    for pile in _piles(calls, list(map(record_fields, [call.data for call in calls]))).values():
        if pile[0].data.service:
            yield pile
        else:
            yield from _piles(pile, [call.data.calling for call in pile]).values()


def _by_length_and_number_facts(interval: Interval, calls: list[Call]) -> Iterator[list[Call]]:
    if not calls:
        return
    bounds = interval.length_bounds
    bands = list(map(bisect_left, repeat(bounds), [call.data.seconds for call in calls])) if bounds else [0]
    for pile in _piles(calls, bands).values():
        facts: list[FactPairs] = [()]
        if interval.numbers.has_facts:
            facts = interval.numbers.facts_of_each([call.data for call in pile])
        yield from _piles(pile, facts).values()


def _by_deck_row(interval: Interval, calls: list[Call]) -> dict[DeckRate | None, list[Call]]:
    if interval.deck is None:
        return {None: calls}
    numbers = [e164_digits(call.data.called or "") or "" for call in calls]
    return _piles(calls, interval.deck.rates_of_each(numbers))
