"""Cutting a billing period into the intervals in which all of a service's calls are read the same way."""

from datetime import date, datetime
from decimal import Decimal
from functools import partial
from zoneinfo import ZoneInfo

from msgspec import Struct
from msgspec.structs import replace

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.routing.names import UsageKey
from tollbook.domain.rules.meters.timelines import Dated, Timeline, timeline_of
from tollbook.domain.rules.usage.call_rounding import CallRounder, CostRounder
from tollbook.domain.rules.usage.deck_prices import deck_contract
from tollbook.domain.rules.usage.numbers import NumberReader, needs_numbering
from tollbook.domain.rules.usage.terms import rating_change_days, usage_terms
from tollbook.domain.tariff.decks import DeckOnDay, DeckRate
from tollbook.domain.tariff.numbering import numbering_table_on
from tollbook.domain.tariff.prefix_tables import PrefixTable
from tollbook.domain.tariff.usage import USUAL_LONGEST_CALL_HOURS, NumberFact, PerCall

SECONDS_AN_HOUR = 3600
#: What rounds a call's length and, where the tariff rounds that too, its cost.
_Rounders = tuple[CallRounder, CostRounder | None]


class IntervalTerms(Struct, frozen=True, omit_defaults=True):
    """All that decides how a service's calls are grouped and rounded, for a stretch of a period.

    Its calls are priced as of `day`, under the deck's rows of `deck_day`. With `before_report`, it ends on its first
    day, at the moment when a factor was reported. `fields` names those of a record that count, and is None where the
    service carries no calls. A `contract_rate` stands for the rate of every row of a deck that has one a row.
    """

    life_id: str
    day: date
    deck_day: date
    before_report: datetime | None
    zone: str
    length_bounds: list[int]
    fields: tuple[str, ...] | None = None
    from_numbers: tuple[NumberFact, ...] = ()
    numbering: PrefixTable | None = None
    longest_call_hours: int = USUAL_LONGEST_CALL_HOURS
    per_call: PerCall | None = None
    deck: PrefixTable | None = None
    contract_rate: Decimal | None = None


CallTimeline = Timeline[IntervalTerms]


class Interval:
    """An interval's `terms`, made ready to be applied to call after call."""

    def __init__(self, terms: IntervalTerms) -> None:
        self.terms = terms
        self.per_call = terms.per_call
        self.numbers = NumberReader(terms.from_numbers, terms.numbering)
        self.longest_call_seconds = terms.longest_call_hours * SECONDS_AN_HOUR
        self.length_bounds = terms.length_bounds
        #: Whether the tariff looks at each call by itself, so that a summary of several cannot be rated.
        self.takes_single_calls = bool(self.per_call or self.length_bounds)
        self.deck = DeckOnDay(terms.deck, terms.deck_day) if terms.deck else None
        #: Whether each call's cost is rounded, at a price that is not known until the calls are classified.
        self.counts_lengths = bool(self.per_call and self.per_call.round_cost and not self.per_call.has_one_rate_a_row)
        self._rounders: dict[DeckRate | None, _Rounders] = {}

    def rounders(self, row: DeckRate | None) -> _Rounders:
        """The rounders for the calls of a deck's row, or for those that have none."""
        return self._rounders.get(row) or self._add_rounders(row)

    def _add_rounders(self, row: DeckRate | None) -> _Rounders:
        assert self.per_call
        cost_rounder = None
        if self.per_call.round_cost and not self.counts_lengths and row and row.is_priced:
            price = Decimal(row.rate) if self.terms.contract_rate is None else self.terms.contract_rate
            cost_rounder = CostRounder(self.per_call.round_cost, price)
        rounders = self._rounders[row] = CallRounder(self.per_call, ZoneInfo(self.terms.zone), row), cost_rounder
        return rounders


def call_timeline(context: BillingContext, period: Period, key: UsageKey) -> CallTimeline:
    """All that decides the groups of the calls that go by one name."""
    return timeline_of(context, key, period, partial(_intervals_of, context, period))


def _intervals_of(context: BillingContext, period: Period, life_id: str) -> Dated[IntervalTerms]:
    """Cut the period at each midnight when the rating or a deck's rows may change, and at factor reports."""
    service = context.services.get(life_id)
    days = rating_change_days(context, service, period)
    dated = {}
    for day, next_day in zip(days, [*days[1:], period.end], strict=True):
        start = context.account.midnight(day).timestamp()
        whole = _terms_on(context, life_id, day)
        reports = context.factor_reports(service, day) if service else []
        for reported_at in sorted({report.time for report in reports if report.time.timestamp() > start}):
            dated[start] = replace(whole, before_report=reported_at)
            start = reported_at.timestamp()
        dated[start] = whole

        # These keep `day`, so that the calls of a row that has not changed stay in one group.
        for deck_day in whole.deck.change_days if whole.deck else ():
            if day < deck_day < next_day:
                dated[context.account.midnight(deck_day).timestamp()] = replace(whole, deck_day=deck_day)
    return dated


def _terms_on(context: BillingContext, life_id: str, day: date) -> IntervalTerms:
    service = context.services.get(life_id)
    tariff = context.tariff(day)
    length_bounds = tariff.length_bounds.get(service.product, []) if service else []
    without_calls = IntervalTerms(life_id, day, day, None, context.account.zone.key, length_bounds)
    terms = usage_terms(context, service, day)
    if not (service and terms):
        return without_calls
    contract = deck_contract(context, service, day) if terms.deck and not terms.deck.rates else None
    return replace(
        without_calls,
        fields=tuple(terms.fields),
        from_numbers=terms.from_numbers,
        numbering=numbering_table_on(context.tariffs, day) if needs_numbering(terms.from_numbers) else None,
        longest_call_hours=terms.longest_call_hours,
        per_call=terms.per_call,
        deck=tariff.prefix_tables[terms.deck.file] if terms.deck else None,
        contract_rate=contract.rate if contract else None,
    )
