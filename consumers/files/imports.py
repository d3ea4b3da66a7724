"""Running an import under an id, and listing the imports. Each transaction notes what it did, for `undo.py`."""

from collections.abc import Sequence
from datetime import UTC, datetime

import orjson
from msgspec import Struct
from sqlalchemy import case, func, select
from sqlalchemy.orm import Session

from tollbook.consumers.files.importer import Importer
from tollbook.consumers.intake import Ingested, ingest_chunks
from tollbook.formats.text import TextFile
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.base import NAMES_PER_QUERY, in_chunks
from tollbook.ledger.schema.imports import import_entries, import_rejects, import_steps, imports
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Recorded


class ImportSummary(Struct, frozen=True):
    """An import, and what became of its rows. `status` is `stored`, `undone` or `partly undone`."""

    id: int
    kind: str
    files: list[str]
    started_at: datetime
    accepted: int
    duplicate: int
    rejected: int
    ignored: int
    status: str


class Import:
    """One run of an importer over some files.

    It has an `id` from its first transaction on. At its end, `corrected` is how many earlier rejects it cleared.
    """

    def __init__(self, ledger: Ledger, importer: Importer, sources: Sequence[TextFile]) -> None:
        self.id: int | None = None
        self.corrected = 0
        self._ledger = ledger
        self._importer = importer
        self._sources = sources
        self._steps = 0
        #: The origins and the ids of this import's own rejects, kept only if it may correct others.
        self._rejected_origins: set[str] = set()
        self._reject_ids: set[str] = set()

    def run(self) -> Ingested:
        """Store the files' rows, and then clear the rejects that they correct."""
        counts = ingest_chunks(self._ledger, self._importer.chunks(self._sources), self._note_batch)
        counts.ignored = self._importer.left_out.total()
        corrected = [
            reject_id
            for reject_id, origin in self._importer.corrections.origins.items()
            if origin not in self._rejected_origins and reject_id not in self._reject_ids
        ]
        if counts.ignored or corrected:
            with self._ledger.transaction(write=True) as session:
                step = self._add_step(session, Recorded(), counts.ignored)
                corrections = [step | {"reject": reject_id, "is_correction": True} for reject_id in corrected]
                upsert(session, import_rejects, corrections)
                self.corrected = change_status(session, corrected, ["rejected"], "corrected")
        return counts

    def _note_batch(self, session: Session, recorded: Recorded) -> None:
        step = self._add_step(session, recorded, ignored=0)
        places = [step | {"chain": name, "sequence": sequence} for name, sequence in recorded.entries]
        upsert(session, import_entries, places, replace=False)
        reject_ids = sorted({reject.id for reject in recorded.rejects})
        made = [step | {"reject": reject_id, "is_correction": False} for reject_id in reject_ids]
        upsert(session, import_rejects, made, replace=False)
        change_status(session, reject_ids, ["undone"], "rejected")
        if self._importer.corrections.are_possible:
            self._reject_ids.update(reject_ids)
            self._rejected_origins.update(reject.origin for reject in recorded.rejects)

    def _add_step(self, session: Session, recorded: Recorded, ignored: int) -> dict[str, object]:
        """Note one transaction's counts, and return the columns that name it."""
        if self.id is None:
            files = orjson.dumps([source.name for source in self._sources]).decode()
            new_import = imports.insert().values(kind=self._importer.kind, files=files, started_at=datetime.now(UTC))
            self.id = session.scalar(new_import.returning(imports.c.id))
        self._steps += 1
        step: dict[str, object] = {"import_id": self.id, "step": self._steps}
        usage_duplicates = {name: list(count) for name, count in recorded.usage_duplicates.items()}
        duplicate_times = [int(time.timestamp()) for time in recorded.duplicate_times]
        session.execute(
            import_steps.insert().values(
                **step,
                accepted=recorded.accepted,
                duplicate=recorded.duplicate,
                rejected=len(recorded.rejects),
                ignored=ignored,
                usage_duplicates=orjson.dumps(usage_duplicates).decode(),
                first_duplicate=min(duplicate_times, default=None),
                last_duplicate=max(duplicate_times, default=None),
                is_undone=False,
            )
        )
        return step


def change_status(session: Session, reject_ids: Sequence[str], old_statuses: Sequence[str], new_status: str) -> int:
    """Give a status to those of some rejects that have one of the old ones, and return how many."""
    changed = 0
    for chunk in in_chunks(sorted(reject_ids), NAMES_PER_QUERY):
        update = rejects.update().where(rejects.c.id.in_(chunk), rejects.c.status.in_(old_statuses))
        changed += session.connection().execute(update.values(status=new_status)).rowcount
    return changed


def list_imports(ledger: Ledger) -> list[ImportSummary]:
    """Every import, oldest first."""
    counts = [func.sum(import_steps.c[name]) for name in ("accepted", "duplicate", "rejected", "ignored")]
    undone_steps = func.sum(case((import_steps.c.is_undone, 1), else_=0))
    status = case((undone_steps == 0, "stored"), (undone_steps == func.count(), "undone"), else_="partly undone")
    query = (
        select(imports, status, *counts)
        .join(import_steps, import_steps.c.import_id == imports.c.id)
        .group_by(*imports.c)
        .order_by(imports.c.id)
    )
    with ledger.transaction() as session:
        rows = session.execute(query).all()
    summaries = []
    for import_id, kind, files, started_at, state, *totals in rows:
        started_at = started_at.astimezone(UTC) if started_at.tzinfo else started_at.replace(tzinfo=UTC)
        accepted, duplicate, rejected, ignored = map(int, totals)
        summaries.append(
            ImportSummary(
                import_id, kind, orjson.loads(files), started_at, accepted, duplicate, rejected, ignored, state
            )
        )
    return summaries
