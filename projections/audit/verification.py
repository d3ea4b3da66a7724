"""Verifying a ledger: its hash chains, its checkpoints, every bill, and the tables and views that come from the log."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import partial

from eventsourcing.persistence import PersistenceError
from msgspec.structs import replace
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from tollbook.domain.billing.bill import RULES_VERSION, BillIssued
from tollbook.domain.events import Event
from tollbook.domain.tariff.pack import TariffPublished
from tollbook.ledger import prefix_tables
from tollbook.ledger.batches import WaitingBatch
from tollbook.ledger.entries import (
    RULES_CHAIN,
    WAITING_CHAIN,
    Entry,
    FeedBody,
    PrefixesStored,
    RulesAdopted,
    UnreadableEntry,
    WaitingResolved,
    Withdrawal,
    prefix_table_chain,
    tariff_chain,
)
from tollbook.ledger.retry import Unavailable, root_cause
from tollbook.ledger.schema.feeds import TABLES as FEED_TABLES
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawn import Withdrawn
from tollbook.projections.audit.bundled_messages import BundledMessagesCheck
from tollbook.projections.audit.chains import Chain, chain_title
from tollbook.projections.audit.checkpoint_check import check_checkpoint
from tollbook.projections.audit.checkpoints import Checkpoint
from tollbook.projections.audit.feed_check import FeedCheck, belongs_in_feed_chain
from tollbook.projections.audit.hash_scan import scan_hashes, withdrawn_from
from tollbook.projections.audit.last_verification import store_last_verification
from tollbook.projections.audit.raw_log import RawEntry, RawLog, TableLog
from tollbook.projections.audit.recomputing import USUAL_METHOD, Method, Recomputed, Recomputer
from tollbook.projections.audit.replay import Publications, Replay
from tollbook.projections.audit.report import (
    CheckedCheckpoint,
    Outcome,
    Problem,
    Unchecked,
    UnprovedBill,
    Verification,
)
from tollbook.projections.audit.rules_record import Adoption, RulesRecord, SignedLengths
from tollbook.projections.audit.schema_check import LogTableFault, require_log_table
from tollbook.projections.audit.summary_check import summary_problems
from tollbook.projections.audit.table_check import TableCheck


def verify(
    ledger: Ledger,
    checkpoints: Sequence[Checkpoint] = (),
    public_key: str | None = None,
    *,
    strict: bool = False,
    method: Method = USUAL_METHOD,
) -> Verification:
    """Verify one snapshot of a ledger, beside any writers, and keep the result for the dashboard.

    With `strict`, a bill that is not proved is a problem, unless a checkpoint that `public_key` signed covers it.
    """
    try:
        with ledger.transaction() as session:
            verification = audit_of(session).run(checkpoints, public_key, strict=strict, method=method)
            verification = _with_summaries_checked(ledger, verification)
    except LogTableFault as error:
        verification = replace(unable(str(error)), outcome="failed", problems=[Problem("removed", str(error))])
    except (SQLAlchemyError, PersistenceError, Unavailable) as error:
        return unable(f"the database failed: {root_cause(error)}")
    if ledger.temporary_copy:
        why = f"the ledger is read-only and in {ledger.temporary_copy.stored_format}, so a migrated copy was checked"
        original = Unchecked("the stored views and tables of account status", why)
        verification = replace(verification, not_checked=[original, *verification.not_checked])
    store_last_verification(ledger, verification)
    return verification


def _with_summaries_checked(ledger: Ledger, verification: Verification) -> Verification:
    """The usage summaries are checked last, since that reads the log through an index which must have proved right."""
    if verification.problems:
        skipped = Unchecked("the usage summaries", "mend the problems first")
        return replace(verification, not_checked=[*verification.not_checked, skipped])
    if problems := list(summary_problems(ledger)):
        return replace(verification, ok=False, outcome="failed", problems=problems)
    return verification


def unable(cause: str) -> Verification:
    """The result of a verification that could not be carried out. It speaks neither for the ledger nor against it."""
    return Verification(
        ok=False,
        outcome="unable",
        at=datetime.now(UTC),
        position=0,
        chains=0,
        entries=0,
        calls=0,
        bills=0,
        problems=[],
        rule_changes=[],
        checkpoints=[],
        not_checked=[Unchecked("everything", cause)],
    )


def audit_of(session: Session) -> "Audit":
    """The audit of the ledger that a transaction sees."""
    require_log_table(session.connection())
    tables = TableCheck(session)
    return Audit(TableLog(session), FeedCheck(tables.session_for(FEED_TABLES)), tables)


class Audit:
    """One verification of a log. Making it checks the hashes, and `run` does the rest, one account at a time.

    A bundle has no `tables` to check.
    """

    def __init__(self, log: RawLog, feeds: FeedCheck | BundledMessagesCheck, tables: TableCheck | None = None) -> None:
        self._log = log
        self._tables = tables
        self._started_at = datetime.now(UTC)
        self.scan = scan_hashes(log)
        self.problems = list(self.scan.breaks)
        #: The chains that are broken or unreadable. None stands for a damaged entry whose chain is not known.
        self._damaged_chains = {problem.chain for problem in self.problems}
        self._passed_checkpoints: list[CheckedCheckpoint] = []
        self._signed_lengths: list[SignedLengths] = []
        self._rules = RulesRecord(self._signed_lengths)
        self._publications = Publications()
        self._feeds = feeds
        self._problems_by_chain: dict[str, list[Problem]] = defaultdict(list)
        self._not_proved: list[UnprovedBill] = []
        self._not_checked: list[Unchecked] = []
        self._call_count = 0
        self._bill_count = 0
        self._older_bill_count = 0

    def run(
        self,
        checkpoints: Sequence[Checkpoint],
        public_key: str | None,
        *,
        whole_ledger: bool = True,
        strict: bool = False,
        method: Method = USUAL_METHOD,
    ) -> Verification:
        """Finish the verification. A log that is not the `whole_ledger` may lack chains that a checkpoint names."""
        chains = self.scan.chains
        for checkpoint in checkpoints:
            self._check_checkpoint(checkpoint, public_key, whole_ledger=whole_ledger)
        if self._tables:
            self.problems += self._tables.check_heads(chains, self._damaged_chains)
        # The rules and the tariffs come first, since the accounts' bills are judged by them.
        in_order = sorted(chains.values(), key=lambda chain: (chain.is_account, chain.name))
        with Recomputer(method, self._rules) as recomputer:
            for chain in in_order:
                if chain.broken:
                    self._skip(chain, "its chain is broken")
                else:
                    self._check_chain(chain, recomputer)
        for chain in in_order:
            self.problems += self._problems_by_chain.get(chain.name, ())
        self.problems += self._rules.check()
        if not self._damaged_chains:
            self.problems += self._feeds.check()
        if self._tables:
            self.problems += self._tables.check_leftovers(chains, saw_every_entry=not self._damaged_chains)
        return self._result(strict=strict)

    def _check_checkpoint(self, checkpoint: Checkpoint, public_key: str | None, *, whole_ledger: bool) -> None:
        checked = check_checkpoint(checkpoint, public_key, self._log, self.scan.chains, whole_ledger=whole_ledger)
        if not isinstance(checked, CheckedCheckpoint):
            self.problems += checked
            return
        self._passed_checkpoints.append(checked)
        lengths = {head.chain: head.length for head in checkpoint.heads}
        self._signed_lengths.append(SignedLengths(checked.signed_at, checked.key_trusted, lengths))

    def _check_chain(self, chain: Chain, recomputer: Recomputer) -> None:
        """Read an intact chain, compare the tables with it, and have an account's bills and status recomputed."""
        problems = self._problems_by_chain[chain.name]
        replay = Replay(chain.name, self._log, self._publications)
        withdrawn = withdrawn_from(self._log, chain)
        if self._tables:
            self._tables.start_chain(withdrawn)
        for raw in self._log.entries_at(chain.positions):
            try:
                entry = self._read_entry(raw, chain, replay, withdrawn)
            except UnreadableEntry as error:
                self._damaged_chains.add(chain.name)
                self._skip(chain, "it has an entry that cannot be read")
                about = f"{chain_title(chain.name)}, entry {raw.sequence}"
                message = f"{about} was forged, or needs a newer Tollbook: {error.cause}"
                problems.append(Problem("unreadable", message, chain.name, raw.sequence, raw.position))
                return
            if isinstance(entry.body, TariffPublished | PrefixesStored):
                recomputer.tariff_entries.append(raw)
        self._call_count += replay.call_count
        tariff_chains = {tariff_chain(logged.issued.bill.tariff) for logged in replay.bills}
        if replay.bills and self._damaged_chains & {RULES_CHAIN, *tariff_chains}:
            self._skip(chain, "its tariff or the record of rules is damaged, which would make honest bills look wrong")
            return
        if self._tables:
            problems += self._tables.check_chain(chain)
        if chain.is_account:
            self._bill_count += len(replay.bills)
            self._older_bill_count += sum(1 for logged in replay.bills if logged.issued.rules_version < RULES_VERSION)
            progress = self._tables.progress_of(chain.name) if self._tables else None
            entries = self._log.entries_at(chain.positions)
            recomputer.submit(replay, entries, progress, partial(self._take_recomputed, chain.name))

    def _read_entry(self, raw: RawEntry, chain: Chain, replay: Replay, withdrawn: Withdrawn) -> Entry:
        """Decode an entry, and show it to everything that needs it."""
        entry = raw.read()
        if raw.aggregate != str(entry.originator_id):
            raise UnreadableEntry("it is filed under another aggregate")
        if not _belongs_in(chain, entry):
            raise UnreadableEntry("it belongs in another chain")
        if isinstance(entry.body, TariffPublished):
            self._bind_prefix_tables(entry.body)
            self._publications.add(entry.body)
        elif isinstance(entry.body, PrefixesStored):
            prefix_tables.content_of(entry.body.digest, [entry])
        elif isinstance(entry.body, RulesAdopted):
            self._rules.adoptions.append(Adoption(raw.sequence, raw.position, entry.body.version))
        elif isinstance(entry.body, BillIssued):
            _require_bases(entry.body)
        replay.add(entry, raw)
        if self._tables:
            self._tables.add(entry, raw.position)
        self._feeds.add(entry, withdrawn)
        return entry

    def _bind_prefix_tables(self, publication: TariffPublished) -> None:
        """Have a version read its prefix tables from this log. Their chains sort before a tariff's, so are checked."""
        for name, table in publication.tariff.prefix_tables.items():
            chain = prefix_table_chain(table.digest)
            if chain not in self.scan.chains or chain in self._damaged_chains:
                raise UnreadableEntry(f"the content of its table {name} is missing or damaged")
            table.read_with(self._prefix_table_content)

    def _prefix_table_content(self, digest: str) -> bytes:
        positions = self.scan.chains[prefix_table_chain(digest)].positions
        return prefix_tables.content_of(digest, [raw.read() for raw in self._log.entries_at(positions)])

    def _take_recomputed(self, account: str, recomputed: Recomputed) -> None:
        self._problems_by_chain[account] += recomputed.problems
        self._not_proved += [replace(bill, covered_by=self._trusted_cover(bill)) for bill in recomputed.not_proved]
        if self._tables and recomputed.status:
            self._problems_by_chain[account] += self._tables.check_status(account, recomputed.status)

    def _trusted_cover(self, bill: UnprovedBill) -> str | None:
        """When the earliest trusted checkpoint that has this bill was signed; or None."""
        covering = (signed for signed in self._signed_lengths if signed.covers(bill.account, bill.sequence))
        return min((signed.signed_at for signed in covering if signed.key_trusted), default=None)

    def _skip(self, chain: Chain, why: str) -> None:
        what = "the bills and the table rows" if chain.is_account else "the content"
        self._not_checked.append(Unchecked(f"{what} of {chain_title(chain.name)}", why))

    def _result(self, *, strict: bool) -> Verification:
        problems = sorted(self.problems, key=lambda problem: problem.kind == "table")  # What a rebuild mends is last.
        uncovered = [bill for bill in self._not_proved if not bill.covered_by]
        if strict:
            problems += [bill.as_problem() for bill in uncovered]
        return Verification(
            ok=not problems,
            outcome=self._outcome(uncovered),
            at=self._started_at,
            position=self.scan.last_position,
            chains=len(self.scan.chains),
            entries=self.scan.entry_count,
            calls=self._call_count,
            bills=self._bill_count,
            problems=problems,
            rule_changes=[bill.as_problem() for bill in self._not_proved],
            checkpoints=self._passed_checkpoints,
            not_proved=self._not_proved,
            not_checked=list(self._all_not_checked()),
        )

    def _outcome(self, uncovered: list[UnprovedBill]) -> Outcome:
        if self.problems:
            return "failed"
        if uncovered:
            return "not_proved"
        return "verified" if self.scan.entry_count else "empty"

    def _all_not_checked(self) -> Iterator[Unchecked]:
        if not self.scan.entry_count:
            yield Unchecked("everything", "the log is empty")
            return
        yield from self._not_checked
        yield from self._feeds.not_checked()
        if self._older_bill_count:
            what = f"the wording and derivations of the bills of older rules versions ({self._older_bill_count:,})"
            yield Unchecked(what, "this release may word them otherwise")
        if self._tables:
            yield from self._tables.not_checked()
        if not any(signed.key_trusted for signed in self._signed_lengths):
            why = "only a --checkpoint, with the --public-key that signed it, shows that"
            yield Unchecked("whether the log was cut short or wholly rewritten", why)


