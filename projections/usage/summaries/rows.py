"""Reading and writing the rows of `usage_summaries`."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import msgspec
import zstandard
from sqlalchemy import Connection, bindparam, select
from sqlalchemy.exc import SQLAlchemyError

from tollbook.domain.events import Identity
from tollbook.domain.events.fields import Number
from tollbook.domain.routing.names import UsageKey
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.usage_summaries import usage_summaries
from tollbook.ledger.store import Ledger

T = TypeVar("T")
Summarizer = TypeVar("Summarizer")
Terms = TypeVar("Terms")
#: What decoding a damaged row may raise.
UNREADABLE = msgspec.MsgspecError, zstandard.ZstdError, TypeError
#: Readers with different contexts, such as the last bill's and the next one's, each need a row of a subject.
_MOST_ROWS_OF_A_SUBJECT = 4
_LONGEST_WAIT_MILLISECONDS = 1000
_ROWS = (
    select(usage_summaries)
    .where(usage_summaries.c.account == bindparam("account"), usage_summaries.c.subject == bindparam("subject"))
    .order_by(usage_summaries.c.through.desc())
)
#: The only values that need a hook are the kinds of `Number`, which are decimals.
_encode = msgspec.json.Encoder(enc_hook=Decimal).encode
log = logging.getLogger("tollbook.summaries")


def code_version(package: Path) -> str:
    """A digest of the source of every layer that a summary passes through, so that no one has to raise a number.

    It must be the same in every installation of a release, since `verify` passes over the rows of other code.
    """
    digest = sha256()
    for folder in ("domain", "ledger", "projections/usage"):
        for file in sorted((package / folder).rglob("[!.]*.py"), key=Path.as_posix):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


#: It is taken as the code loads, since an upgrade may replace the files under a running process.
CODE_VERSION = code_version(Path(__file__).parents[3])


class Basis(msgspec.Struct, Generic[Summarizer, Terms], frozen=True):
    """All that a summary is computed from, but for the batches.

    `kind` names the type of the `summarizer`. `terms` has what that was given for each name that it met. `voided` and
    `withdrawals`, by their sequences, are those that bear on its span.
    """

    code: str
    kind: str
    summarizer: Summarizer
    terms: list[tuple[UsageKey, Terms]] = []
    voided: list[Identity] = []
    withdrawals: list[int] = []

    def digest(self) -> str:
        return sha256(_encode(self)).hexdigest()


#: A basis of any kind, with the parts that depend on its kind left as they are stored.
AnyBasis = Basis[msgspec.Raw, msgspec.Raw]


class SummaryRow(NamedTuple):
    """A row of `usage_summaries`."""

    account: str
    subject: str
    digest: str
    through: int
    last_batch: int
    basis: bytes
    tallies: bytes


def packed(value: object) -> bytes:
    """A value as a row holds it. The checksum lets a damaged one count as missing."""
    return zstandard.ZstdCompressor(level=1, write_checksum=True).compress(_encode(value))


def unpacked(stored: bytes, as_type: type[T]) -> T:
    """The value that `packed` wrote. It is read as a stream, since a damaged header may claim any size."""
    stream = zstandard.ZstdDecompressor().decompressobj()
    content = stream.decompress(stored)
    if not stream.eof:
        raise zstandard.ZstdError("it ends before its checksum")
    return msgspec.json.decode(content, type=as_type, dec_hook=_read_number)


def _read_number(kind: type[Number], digits: object) -> Number:
    return kind.read(digits)


def stored_rows(ledger: Ledger, account: str, subject: str) -> list[SummaryRow]:
    """The rows of a subject. Those that have taken in the most come first."""
    with ledger.transaction() as session:
        return [SummaryRow(*row) for row in session.execute(_ROWS, {"account": account, "subject": subject})]


def store(ledger: Ledger, row: SummaryRow, earlier: Sequence[SummaryRow], grown_from: SummaryRow | None) -> None:
    """Add a row to the `earlier` ones of its subject, in place of the one that it has grown from and of the oldest.

    A row is true in itself, so writers need no lock. One that cannot be written soon is left out, since the caller may
    be a reader, and its loss only costs time.
    """
    if not ledger.can_project():
        return
    others = [other for other in earlier if other is not grown_from]
    superseded = others[_MOST_ROWS_OF_A_SUBJECT - 1 :]
    if grown_from:
        superseded.append(grown_from)
    try:
        with _writing_without_delay(ledger) as connection:
            for old in superseded:
                is_old = [column == getattr(old, column.name) for column in usage_summaries.primary_key]
                connection.execute(usage_summaries.delete().where(*is_old))
            upsert(connection, usage_summaries, [row._asdict()])
    except SQLAlchemyError as error:
        log.info("a usage summary of account %r was not stored: %s", row.account, type(error).__name__)


@contextmanager
def _writing_without_delay(ledger: Ledger) -> Iterator[Connection]:
    """A transaction of its own, since the caller may be inside one that only reads. It waits little for any lock."""
    with ledger.engine.connect() as connection:
        if ledger.is_postgres:
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = {_LONGEST_WAIT_MILLISECONDS}")
        else:
            usual_wait = connection.exec_driver_sql("PRAGMA busy_timeout").scalar_one()
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {_LONGEST_WAIT_MILLISECONDS}")
            try:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            finally:
                connection.exec_driver_sql(f"PRAGMA busy_timeout = {usual_wait}")
        yield connection
        connection.commit()
