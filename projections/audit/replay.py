"""Computing an account's bills again, from its chain and its tariff's alone."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from operator import attrgetter

from tollbook.domain.billing.bill import RULES_VERSION, BillIssued, Line
from tollbook.domain.billing.history import AccountHistory, Call
from tollbook.domain.drafting.bills import drafts
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.money import total
from tollbook.domain.tariff.pack import TariffVersions
from tollbook.ledger.batches import UsageBatch, unpack
from tollbook.ledger.entries import Entry
from tollbook.projections.audit.chains import title
from tollbook.projections.audit.log import Log
from tollbook.projections.audit.report import Problem

#: A tariff's versions as they were when there were so many.
Tariffs = Callable[[int, str], TariffVersions | None]
_KEPT_CALLS = 250_000
_time = attrgetter("time")
_FACE = ("date", "due_date", "previous_balance", "payments", "total", "amount_due")


class Replay:
    """One account's facts and bills. Every bill reads the calls again, so as many as there is room for are kept."""

    def __init__(self, account: str, log: Log, tariffs: Tariffs) -> None:
        self.account, self._log, self._tariffs = account, log, tariffs
        self.bills: list[tuple[int, int, BillIssued]] = []
        self.length = self.calls = 0
        self._facts: list[tuple[int, AnyEvent]] = []
        self._batches: list[tuple[int, int, UsageBatch]] = []
        self._kept: dict[int, list[Call]] = {}
        self._room = _KEPT_CALLS

    def add(self, entry: Entry, position: int) -> None:
        self.length = entry.sequence
        if isinstance(entry.body, Event):
            self._facts.append((entry.sequence, entry.body))
        elif isinstance(entry.body, UsageBatch):
            self._batches.append((entry.sequence, position, entry.body))
            self.calls += entry.body.records
        elif isinstance(entry.body, BillIssued):
            self.bills.append((entry.sequence, position, entry.body))

    def history(self, log_position: int, tariff_version: int, earlier: list[BillIssued]) -> AccountHistory:
        return AccountHistory(
            self.account,
            [event for sequence, event in self._facts if sequence <= log_position],
            partial(self._calls, log_position),
            partial(self._tariffs, tariff_version),
            log_position,
        ).after(*earlier)

    def _calls(self, through: int, start: datetime, end: datetime) -> Iterator[Call]:
        wanted = [at for n, at, batch in self._batches if n <= through and batch.first <= end and batch.last >= start]
        unread = [at for at in wanted if at not in self._kept]
        for held in [self._kept[at] for at in wanted if at in self._kept]:
            yield from held[bisect_left(held, start, key=_time) : bisect_left(held, end, key=_time)]
        for row in self._log.at(unread):
            calls = unpack(row.read().attachment)
            if len(calls) <= self._room:
                self._room -= len(calls)
                self._kept[row.position] = sorted(calls, key=_time)
            yield from calls

    def check_bills(self) -> Iterator[Problem]:
        """Each bill is computed in full, from the start of the account, with what it says it knew."""
        earlier: list[BillIssued] = []
        for sequence, position, issued in self.bills:
            ours = issued.rules_version == RULES_VERSION
            fault = _impossible(issued, sequence, earlier)
            if difference := fault or self._difference(issued, earlier, wording=ours):
                about = f"{title(self.account)}, bill {issued.bill.number}"
                if ours or fault:
                    yield Problem("bill", f"{about}: {difference}", self.account, sequence, position)
                else:
                    versions = f"was issued under rules version {issued.rules_version}, and this is {RULES_VERSION}"
                    yield Problem("rules", f"{about} {versions}: {difference}", self.account, sequence, position)
            earlier.append(issued)

    def _difference(self, issued: BillIssued, earlier: list[BillIssued], *, wording: bool) -> str | None:
        history = self.history(issued.log_position, issued.tariff_version, earlier)
        try:
            again = next(drafts(history, issued.bill.date), None)
        except Exception as error:  # One account that cannot be computed must not hide the others' results.
            return f"it cannot be computed: {error!r}"
        if again is None:
            return f"the log gives no bill dated {issued.bill.date}"
        if again == issued:
            return None
        said, due = _lines(issued), _lines(again)
        for key in {**said, **due}:
            old, new = said.get(key), due.get(key)
            if old and not (new and new.amount == old.amount):
                return f"line {old.id} ({old.description}) is {old.amount}; the log gives {new.amount if new else 0}"
            if new and not old:
                return f"it lacks a line of {new.amount} ({new.description})"
        for name in _FACE:
            if (stated := getattr(issued.bill, name)) != (computed := getattr(again.bill, name)):
                return f"its {name} is {stated}; the log gives {computed}"
        return "its amounts are right, but not its wording, derivations or versions" if wording else None


def _lines(issued: BillIssued) -> dict[str, Line]:
    return {each.key: each.line for each in issued.billed_lines}


def _impossible(issued: BillIssued, sequence: int, earlier: list[BillIssued]) -> str | None:
    """What no version of the rules could have issued."""
    bill, last = issued.bill, earlier[-1] if earlier else None
    if issued.rules_version < 1:
        return f"it cannot have been issued under rules version {issued.rules_version}"
    if not (last.log_position if last else 1) <= issued.log_position < sequence:
        return f"it cannot have been computed at entry {issued.log_position}"
    if bill.total != (lines := total(line.amount for line in bill.lines)):
        return f"its total is {bill.total}; its lines come to {lines}"
    if bill.amount_due != bill.previous_balance - bill.payments + bill.total:
        return f"its amount due of {bill.amount_due} does not follow from its balance, payments and total"
    if last and bill.previous_balance != last.bill.amount_due:
        return f"its previous balance is {bill.previous_balance}; the bill before came to {last.bill.amount_due}"
    return None