def _belongs_in(chain: Chain, entry: Entry) -> bool:
    """Whether an entry is of the account, the tariff or the rules that its chain records."""
    body = entry.body
    if isinstance(body, RulesAdopted):
        return chain.name == RULES_CHAIN
    if isinstance(body, TariffPublished):
        return chain.name == tariff_chain(body.tariff.id) and body.version == entry.sequence
    if isinstance(body, PrefixesStored):
        return chain.name == prefix_table_chain(body.digest) and entry.sequence == 1
    if isinstance(body, FeedBody):
        return belongs_in_feed_chain(chain.name, entry)
    if isinstance(body, Event):
        return chain.is_account and body.subject in ("", chain.name)
    if isinstance(body, WaitingBatch | WaitingResolved):
        return chain.name == WAITING_CHAIN
    if isinstance(body, Withdrawal):
        sequences = [*body.entries, *(part.batch for part in body.parts)]
        return (chain.is_account or chain.name == WAITING_CHAIN) and all(
            sequence < entry.sequence for sequence in sequences
        )
    return chain.is_account


def _require_bases(issued: BillIssued) -> None:
    line_ids = [line.id for line in (*issued.bill.lines, *issued.bill.receipts)]
    if sorted(line_ids) != sorted(issued.bases):
        raise UnreadableEntry("its lines and their derivations do not pair up")
