"""Computing an account's bills again, from its chain and its tariff's alone, and comparing them with those issued."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from tollbook.domain.billing.bill import RULES_VERSION, BillIssued
from tollbook.domain.billing.history import AccountHistory, Call
from tollbook.domain.drafting.bills import drafts
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.money import total
from tollbook.domain.tariff.pack import TariffVersions
from tollbook.ledger.batches import UsageBatch, unpack
from tollbook.ledger.entries import Entry
from tollbook.projections.audit.chains import chain_title
from tollbook.projections.audit.raw_log import RawLog
from tollbook.projections.audit.report import Fault, Problem

#: Given a version and a tariff's id, this gives the tariff as it stood when that version was its latest.
TariffLookup = Callable[[int, str], TariffVersions | None]
_MAX_CACHED_CALLS = 250_000
_SUMMARY_FIELDS = ("date", "due_date", "previous_balance", "payments", "total", "amount_due")
_time_of = attrgetter("time")


class LoggedBill(NamedTuple):
    """An issued bill, with its sequence in the account's chain and its position in the log."""

    sequence: int
    position: int
    issued: BillIssued


class _LoggedBatch(NamedTuple):
    sequence: int
    position: int
    usage: UsageBatch


class Replay:
    """One account's events and bills, gathered from its chain so that the bills can be computed again.

    Calls stay in the log until they are needed. Every bill reads them again, so as many as fit are cached.
    """

    def __init__(self, account: str, log: RawLog, tariffs: TariffLookup) -> None:
        self.account = account
        self.bills: list[LoggedBill] = []
        self.chain_length = 0
        self.call_count = 0
        self._log = log
        self._tariffs = tariffs
        self._events_by_sequence: dict[int, AnyEvent] = {}
        self._batches: list[_LoggedBatch] = []
        #: The calls of some batches, in order of time, by the batch's position.
        self._cached_calls: dict[int, list[Call]] = {}
        self._room_in_cache = _MAX_CACHED_CALLS

    def add(self, entry: Entry, position: int) -> None:
        """Take in the chain's next entry."""
        self.chain_length = entry.sequence
        if isinstance(entry.body, Event):
            self._events_by_sequence[entry.sequence] = entry.body
        elif isinstance(entry.body, UsageBatch):
            self._batches.append(_LoggedBatch(entry.sequence, position, entry.body))
            self.call_count += entry.body.records
        elif isinstance(entry.body, BillIssued):
            self.bills.append(LoggedBill(entry.sequence, position, entry.body))

    def history(self, chain_length: int, tariff_version: int, earlier_bills: list[BillIssued]) -> AccountHistory:
        """The account's history when its chain had this length, and its tariff this version."""
        events = [event for sequence, event in self._events_by_sequence.items() if sequence <= chain_length]
        calls = partial(self._calls_between, chain_length)
        tariffs = partial(self._tariffs, tariff_version)
        return AccountHistory(self.account, events, calls, tariffs, chain_length).after(*earlier_bills)

    def _calls_between(self, chain_length: int, start: datetime, end: datetime) -> Iterator[Call]:
        """At least the calls from `start` up to `end`. A batch that is not cached gives all of its calls."""
        positions = [
            batch.position
            for batch in self._batches
            if batch.sequence <= chain_length and batch.usage.first <= end and batch.usage.last >= start
        ]
        cached_batches = [self._cached_calls[position] for position in positions if position in self._cached_calls]
        uncached_positions = [position for position in positions if position not in self._cached_calls]
        for calls in cached_batches:
            yield from calls[bisect_left(calls, start, key=_time_of) : bisect_left(calls, end, key=_time_of)]
        for raw in self._log.entries_at(uncached_positions):
            calls = unpack(raw.read().attachment)
            if len(calls) <= self._room_in_cache:
                self._room_in_cache -= len(calls)
                self._cached_calls[raw.position] = sorted(calls, key=_time_of)
            yield from calls

    def check_bills(self) -> Iterator[Problem]:
        """A problem for each bill that the log does not give.

        Each is computed in full, from the start of the account, with what the bill says that it knew.
        """
        earlier_bills: list[BillIssued] = []
        for bill in self.bills:
            problem = self._check_bill(bill, earlier_bills)
            if problem:
                yield problem
            earlier_bills.append(bill.issued)

    def _check_bill(self, logged: LoggedBill, earlier_bills: list[BillIssued]) -> Problem | None:
        issued = logged.issued

        def problem(kind: Fault, message: str) -> Problem:
            return Problem(kind, message, self.account, logged.sequence, logged.position)

        about = f"{chain_title(self.account)}, bill {issued.bill.number}"
        impossibility = _why_impossible(logged, previous=earlier_bills[-1] if earlier_bills else None)
        if impossibility:
            return problem("bill", f"{about}: {impossibility}")
        same_rules = issued.rules_version == RULES_VERSION
        difference = self._difference_from_log(issued, earlier_bills, compare_wording=same_rules)
        if not difference:
            return None
        if same_rules:
            return problem("bill", f"{about}: {difference}")
        versions = f"was issued under rules version {issued.rules_version}, and this is {RULES_VERSION}"
        return problem("rules", f"{about} {versions}: {difference}")

    def _difference_from_log(
        self, issued: BillIssued, earlier_bills: list[BillIssued], *, compare_wording: bool
    ) -> str | None:
        """Compute a bill again, and describe the first way in which the issued one differs, if it does."""
        history = self.history(issued.log_position, issued.tariff_version, earlier_bills)
        try:
            recomputed = next(drafts(history, issued.bill.date), None)
        except Exception as error:  # One account that cannot be computed must not hide the others' results.
            return f"it cannot be computed: {error!r}"
        if recomputed is None:
            return f"the log gives no bill dated {issued.bill.date}"
        if recomputed == issued:
            return None
        difference = _difference_in_lines(issued, recomputed) or _difference_in_summary(issued, recomputed)
        if not difference and compare_wording:
            return "its amounts are right, but not its wording, derivations or versions"
        return difference


