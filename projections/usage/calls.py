"""The individual calls behind a bill's line, each with where it came from."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from tollbook.domain.billing.charges import key_in_name
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import Call
from tollbook.domain.errors import NotFound
from tollbook.domain.rules.usage.call_groups import FACT_FIELDS, CallGroup
from tollbook.domain.rules.usage.call_rounding import CostRounder
from tollbook.domain.rules.usage.call_sorting import SortedCall
from tollbook.domain.rules.usage.prepaid import DRAWDOWN_ELEMENT
from tollbook.domain.rules.usage.rating import Rating, rating_of
from tollbook.domain.rules.usage.terms import required_usage_terms
from tollbook.domain.tariff.conditions import format_value
from tollbook.domain.tariff.decks import price_in
from tollbook.ledger.batches import with_origins
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.as_of import history_known_at
from tollbook.projections.bills.bill_tables import issued_line
from tollbook.projections.usage.summaries import with_summaries

_UNROUNDED_PLACES = 6
#: The parts of the list of a line's calls. Those that were withdrawn come last.
_STANDING, _WITHDRAWN = 0, 1


class CallRow(Struct, frozen=True, kw_only=True):
    """A usage record. `facts` are its other fields, and `origin` is the file and line, or topic and offset.

    Behind a line, `status` is `billed`; where the line adjusts another, it is `added`, `removed` or `unchanged`.
    `billed_seconds` is the call's time on that line, where the tariff rounds calls one by one. Under a deck,
    `called_prefix`, `destination` and `rate` are those of the call's row, and `cost` is its own.
    """

    source: str
    id: str
    time: datetime
    service: str
    seconds: int
    calls: int
    calling: str | None
    called: str | None
    facts: str
    billed_seconds: int | None = None
    status: str
    reason: str = ""
    origin: str
    called_prefix: str | None = None
    destination: str | None = None
    rate: Decimal | None = None
    cost: Decimal | None = None


class CallPlace(NamedTuple):
    """Where a call is among those behind a line: in which `part` of the list, in which batch, and at which index."""

    part: int = _STANDING
    sequence: int = 0
    line: int = 0


def call_row(call: Call, origin: str, status: str, reason: str = "") -> CallRow:
    record = call.data
    facts = {name: value for name in FACT_FIELDS if (value := getattr(record, name))}
    facts |= record.attributes or {}
    pairs = [f"{name}={format_value(tuple(value) if type(value) is list else value)}" for name, value in facts.items()]
    return CallRow(
        source=call.source,
        id=call.id,
        time=call.time,
        service=record.service,
        seconds=record.seconds,
        calls=record.calls,
        calling=record.calling,
        called=record.called,
        facts=" ".join(pairs),
        status=status,
        reason=reason,
        origin=origin,
    )


def calls_behind(ledger: Ledger, line: str) -> Iterator[CallRow]:
    """The calls that a line charges for, as its bill knew them, in the order of their arrival. They are streamed."""
    return (row for _, row in placed_calls_behind(ledger, line, CallPlace()))


def placed_calls_behind(ledger: Ledger, line: str, since: CallPlace) -> Iterator[tuple[CallPlace, CallRow]]:
    """Those calls from a place on, each with its own place."""
    rated = _RatedLine(ledger, line)
    adjusted = _RatedLine(ledger, rated.adjusts) if rated.adjusts else None
    if not (rated.has_calls or (adjusted and adjusted.has_calls)):
        raise NotFound(f"line {line} is not rated from calls: `tollbook explain {line}` shows what it comes from")
    placed = _rows(ledger, rated, adjusted, since)
    if adjusted:
        placed = chain(placed, _withdrawn_rows(ledger, adjusted, rated.context.history.chain_length, since))
    return placed


class _RatedLine:
    """A line of an issued bill, with its period rated again from what that bill knew."""

    def __init__(self, ledger: Ledger, line_id: str) -> None:
        issued, line = issued_line(ledger, line_id)
        bill = issued.bill
        basis = issued.bases[line_id]
        self.adjusts = line.adjusts
        history = with_summaries(ledger, history_known_at(ledger, bill.account, bill.number))
        self.context = BillingContext(history, bill.date, basis.day)
        self.period = self.context.account.cycle.period_of(basis.day)
        rating = rating_of(self.context, self.period)
        self._sorter = rating.sorter
        self._element = line.element

        charged = rating.charged_calls.get(basis.key)
        self._prices_time = charged is not None and not charged.by_the_call
        #: The groups of calls on the line, each with the rate periods whose time it prices.
        self._rate_periods_by_group = charged.rate_periods_by_group if charged else {}
        if line.element == DRAWDOWN_ELEMENT:
            # A prepaid balance pays for all of its service's calls, and prices no time itself.
            self._rate_periods_by_group = {group: set() for group in _charged_groups(rating, basis.key)}

    @property
    def has_calls(self) -> bool:
        return bool(self._rate_periods_by_group)

    def with_service(self, call: Call) -> Call:
        """A call with the id of the service that its number or alias meant to the line's bill."""
        return self.context.state.aliases.with_service(call)

    def charged(self, call: Call, sequence: int) -> SortedCall | None:
        """A call as the line's bill sorted it, or None if the line does not charge for it.

        `sequence` is the place of the call's batch in the account's chain, which says whether the bill knew of it.
        """
        if sequence > self.context.history.chain_length or call.identity in self.context.events.voided:
            return None
        sorted_call = self._sorter.sort(call)
        return sorted_call if sorted_call.group in self._rate_periods_by_group else None

    def with_rating(self, row: CallRow, charged: SortedCall) -> CallRow:
        """A call's row, with what the line made of that call by itself."""
        group = charged.group
        if group.row:
            row = replace(row, called_prefix=charged.prefix, destination=group.row.destination)
        if not (charged.billed_seconds and self._prices_time):
            return row
        seconds = sum(charged.billed_seconds[rate_period] for rate_period in self._rate_periods_by_group[group])
        row = replace(row, billed_seconds=seconds)
        return self._with_deck_price(row, charged) if group.row else row

    def _with_deck_price(self, row: CallRow, charged: SortedCall) -> CallRow:
        """A call's row with its rate and its cost, where it is the deck that prices this line."""
        group, name = charged.group, self._element or ""
        service = self.context.services[group.service]
        per_call = required_usage_terms(self.context, service, group.day).per_call
        element = self.context.product(service, group.day).charges[name]
        if not (group.row and row.billed_seconds and per_call and per_call.deck and per_call.deck.file == element.rate):
            return row
        contract = self.context.contract_price(service, name, group.day)
        rate = contract.rate if contract else price_in(group.row.rate, name)
        cost = None
        if rounding := per_call.round_cost:
            lengths = [row.billed_seconds]
            if charged.billed_seconds and not per_call.has_one_rate_a_row:
                lengths = [charged.billed_seconds[rate_period] for rate_period in self._rate_periods_by_group[group]]
            cost = Decimal(CostRounder(rounding, rate).total_cost(lengths)).scaleb(-rounding.places)
        elif element.costs_usage_times_rate:
            # The line adds up exact costs, of which some never end in decimals.
            cost = round(rate * row.billed_seconds / 60, _UNROUNDED_PLACES)
        return replace(row, rate=rate, cost=cost)


