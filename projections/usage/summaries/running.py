"""Answering for an account's usage from a stored summary whose basis still holds, and the batches that came after."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, cached_property
from itertools import chain
from typing import Any, NamedTuple, get_args

from sqlalchemy import bindparam, func, select

from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.billing.summaries import Group, Record, SummarizedRecords, Summarizer, Tally, Terms
from tollbook.domain.events import Identity
from tollbook.domain.routing.names import UsageKey
from tollbook.ledger.batches import Batch, records_in
from tollbook.ledger.entries import Entry, Withdrawal
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawn import Withdrawn
from tollbook.projections.usage.summaries import rows
from tollbook.projections.usage.summaries.receipts import Receipts
from tollbook.projections.usage.summaries.rows import CODE_VERSION, AnyBasis, Basis, SummaryRow
from tollbook.projections.usage.summaries.void_targets import Target, VoidTargets

AnySummarizer = Summarizer[Any, Any, Any, Any]
#: A summary that has passed over this many entries is stored although it has not changed, so that none does so again.
MOST_ENTRIES_PASSED_OVER = 1000
_BATCH_KINDS = {"calls": "usage", "readings": "readings"}

# These are built once, since building a statement takes longer than running it.
_KNOWN_BATCHES = (
    log_index.c.chain == bindparam("account"),
    log_index.c.kind == bindparam("kind"),
    log_index.c.sequence <= bindparam("through"),
)
_LAST_BATCH = select(func.max(log_index.c.sequence)).where(*_KNOWN_BATCHES)
_BATCHES_OF_SPAN = (
    select(log_index.c.sequence)
    .where(*_KNOWN_BATCHES, log_index.c.sequence > bindparam("after"))
    .where(log_index.c.last_call >= bindparam("start"), log_index.c.first_call <= bindparam("end"))
    .order_by(log_index.c.sequence)
)


class SummaryTypes(NamedTuple):
    """The types that a summarizer's basis and its tallies are decoded as."""

    basis: Any
    tallies: Any


@cache
def types_of(kind: type[AnySummarizer]) -> SummaryTypes:
    """Those that a type of summarizer declares, where it or a base of it derives from `Summarizer`."""
    declaring = next(base for base in kind.__mro__ if Summarizer in base.__bases__)
    _record, terms, group, tally = get_args(vars(declaring)["__orig_bases__"][0])
    return SummaryTypes(Basis[kind, terms], list[tuple[group, tally]])  # type: ignore[valid-type]


@dataclass
class Summary:
    """An account's `tallies` under a summarizer, for its batches up to the sequence `through`.

    `terms` has what the summarizer was given for each name that it met.
    """

    summarizer: AnySummarizer
    through: int = 0
    last_batch: int = 0
    terms: dict[UsageKey, Any] = field(default_factory=dict)
    tallies: dict[Any, Any] = field(default_factory=dict)

    def catch_up(
        self,
        ledger: Ledger,
        account: str,
        through: int,
        terms_of: Callable[[UsageKey], Any],
        voided: Collection[Identity],
        withdrawn: Withdrawn,
    ) -> None:
        """Take in the batches up to a later sequence."""
        summarizer = self.summarizer
        kind = _BATCH_KINDS[summarizer.RECORDS]
        span = {"start": int(summarizer.start.timestamp()), "end": int(summarizer.end.timestamp())}
        since = {"account": account, "kind": kind, "after": self.through, "through": through}
        with ledger.transaction() as session:
            sequences = session.scalars(_BATCHES_OF_SPAN, since | span).all()
        standing = [sequence for sequence in sequences if not withdrawn.has_entry(sequence)]
        batches = withdrawn.remainders(ledger.entries_at(account, (kind,), standing))

        def noted_terms_of(key: UsageKey) -> Any:
            if key not in self.terms:
                self.terms[key] = terms_of(key)
            return self.terms[key]

        if isinstance(summarizer, Receipts):
            summarizer.add_batches(self.tallies, batches)
        else:
            records = chain.from_iterable(map(_records_of, batches))
            summarizer.add(self.tallies, summarizer.counted(records, voided), noted_terms_of)
        self.through = through
        self.last_batch = max(sequences, default=self.last_batch)


def _records_of(batch: Entry) -> list[Any]:
    assert isinstance(batch.body, Batch)
    return records_in(batch.body, batch.attachment)


class StoredUsage:
    """The calls and readings of a history that was loaded from a ledger."""

    def __init__(self, ledger: Ledger, history: AccountHistory) -> None:
        self.ledger = ledger
        self.account = history.id
        self.chain_length = history.chain_length
        self._events = history.events
        self._void_targets = VoidTargets(ledger, history.id)
        self.last_batch = cache(self._last_batch)

    def _last_batch(self, kind: str, through: int) -> int:
        """The sequence of the last batch of a kind up to a sequence, or 0."""
        with self.ledger.transaction() as session:
            return session.scalar(_LAST_BATCH, {"account": self.account, "kind": kind, "through": through}) or 0

    @cached_property
    def _withdrawals(self) -> list[Entry]:
        return self.ledger.entries(self.account, "withdrawal", log_index.c.sequence <= self.chain_length)

    def withdrawals_between(self, start: datetime, end: datetime) -> list[Entry]:
        """The withdrawals that may take back records of these times."""
        withdrawals = []
        for entry in self._withdrawals:
            assert isinstance(entry.body, Withdrawal)
            first, last = entry.body.first, entry.body.last
            if first and last and first < end and last >= start:
                withdrawals.append(entry)
        return withdrawals

    @cached_property
    def withdrawn(self) -> Withdrawn:
        return Withdrawn(self._withdrawals)

    def targets(self, kind: str, voided: Collection[Identity]) -> list[Target]:
        """The records of a kind that these voids name, with any that are withdrawn."""
        of_records = set(voided).difference(event.identity for event in self._events) if voided else set()
        return [target for target in self._void_targets.of(of_records, self.chain_length) if target.kind == kind]


