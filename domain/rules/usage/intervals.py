"""Cutting a billing period into the intervals in which all of a service's calls are read the same way."""

from datetime import date, datetime
from typing import NamedTuple

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.rules.usage.call_rounding import CallRounder, CostRounder
from tollbook.domain.rules.usage.deck_prices import deck_contract
from tollbook.domain.rules.usage.numbers import NumberReader
from tollbook.domain.rules.usage.terms import rating_change_days, usage_terms
from tollbook.domain.tariff.decks import DeckOnDay, DeckRate
from tollbook.domain.tariff.prefix_tables import PrefixTable
from tollbook.domain.tariff.usage import USUAL_LONGEST_CALL_HOURS

SECONDS_AN_HOUR = 3600
#: What rounds a call's length and, where the tariff rounds that too, its cost.
_Rounders = tuple[CallRounder, CostRounder | None]


class Interval:
    """A stretch of a period in which all of a service's calls are read the same way.

    Its calls are priced as of `day`, under the deck's rows of `deck_day`. With `before_report`, it ends on its first
    day, at the moment when a factor was reported.
    """

    def __init__(
        self, context: BillingContext, life_id: str, day: date, deck_day: date, before_report: datetime | None
    ) -> None:
        service = context.services.get(life_id)
        self.life_id = life_id
        self.day = day
        self.before_report = before_report
        self.terms = terms = usage_terms(context, service, day)
        self.per_call = terms.per_call if terms else None
        self.numbers = NumberReader(terms.from_numbers if terms else (), context.tariffs, day)
        self.longest_call_seconds = (terms.longest_call_hours if terms else USUAL_LONGEST_CALL_HOURS) * SECONDS_AN_HOUR
        self.length_bounds = context.tariff(day).length_bounds.get(service.product, []) if service else []
        #: Whether the tariff looks at each call by itself, so that a summary of several cannot be rated.
        self.takes_single_calls = bool(self.per_call or self.length_bounds)

        table = _deck_table(context, life_id, day)
        self.deck = DeckOnDay(table, deck_day) if table else None
        self._contract = deck_contract(context, service, day) if service and table else None
        self._zone = context.account.zone
        self.rounders: dict[DeckRate | None, _Rounders] = {}

    def add_rounders(self, row: DeckRate | None) -> _Rounders:
        """The rounders for the calls of a deck's row, or for those that have none."""
        assert self.per_call
        cost_rounder = None
        if self.per_call.round_cost and row and row.price is not None:
            cost_rounder = CostRounder(self.per_call.round_cost, self._contract.rate if self._contract else row.price)
        self.rounders[row] = CallRounder(self.per_call, self._zone, row), cost_rounder
        return self.rounders[row]


class Timeline(NamedTuple):
    """A service's `intervals` in order, and the timestamps at which the second and later ones start."""

    intervals: list[Interval]
    boundaries: list[float]


def timeline_of(context: BillingContext, name: str, period: Period) -> Timeline:
    """The intervals of a service id. Where it was used again, each life takes over from the one before."""
    dated_intervals = _intervals_of(context, name, period)
    for life in context.state.lives.of(name):
        if life.since and life.start < period.end:
            since = life.since.timestamp()
            of_this_life = _intervals_of(context, life.id, period)
            dated_intervals = [(start, interval) for start, interval in dated_intervals if start < since]
            # Of the intervals that are moved up to one start, a call finds the last.
            dated_intervals += [(max(start, since), interval) for start, interval in of_this_life]
    starts = [start for start, _ in dated_intervals]
    return Timeline([interval for _, interval in dated_intervals], starts[1:])


def _intervals_of(context: BillingContext, life_id: str, period: Period) -> list[tuple[float, Interval]]:
    """Cut the period at each midnight when the rating or a deck's rows may change, and at factor reports.

    Each interval comes with the timestamp of its start.
    """
    service = context.services.get(life_id)
    days = rating_change_days(context, service, period)
    dated_intervals = []
    for day, next_day in zip(days, [*days[1:], period.end], strict=True):
        start = context.account.midnight(day).timestamp()
        reports = context.factor_reports(service, day) if service else []
        for reported_at in sorted({report.time for report in reports if report.time.timestamp() > start}):
            dated_intervals.append((start, Interval(context, life_id, day, day, before_report=reported_at)))
            start = reported_at.timestamp()
        dated_intervals.append((start, Interval(context, life_id, day, day, before_report=None)))

        # These keep `day`, so that the calls of a row that has not changed stay in one group.
        table = _deck_table(context, life_id, day)
        for deck_day in table.change_days if table else ():
            if day < deck_day < next_day:
                start = context.account.midnight(deck_day).timestamp()
                dated_intervals.append((start, Interval(context, life_id, day, deck_day, before_report=None)))
    return dated_intervals


def _deck_table(context: BillingContext, life_id: str, day: date) -> PrefixTable | None:
    terms = usage_terms(context, context.services.get(life_id), day)
    return context.tariff(day).prefix_tables[terms.deck.file] if terms and terms.deck else None
