"""An audit bundle: one account's chain and its tariff's, byte for byte, in one JSON Lines file."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, Literal

import msgspec
from msgspec import Struct
from sqlalchemy import select

from tollbook.domain.errors import TollbookError
from tollbook.domain.events import Event
from tollbook.domain.events.accounts import AccountOpened
from tollbook.ledger.entries import tariff_chain
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.chains import title
from tollbook.projections.audit.checkpoints import Checkpoint, Head, departures, flaw
from tollbook.projections.audit.log import Stored, TableLog
from tollbook.projections.audit.report import Problem, Verification
from tollbook.projections.audit.verifying import Audit

MAX_LINE_BYTES = 256_000_000


class BundleHeader(Struct, frozen=True, forbid_unknown_fields=True):
    """A bundle's first line. Its `heads` are not signed: they show a file that was cut short by accident."""

    format: Literal["tollbook-bundle/1"]
    account: str
    heads: list[Head]
    checkpoint: Checkpoint | None


class _Line(Struct, frozen=True, forbid_unknown_fields=True):
    topic: str
    aggregate: str
    sequence: int
    hash: str
    entry: str
    attachment: bytes


def write_bundle(ledger: Ledger, account: str, path: Path, checkpoint: Checkpoint | None = None) -> BundleHeader:
    """Of a checkpoint, only the signature and the proofs of this bundle's chains go in."""
    if checkpoint and (wrong := flaw(checkpoint)):
        raise TollbookError(f"the checkpoint {wrong}")
    with ledger.transaction() as session:
        ledger.chain_length(account)
        if checkpoint and all(head.chain != account for head in checkpoint.heads):
            raise TollbookError(f"the checkpoint of {checkpoint.signed_at} is from before account {account} began")
        facts = (entry.body.data for entry in ledger.entries(account, "fact") if isinstance(entry.body, Event))
        tariffs = sorted({tariff_chain(data.tariff) for data in facts if isinstance(data, AccountOpened)})
        heads = [Head(name, *end) for name in (*tariffs, account) if (end := ledger.head(name))[0]]
        cover = BundleHeader(
            "tollbook-bundle/1", account, heads, checkpoint and checkpoint.excerpt({*tariffs, account})
        )
        with path.open("xb") as file:
            try:
                file.write(msgspec.json.encode(cover) + b"\n")
                for head in heads:
                    positions = session.scalars(select(log_index.c.position).where(log_index.c.chain == head.chain))
                    file.writelines(_lines(head, TableLog(session).at(sorted(positions))))
            except BaseException:
                path.unlink()
                raise
    return cover


def _lines(head: Head, rows: Iterable[Stored]) -> Iterator[bytes]:
    """The index is not trusted to keep another customer's entries out."""
    damaged = TollbookError(f"{title(head.chain)} or its index is damaged: see `tollbook verify`")
    sequence, seal = 0, ""
    for sequence, row in enumerate(rows, 1):
        if not row.sound or row.sequence != sequence or row.read().chain != head.chain:
            raise damaged
        seal, (_, header, attachment) = row.seal, row.state.split(b"\n", 2)
        yield msgspec.json.encode(_Line(row.topic, row.aggregate, sequence, seal, header.decode(), attachment)) + b"\n"
    if (sequence, seal) != (head.length, head.hash):
        raise damaged


class _FileLog:
    """The lines after a bundle's cover. A position is a line's number."""

    unit = "line"

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._offsets = file, array("q", [file.tell()])
        while line := file.readline(MAX_LINE_BYTES):
            if len(line) == MAX_LINE_BYTES:
                raise TollbookError(f"{file.name}:{len(self._offsets) + 1}: a line is over {MAX_LINE_BYTES:,} bytes")
            self._offsets.append(file.tell())

    def __iter__(self) -> Iterator[Stored]:
        return self.at(range(2, len(self._offsets) + 1))

    def at(self, positions: Iterable[int]) -> Iterator[Stored]:
        for position in positions:
            self._file.seek(self._offsets[position - 2])
            if not (raw := self._file.readline().strip()):
                continue
            try:
                line = msgspec.json.decode(raw, type=_Line)
            except (ValueError, RecursionError):
                yield Stored(position, "", 0, "not an entry", b"")
            else:
                state = f"{line.hash}\n{line.entry}\n".encode() + line.attachment
                yield Stored(position, line.aggregate, line.sequence, line.topic, state)


def verify_bundle(path: Path, checkpoints: Sequence[Checkpoint] = (), public_key: str | None = None) -> Verification:
    """Check a bundle with no database. With a `public_key`, there must be a checkpoint that it signed."""
    with path.open("rb") as file:
        try:
            cover = msgspec.json.decode(file.readline(MAX_LINE_BYTES), type=BundleHeader)
        except (ValueError, RecursionError) as error:
            raise TollbookError(f"{path} is not an audit bundle: {error}") from None
        log = _FileLog(file)
        audit = Audit(log)
        chains, listed = audit.scan.chains, {head.chain: head.length for head in cover.heads}
        intact = [head for head in cover.heads if not (head.chain in chains and chains[head.chain].broken)]
        audit.problems += departures(intact, log, chains, "the bundle's cover")
        if cover.account not in listed:
            audit.problems.append(Problem("removed", f"the bundle's cover lists no chain of {title(cover.account)}"))
        for name, chain in chains.items():
            length = listed.get(name, 0) if name == cover.account or not chain.is_account else 0
            if chain.length > length:
                message = f"{title(name)}, entry {length + 1} was inserted: the bundle's cover ends before it"
                audit.problems.append(Problem("inserted", message, name, length + 1, chain.positions[length]))
        signed = [*filter(None, [cover.checkpoint]), *checkpoints]
        if public_key and not signed:
            audit.problems.append(Problem("checkpoint", "the bundle has no checkpoint, so the key vouches for nothing"))
        return audit.run(signed, public_key, whole=False)