@dataclass
class StoredRecords(SummarizedRecords[Record]):
    """The records in the batches of one `kind`. With `arrived_by`, only those up to that sequence of the chain."""

    usage: StoredUsage
    kind: str
    arrived_by: int | None = None

    @property
    def _through(self) -> int:
        usage = self.usage
        return usage.last_batch(self.kind, usage.chain_length if self.arrived_by is None else self.arrived_by)

    def __call__(self, start: datetime, end: datetime) -> Iterator[Record]:
        usage = self.usage
        for batch in usage.ledger.batches(usage.account, start, end, usage.chain_length, self.kind):
            if batch.sequence <= self._through:
                yield from _records_of(batch)

    def targets_of_voids(self, voided: Collection[Identity]) -> list[Record]:
        if not self._through:
            return []
        arrived = (target for target in self.usage.targets(self.kind, voided) if target.sequence <= self._through)
        withdrawn = self.usage.withdrawn
        records: list[Any] = [
            target.record for target in arrived if not withdrawn.has_record(target.sequence, target.line)
        ]
        return records

    def summarize(
        self,
        summarizer: Summarizer[Record, Terms, Group, Tally],
        terms_of: Callable[[UsageKey], Terms],
        voided: Collection[Identity],
    ) -> dict[Group, Tally]:
        through = self._through
        if not through:
            return {}
        ledger, account = self.usage.ledger, self.usage.account
        request = _Request(
            summarizer,
            cache(terms_of),
            self.usage.targets(self.kind, voided),
            self.usage.withdrawals_between(summarizer.start, summarizer.end),
        )
        earlier = rows.stored_rows(ledger, account, subject_of(summarizer))
        grown_from, summary = request.best_start(earlier, through)
        if summary.through >= through:
            return summary.tallies

        is_far_behind = through - summary.through >= MOST_ENTRIES_PASSED_OVER
        last_batch_before = summary.last_batch
        summary.catch_up(ledger, account, through, request.terms_of, voided, Withdrawn(request.withdrawals))
        if is_far_behind or summary.last_batch > last_batch_before:
            rows.store(ledger, request.row_of(account, summary), earlier, grown_from)
        return summary.tallies


def subject_of(summarizer: AnySummarizer) -> str:
    return f"{type(summarizer).__name__} {summarizer.span_name}"


class _Request(NamedTuple):
    """A summary that is asked for: its summarizer, its terms, the records that are voided, and its withdrawals."""

    summarizer: AnySummarizer
    terms_of: Callable[[UsageKey], Any]
    voided: list[Target]
    withdrawals: list[Entry]

    def basis(self, names: Iterable[UsageKey], last_batch: int) -> Basis[AnySummarizer, Any]:
        """The basis that it gives to a summary which has met these names, in the batches up to a sequence."""
        summarizer = self.summarizer
        voided = (target.record for target in self.voided if target.sequence <= last_batch)
        return Basis(
            code=CODE_VERSION,
            kind=type(summarizer).__name__,
            summarizer=summarizer,
            terms=[(name, self.terms_of(name)) for name in sorted(names)],
            voided=sorted({record.identity for record in summarizer.counted(voided, ())}),
            withdrawals=[entry.sequence for entry in self.withdrawals],
        )

    def best_start(self, earlier: list[SummaryRow], through: int) -> tuple[SummaryRow | None, Summary]:
        """The first row that holds and has no batch after `through`, with its summary. Failing that, an empty one."""
        for row in earlier:
            with suppress(*rows.UNREADABLE):
                names = [name for name, _ in rows.unpacked(row.basis, AnyBasis).terms]
                is_in_reach = row.last_batch <= min(row.through, through)
                if is_in_reach and row.digest == self.basis(names, row.last_batch).digest():
                    terms = {name: self.terms_of(name) for name in names}
                    tallies = dict(rows.unpacked(row.tallies, types_of(type(self.summarizer)).tallies))
                    return row, Summary(self.summarizer, row.through, row.last_batch, terms, tallies)
        return None, Summary(self.summarizer)

    def row_of(self, account: str, summary: Summary) -> SummaryRow:
        basis = self.basis(summary.terms, summary.last_batch)
        return SummaryRow(
            account=account,
            subject=subject_of(self.summarizer),
            digest=basis.digest(),
            through=summary.through,
            last_batch=summary.last_batch,
            basis=rows.packed(basis),
            tallies=rows.packed(list(summary.tallies.items())),
        )