def _difference_in_lines(issued: BillIssued, recomputed: BillIssued) -> str | None:
    """The first line that has the wrong amount, or that only one of the two bills has."""
    issued_lines = {billed.key: billed.line for billed in issued.billed_lines}
    recomputed_lines = {billed.key: billed.line for billed in recomputed.billed_lines}
    for key, line in issued_lines.items():
        counterpart = recomputed_lines.get(key)
        if counterpart is None or counterpart.amount != line.amount:
            right_amount = counterpart.amount if counterpart else 0
            return f"line {line.id} ({line.description}) is {line.amount}; the log gives {right_amount}"
    for key, line in recomputed_lines.items():
        if key not in issued_lines:
            return f"it lacks a line of {line.amount} ({line.description})"
    return None


def _difference_in_summary(issued: BillIssued, recomputed: BillIssued) -> str | None:
    """The first of a bill's dates and sums that is wrong."""
    for name in _SUMMARY_FIELDS:
        stated = getattr(issued.bill, name)
        computed = getattr(recomputed.bill, name)
        if stated != computed:
            return f"its {name} is {stated}; the log gives {computed}"
    return None


def _why_impossible(logged: LoggedBill, previous: BillIssued | None) -> str | None:
    """Why no version of the rules could have issued this bill after the `previous` one; or None."""
    issued = logged.issued
    bill = issued.bill
    if issued.rules_version < 1:
        return f"it cannot have been issued under rules version {issued.rules_version}"
    least_chain_length = previous.log_position if previous else 1
    if not least_chain_length <= issued.log_position < logged.sequence:
        return f"it cannot have been computed at entry {issued.log_position}"
    sum_of_lines = total(line.amount for line in bill.lines)
    if bill.total != sum_of_lines:
        return f"its total is {bill.total}; its lines come to {sum_of_lines}"
    if bill.amount_due != bill.previous_balance - bill.payments + bill.total:
        return f"its amount due of {bill.amount_due} does not follow from its balance, payments and total"
    if previous and bill.previous_balance != previous.bill.amount_due:
        return f"its previous balance is {bill.previous_balance}; the bill before came to {previous.bill.amount_due}"
    return None
