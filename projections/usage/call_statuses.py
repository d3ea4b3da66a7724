"""Whether each of an account's stored calls is billed, not yet billed, not billable or in suspense, and why."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Literal, NamedTuple

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import ALWAYS, Call
from tollbook.domain.calendar import Period
from tollbook.domain.rules.usage.call_groups import CallGroup
from tollbook.domain.rules.usage.call_sorting import CallSummarizer
from tollbook.domain.rules.usage.intervals import call_timeline
from tollbook.domain.rules.usage.portions import Disposition
from tollbook.domain.rules.usage.rating import rating_of
from tollbook.ledger.entries import Entry
from tollbook.ledger.store import Ledger
from tollbook.projections.usage.summaries.receipts import CallReceipts, Receipt
from tollbook.projections.usage.two_ratings import CallsRatedTwice, TwoRatings

Status = Literal["billed", "not_yet_billed", "not_billable", "suspense", "duplicate", "rejected"]
#: A record whose seconds are split among statuses is counted under the first of these that it has.
_PRECEDENCE = ("suspense", "not_yet_billed", "billed", "not_billable")


class StatusShare(NamedTuple):
    """The `share` of some calls' seconds that has one status for one reason."""

    status: Status
    reason: str
    share: Fraction


_VOIDED = StatusShare("not_billable", "voided", Fraction(1))
_NOT_OPEN = StatusShare("suspense", "the account is not open under a published tariff", Fraction(1))

# These are plain tuples, since one is made for every call.
#: Where a rating puts a call: its billing period, and its group in that period.
_RatedAs = tuple[Period, CallGroup]
#: What calls with the same statuses have in common: where they are rated now, and where the last bill rated them if it
#: knew of them. For calls that are not rated at all, it is their one status.
StatusKey = tuple[_RatedAs, _RatedAs | None] | StatusShare


class CallStatuses:
    """The statuses of one account's calls.

    Each period is rated twice: by all that is known now, and by what the last bill knew. What both rate is billed.
    """

    def __init__(self, ledger: Ledger, account: str) -> None:
        self._ledger = ledger
        self._ratings = TwoRatings(ledger, account, CallReceipts)
        self.received = self._ratings.received

    def batches(self) -> Iterator[Entry]:
        """The account's batches of calls, in the order of their arrival."""
        history = self._ratings.history
        return self._ledger.batches(history.id, *ALWAYS, history.chain_length)

    def with_service(self, call: Call) -> Call:
        """A call with the id of the service that its number or alias means."""
        now = self._ratings.now
        return now.state.aliases.with_service(call) if now else call

    def key_of(self, call: Call, sequence: int) -> StatusKey:
        """The key to the statuses of a call from the batch at `sequence`. Many calls share one."""
        ratings = self._ratings
        if call.identity in ratings.voided:
            return _VOIDED
        if ratings.now is None:
            return _NOT_OPEN
        period, billed = ratings.periods_of(call, sequence)
        rated_now = period, rating_of(ratings.now, period).sorter.group_of(call)
        if not (ratings.at_last_bill and billed):
            return rated_now, None
        return rated_now, (billed, rating_of(ratings.at_last_bill, billed).sorter.group_of(call))

    def counts(self) -> dict[StatusKey, Receipt]:
        """The records and seconds that have each key, from the periods' summaries."""
        ratings = self._ratings
        voided_calls = ratings.voided_records()
        voided = Receipt(len(voided_calls), sum(call.data.seconds for call in voided_calls))
        counts: dict[StatusKey, Receipt] = {_VOIDED: voided}
        if ratings.now is None:
            counts[_NOT_OPEN] = Receipt(self.received.records - voided.records, self.received.seconds - voided.seconds)
        for period in ratings.periods:
            counts |= self._counts_in(period)
        return {key: count for key, count in counts.items() if count.records}

    def _counts_in(self, period: Period) -> dict[StatusKey, Receipt]:
        """A period's calls that the last bill knew, by their groups now and then, and the rest by their groups now."""
        now, then = self._ratings.now, self._ratings.at_last_bill
        assert now
        tallies = rating_of(now, period).tallies
        counts: dict[StatusKey, Receipt] = {
            ((period, group), None): Receipt(tally.records, tally.seconds) for group, tally in tallies.items()
        }
        for billed in self._ratings.billed_periods(period) if tallies else ():
            assert then
            summarizer = CallsRatedTwice.of(CallSummarizer.of(now, period), CallSummarizer.of(then, billed))
            timelines = partial(call_timeline, now, period), partial(call_timeline, then, billed)
            for (group, billed_group), known in self._ratings.known_to_both(summarizer, *timelines).items():
                counts[(period, group), (billed, billed_group)] = known
                rest = counts[(period, group), None]
                rest.records -= known.records
                rest.seconds -= known.seconds
        return counts

    def shares(self, key: StatusKey) -> list[StatusShare]:
        """How the seconds of the calls with a key divide among statuses. Their records count under the first."""
        if isinstance(key, StatusShare):
            return [key]
        rated_now, rated_at_last_bill = key
        now, at_last_bill = self._ratings.now, self._ratings.at_last_bill
        assert now
        dispositions = _dispositions(now, rated_now)
        billable = _share_rated(dispositions)
        billed = Fraction(0)
        if at_last_bill and rated_at_last_bill:
            billed = min(billable, _share_rated(_dispositions(at_last_bill, rated_at_last_bill)))

        shares = [StatusShare("billed", "", billed), StatusShare("not_yet_billed", "", billable - billed)]
        for disposition in dispositions:
            if disposition.status != "rated":
                shares.append(StatusShare(disposition.status, disposition.reason, disposition.share))
        return sorted((part for part in shares if part.share), key=lambda part: _PRECEDENCE.index(part.status))


def _dispositions(context: BillingContext, rated_as: _RatedAs) -> list[Disposition]:
    period, group = rated_as
    return rating_of(context, period).dispositions[group]


def _share_rated(dispositions: list[Disposition]) -> Fraction:
    return sum((disposition.share for disposition in dispositions if disposition.status == "rated"), Fraction(0))
