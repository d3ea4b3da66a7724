"""Writing and verifying an audit bundle: one account's chain, its tariff's and the record of rules, byte for byte.

It is a JSON Lines file. Its entries keep the log's order, which shows what rules were in force at each bill. The
source messages behind its derived events come last, and their feeds' chains are among the entries.
"""

import heapq
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO, Literal

import msgspec
from msgspec import Struct
from sqlalchemy import select
from sqlalchemy.orm import Session

from tollbook.domain.errors import TollbookError
from tollbook.domain.events import Event
from tollbook.domain.events.accounts import AccountOpened
from tollbook.ledger.entries import RULES_CHAIN, prefix_table_chain, tariff_chain
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.bundled_messages import (
    MESSAGE_LINE_START,
    BundledMessagesCheck,
    MessageLine,
    MessagesToBundle,
)
from tollbook.projections.audit.chains import Chain, chain_title
from tollbook.projections.audit.checkpoint_check import compare_with_heads, why_invalid
from tollbook.projections.audit.checkpoints import Checkpoint, Head
from tollbook.projections.audit.raw_log import RawEntry, RawLog, TableLog
from tollbook.projections.audit.recomputing import USUAL_METHOD, Method
from tollbook.projections.audit.report import Problem, Verification
from tollbook.projections.audit.verification import Audit

MAX_LINE_BYTES = 256_000_000
#: The cover is line 1.
_FIRST_ENTRY_LINE = 2


class BundleHeader(Struct, frozen=True, forbid_unknown_fields=True):
    """A bundle's first line, its *cover*. The `heads` are not signed: they show a file cut short by accident."""

    format: Literal["tollbook-bundle/1"]
    account: str
    heads: list[Head]
    checkpoint: Checkpoint | None


class _EntryLine(Struct, frozen=True, forbid_unknown_fields=True):
    """Any later line: one entry, in the parts that its hash is made from. `entry` is its JSON, as text."""

    topic: str
    aggregate: str
    sequence: int
    hash: str
    entry: str
    attachment: bytes


def write_bundle(ledger: Ledger, account: str, path: Path, checkpoint: Checkpoint | None = None) -> BundleHeader:
    """Write an account's bundle to a new file, and return its cover. A failure leaves no file.

    Of a checkpoint, only the signature and the proofs of this bundle's chains go in.
    """
    if checkpoint and (reason := why_invalid(checkpoint)):
        raise TollbookError(f"the checkpoint {reason}")
    with ledger.transaction() as session:
        ledger.chain_length(account)  # This raises `NotFound` for an unknown account.
        messages = MessagesToBundle(ledger, session, account)
        cover = _cover_for(ledger, account, messages.feed_chains, checkpoint)
        with path.open("xb") as file:
            try:
                file.write(msgspec.json.encode(cover) + b"\n")
                in_log_order = heapq.merge(*(_lines_of_chain(session, head) for head in cover.heads))
                file.writelines(line for _, line in in_log_order)
                file.writelines(msgspec.json.encode(line) + b"\n" for line in messages.lines())
            except BaseException:
                path.unlink()
                raise
    return cover


def _cover_for(ledger: Ledger, account: str, feed_chains: list[str], checkpoint: Checkpoint | None) -> BundleHeader:
    if checkpoint and all(head.chain != account for head in checkpoint.heads):
        raise TollbookError(f"the checkpoint of {checkpoint.signed_at} is from before account {account} began")
    chain_names = [RULES_CHAIN, *_tariff_chains_of(ledger, account), *feed_chains, account]
    heads = []
    for name in chain_names:
        length, last_hash = ledger.head(name)
        if length:
            heads.append(Head(name, length, last_hash))
    excerpt = checkpoint.excerpt(chain_names) if checkpoint else None
    return BundleHeader("tollbook-bundle/1", account, heads, excerpt)


def _tariff_chains_of(ledger: Ledger, account: str) -> list[str]:
    """The chains of every tariff that an opening of the account names, even a voided one, and of its prefix tables."""
    payloads = (entry.body.data for entry in ledger.entries(account, "fact") if isinstance(entry.body, Event))
    chains = set()
    for name in {data.tariff for data in payloads if isinstance(data, AccountOpened)}:
        chains.add(tariff_chain(name))
        versions = ledger.tariff(name)
        for version in versions.published if versions else ():
            chains.update(prefix_table_chain(table.digest) for table in version.tariff.prefix_tables.values())
    return sorted(chains)


