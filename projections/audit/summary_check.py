"""Checking the usage summaries. A row states all that it was computed from, so it is computed again from the log."""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct
from msgspec.structs import astuple
from sqlalchemy import select
from sqlalchemy.exc import SQLAlchemyError

from tollbook.domain.errors import NotFound
from tollbook.domain.rules.flags.call_dates import StrayCalls, StrayReadings
from tollbook.domain.rules.meters.tallies import ReadingSummarizer
from tollbook.domain.rules.usage.call_sorting import CallSummarizer
from tollbook.domain.tariff.numbering import numbering_table_of
from tollbook.domain.tariff.prefix_tables import PrefixTable
from tollbook.ledger.entries import tariff_chain
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.schema.usage_summaries import usage_summaries
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawn import Withdrawn
from tollbook.projections.audit.report import Problem
from tollbook.projections.usage.summaries import rows, void_targets
from tollbook.projections.usage.summaries.receipts import CallReceipts, ReadingReceipts
from tollbook.projections.usage.summaries.rows import CODE_VERSION, AnyBasis, SummaryRow
from tollbook.projections.usage.summaries.running import AnySummarizer, Summary, subject_of, types_of
from tollbook.projections.usage.summaries.void_targets import Target, targets_in
from tollbook.projections.usage.two_ratings import CallsRatedTwice, ReadingsRatedTwice

_SUMMARIZERS: tuple[type[AnySummarizer], ...] = (
    CallSummarizer,
    ReadingSummarizer,
    StrayCalls,
    StrayReadings,
    CallReceipts,
    ReadingReceipts,
    CallsRatedTwice,
    ReadingsRatedTwice,
)
_SUMMARIZERS_BY_KIND = {kind.__name__: kind for kind in _SUMMARIZERS}


def summary_problems(ledger: Ledger) -> Iterator[Problem]:
    """The accounts that have a wrong summary. It reads through `log_index`, so that must be known to be right."""
    columns = usage_summaries.c
    with ledger.transaction() as session:
        for account in session.scalars(select(columns.account).distinct().order_by(columns.account)).all():
            stored = session.execute(select(usage_summaries).where(columns.account == account)).all()
            wrong = [row.subject for row in stored if not _is_sound(ledger, SummaryRow(*row))]
            if wrong:
                about = f"table {usage_summaries.name} disagrees with the log on account {account}"
                counts = f"rows wrong: {len(wrong)}; the first is {wrong[0]}"
                yield Problem("table", f"{about} ({counts}): `tollbook rebuild` makes it again", str(account))


def _is_sound(ledger: Ledger, row: SummaryRow) -> bool:
    """Whether a row has what its basis and the log give. One that other code made is never read, and passes."""
    try:
        basis = rows.unpacked(row.basis, AnyBasis)
        if basis.digest() != row.digest or not 0 <= row.last_batch <= row.through <= ledger.chain_length(row.account):
            return False
        if basis.code != CODE_VERSION:
            return True
        if basis.kind == void_targets.SUBJECT:
            stored_targets = rows.unpacked(row.tallies, list[Target])
            return row.subject == basis.kind and stored_targets == _targets(ledger, row, basis)
        return _has_right_tallies(ledger, row, _SUMMARIZERS_BY_KIND[basis.kind])
    except SQLAlchemyError:
        raise
    except Exception:  # Whatever a row holds, it must not stop the audit.
        return False


def _targets(ledger: Ledger, row: SummaryRow, basis: AnyBasis) -> list[Target]:
    """The records that some voids name, from a reading of every batch."""
    voided = set(basis.voided)
    known = log_index.c.chain == row.account, log_index.c.sequence <= row.through
    query = select(log_index.c.sequence).where(*known, log_index.c.kind.in_(void_targets.KINDS))
    with ledger.transaction() as session:
        sequences = sorted(session.scalars(query))
    batches = ledger.entries_at(row.account, void_targets.KINDS, sequences)
    return [target for batch in batches for target in targets_in(batch, voided)]


def _has_right_tallies(ledger: Ledger, row: SummaryRow, kind: type[AnySummarizer]) -> bool:
    types = types_of(kind)
    basis = rows.unpacked(row.basis, types.basis)
    _bind_prefix_tables(ledger, basis.terms)
    withdrawn = Withdrawn(ledger.entries_at(row.account, ("withdrawal",), basis.withdrawals))
    expected = Summary(basis.summarizer)
    expected.catch_up(ledger, row.account, row.through, dict(basis.terms).__getitem__, set(basis.voided), withdrawn)
    is_filed_right = row.subject == subject_of(basis.summarizer) and row.last_batch == expected.last_batch
    return is_filed_right and dict(rows.unpacked(row.tallies, types.tallies)) == expected.tallies


def _bind_prefix_tables(ledger: Ledger, value: Any) -> None:
    """Have each deck and numbering table among some decoded terms read its content from the ledger's tariffs."""
    if isinstance(value, PrefixTable):
        value.read_with(lambda digest: _published_table(ledger, digest).content())
    elif isinstance(value, Struct | tuple | list):
        for part in astuple(value) if isinstance(value, Struct) else value:
            _bind_prefix_tables(ledger, part)


def _published_table(ledger: Ledger, digest: str) -> PrefixTable:
    prefix = tariff_chain("")
    for chain in ledger.heads():
        versions = ledger.tariff(chain.removeprefix(prefix)) if chain.startswith(prefix) else None
        for version in versions.published if versions else ():
            for table in (*version.tariff.prefix_tables.values(), numbering_table_of(version)):
                if table and table.digest == digest:
                    return table
    raise NotFound(f"no tariff has the prefix table {digest:.12}")