def _charged_groups(rating: Rating, drawdown_name: str) -> Iterator[CallGroup]:
    """The groups of calls that are behind any charge, on the service whose prepaid balance is drawn down."""
    _prepaid, service, _period = key_in_name(drawdown_name)
    for charged in rating.charged_calls.values():
        yield from (group for group in charged.rate_periods_by_group if group.service == service)


def _rows(
    ledger: Ledger, line: _RatedLine, adjusted: _RatedLine | None, since: CallPlace
) -> Iterator[tuple[CallPlace, CallRow]]:
    """The calls on a line and, if it adjusts an earlier line, those that were on that one."""
    history = line.context.history
    start = line.context.instant(line.period.start)
    end = line.context.instant(line.period.end)
    sequences, withdrawn = ledger.find_batches(history.id, "usage", start, end, history.chain_length)
    ahead = [sequence for sequence in sequences if (_STANDING, sequence) >= (since.part, since.sequence)]
    for batch in withdrawn.remainders(ledger.entries_at(history.id, ("usage",), ahead)):
        for index, (call, origin) in enumerate(with_origins(batch.attachment)):
            place = CallPlace(_STANDING, batch.sequence, index)
            if place < since or not start <= call.time < end:
                continue
            if row := _row_of(call, origin, batch.sequence, line, adjusted):
                yield place, row


def _row_of(call: Call, origin: str, sequence: int, line: _RatedLine, adjusted: _RatedLine | None) -> CallRow | None:
    """A call's row, or None where it is on neither line."""
    charged = line.charged(call, sequence)
    was_charged = adjusted.charged(call, sequence) if adjusted else None
    if charged:
        status = "billed"
        if adjusted:
            status = "unchanged" if was_charged else "added"
        return line.with_rating(call_row(line.with_service(call), origin, status), charged)
    if adjusted and was_charged:
        reason = "voided" if call.identity in line.context.events.voided else "rated otherwise"
        return call_row(adjusted.with_service(call), origin, "removed", reason)
    return None


def _withdrawn_rows(
    ledger: Ledger, adjusted: _RatedLine, chain_length: int, since: CallPlace
) -> Iterator[tuple[CallPlace, CallRow]]:
    """The calls that were on an earlier line, and were withdrawn by the time that the chain had this length."""
    history = adjusted.context.history
    start = adjusted.context.instant(adjusted.period.start)
    end = adjusted.context.instant(adjusted.period.end)
    sequences, withdrawn_then = ledger.find_batches(history.id, "usage", start, end, history.chain_length)
    withdrawn = ledger.withdrawn(history.id, chain_length)
    ahead = [sequence for sequence in sequences if (_WITHDRAWN, sequence) >= (since.part, since.sequence)]
    affected = [sequence for sequence in ahead if withdrawn.has_entry(sequence) or withdrawn.has_part_of(sequence)]
    for batch in ledger.entries_at(history.id, ("usage",), affected):
        for index, (call, origin) in enumerate(with_origins(batch.attachment)):
            place = CallPlace(_WITHDRAWN, batch.sequence, index)
            if place < since or not start <= call.time < end:
                continue
            was_withdrawn_then = withdrawn_then.has_record(batch.sequence, index)
            was_withdrawn_since = withdrawn.has_record(batch.sequence, index) and not was_withdrawn_then
            if was_withdrawn_since and adjusted.charged(call, batch.sequence):
                yield place, call_row(adjusted.with_service(call), origin, "removed", "withdrawn")