def _lines_of_chain(session: Session, head: Head) -> Iterator[tuple[int, bytes]]:
    """One chain's lines, each after its position in the log.

    Each entry is checked, as the index is not trusted to keep another customer's entries out.
    """
    damaged = TollbookError(f"{chain_title(head.chain)} or its index is damaged: see `tollbook verify`")
    positions = session.scalars(select(log_index.c.position).where(log_index.c.chain == head.chain))
    length = 0
    last_hash = ""
    for raw in TableLog(session).entries_at(sorted(positions)):
        length += 1
        if not raw.matches_its_hash or raw.sequence != length or raw.read().chain != head.chain:
            raise damaged
        last_hash = raw.stated_hash
        _, entry_json, attachment = raw.state.split(b"\n", 2)
        line = _EntryLine(raw.topic, raw.aggregate, raw.sequence, raw.stated_hash, entry_json.decode(), attachment)
        yield raw.position, msgspec.json.encode(line) + b"\n"
    if length != head.length or last_hash != head.hash:
        raise damaged


def verify_bundle(
    path: Path,
    checkpoints: Sequence[Checkpoint] = (),
    public_key: str | None = None,
    *,
    strict: bool = False,
    method: Method = USUAL_METHOD,
) -> Verification:
    """Verify a bundle with no database. With a `public_key`, there must be a checkpoint that it signed."""
    with path.open("rb") as file:
        try:
            cover = msgspec.json.decode(file.readline(MAX_LINE_BYTES), type=BundleHeader)
        except (ValueError, RecursionError) as error:
            raise TollbookError(f"{path} is not an audit bundle: {error}") from None
        log = _BundleLog(file)
        audit = Audit(log, BundledMessagesCheck(log.messages()))
        audit.problems += _compare_with_cover(cover, log, audit.scan.chains)
        if cover.checkpoint:
            checkpoints = [cover.checkpoint, *checkpoints]
        if public_key and not checkpoints:
            audit.problems.append(Problem("checkpoint", "the bundle has no checkpoint, so the key vouches for nothing"))
        return audit.run(checkpoints, public_key, whole_ledger=False, strict=strict, method=method)


def _compare_with_cover(cover: BundleHeader, log: RawLog, chains: Mapping[str, Chain]) -> Iterator[Problem]:
    """The ways in which a bundle holds less, or more, than its cover lists."""
    broken_chains = {name for name, chain in chains.items() if chain.broken}  # The scan has reported these.
    heads = [head for head in cover.heads if head.chain not in broken_chains]
    yield from compare_with_heads(heads, log, chains, listed_in="the bundle's cover")

    listed_lengths = {head.chain: head.length for head in cover.heads}
    if cover.account not in listed_lengths:
        yield Problem("removed", f"the bundle's cover lists no chain of {chain_title(cover.account)}")
    for name, chain in chains.items():
        is_another_account = chain.is_account and name != cover.account
        allowed_length = 0 if is_another_account else listed_lengths.get(name, 0)
        if chain.intact_length > allowed_length:
            sequence = allowed_length + 1
            message = f"{chain_title(name)}, entry {sequence} was inserted: the bundle's cover ends before it"
            yield Problem("inserted", message, name, sequence, chain.positions[allowed_length])


class _BundleLog:
    """The lines after a bundle's cover, as a log. A position is a line's number."""

    position_word = "line"

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        #: The byte at which each line starts, and then the file's end.
        self._line_starts = array("q", [file.tell()])
        while line := file.readline(MAX_LINE_BYTES):
            if len(line) == MAX_LINE_BYTES:
                number = len(self._line_starts) + 1
                raise TollbookError(f"{file.name}:{number}: a line is over {MAX_LINE_BYTES:,} bytes")
            self._line_starts.append(file.tell())

    def __iter__(self) -> Iterator[RawEntry]:
        return self.entries_at(self._positions())

    def entries_at(self, positions: Iterable[int]) -> Iterator[RawEntry]:
        for position, text in self._lines_at(positions):
            if text and not text.startswith(MESSAGE_LINE_START):
                yield _entry_from_line(text, position)

    def messages(self) -> Iterator[tuple[int, MessageLine | None]]:
        """The source messages, each after its line's number. One that is malformed is None."""
        for position, text in self._lines_at(self._positions()):
            if text.startswith(MESSAGE_LINE_START):
                try:
                    yield position, msgspec.json.decode(text, type=MessageLine)
                except (ValueError, RecursionError):
                    yield position, None

    def _positions(self) -> range:
        line_count = len(self._line_starts) - 1
        return range(_FIRST_ENTRY_LINE, _FIRST_ENTRY_LINE + line_count)

    def _lines_at(self, positions: Iterable[int]) -> Iterator[tuple[int, bytes]]:
        for position in positions:
            self._file.seek(self._line_starts[position - _FIRST_ENTRY_LINE])
            yield position, self._file.readline().strip()


def _entry_from_line(text: bytes, position: int) -> RawEntry:
    """A line's entry as it was stored. A line that is malformed gives an entry that will fail the hash check."""
    try:
        line = msgspec.json.decode(text, type=_EntryLine)
    except (ValueError, RecursionError):
        return RawEntry(position, aggregate="", sequence=0, topic="not an entry", state=b"")
    state = f"{line.hash}\n{line.entry}\n".encode() + line.attachment
    return RawEntry(position, line.aggregate, line.sequence, line.topic, state)
