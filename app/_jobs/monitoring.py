"""Health, readiness and Prometheus metrics. They hold totals only: no account, no event and no setting."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from eventsourcing.persistence import PersistenceError
from prometheus_client import REGISTRY, CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import and_, func, select
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from tollbook.domain.events.codec import RESERVED_PREFIX
from tollbook.ledger import migrations
from tollbook.ledger.entries import UnreadableEntry, read_entry
from tollbook.ledger.schema.account_status import balances, notes, standing
from tollbook.ledger.schema.bills import bills
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.schema.log import chains, events, log_index
from tollbook.ledger.schema.operations import dead_letters, parked, relayed
from tollbook.ledger.store import Ledger

PATHS = ("/healthz", "/readyz", "/metrics")
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class Answer(NamedTuple):
    """An HTTP response."""

    status: int
    content_type: str
    body: bytes


def probe(ledger: Ledger | None, path: str) -> Answer:
    """The status, content type and body for one of `PATHS`. With no ledger, the database counts as down."""
    if path == "/metrics":
        registry = CollectorRegistry()
        registry.register(_LedgerGauges(ledger))
        return Answer(200, _METRICS_TYPE, generate_latest(REGISTRY) + generate_latest(registry))
    return verdict(_unready(ledger) if path == "/readyz" else None)


def verdict(problem: str | None) -> Answer:
    return Answer(503 if problem else 200, "text/plain; charset=utf-8", f"{problem or 'ok'}\n".encode())


def _unready(ledger: Ledger | None) -> str | None:
    try:
        if ledger:
            with ledger.engine.connect() as connection:
                current = migrations.stamp(connection) == migrations.FORMAT
            return None if current else "the ledger is stored in another format than this release's"
    except SQLAlchemyError:
        pass
    return "the database cannot be reached"


class _LedgerGauges(Collector):
    """Read at each scrape, so every process reports the same values."""

    def __init__(self, ledger: Ledger | None) -> None:
        self.ledger = ledger

    def collect(self) -> Iterator[Metric]:
        gauges: list[Metric] = []
        try:
            if self.ledger:
                with self.ledger.transaction() as session:
                    gauges = list(_gauges(session))
        except (SQLAlchemyError, PersistenceError, UnreadableEntry):
            gauges = []
        yield GaugeMetricFamily("tollbook_database_up", "Whether the database answered.", bool(gauges))
        yield from gauges


def _gauges(session: Session) -> Iterator[Metric]:
    counts = dict.fromkeys(("waiting", "unpriced", "warning"), 0)
    items = select(notes.c.status, notes.c.account, notes.c.about, notes.c.reason).where(notes.c.status.in_(counts))
    distinct = items.distinct().subquery()
    counts |= dict(session.execute(select(distinct.c.status, func.count()).group_by(distinct.c.status)).tuples().all())
    counts["rejected"] = session.scalar(select(func.count()).where(rejects.c.status == "rejected")) or 0
    counts["parked"] = session.scalar(select(func.count()).select_from(parked)) or 0
    suspense = GaugeMetricFamily("tollbook_suspense_items", "Items in suspense.", labels=["status"])
    for status, count in counts.items():
        suspense.add_metric([status], count)
    yield suspense

    unbilled = _unbilled_accounts(session)
    yield GaugeMetricFamily("tollbook_accounts_unbilled", "Open accounts last billed over 32 days ago.", unbilled)

    unsent = session.scalar(select(func.count()).where(~dead_letters.c.forwarded)) or 0
    yield GaugeMetricFamily("tollbook_dead_letters_pending", "Rejects not yet on a dead-letter topic.", unsent)

    end = session.scalar(select(func.max(events.c.id))) or 0
    yield GaugeMetricFamily("tollbook_log_position", "The position of the log's last entry.", end)
    behind = GaugeMetricFamily(
        "tollbook_relay_lag_entries", "Log entries that the relay has not read.", labels=["topic"]
    )
    for topic, position in session.execute(select(relayed.c.topic, func.max(relayed.c.position)).group_by("topic")):
        behind.add_metric([topic], end - position)
    yield behind

    delay = _projection_delay(session)
    yield GaugeMetricFamily(
        "tollbook_projection_delay_seconds", "Age of the oldest entry not in the read tables.", delay
    )


def _unbilled_accounts(session: Session) -> int:
    last = select(func.max(bills.c.date)).where(bills.c.account == balances.c.account).scalar_subquery()
    late = func.coalesce(last, balances.c.opened_on) < datetime.now(UTC).date() - timedelta(days=32)
    return session.scalar(select(func.count()).where(balances.c.closed_on.is_(None), late)) or 0


def _projection_delay(session: Session) -> float:
    projected = func.coalesce(standing.c.log_position, 0)
    next_entry = and_(
        log_index.c.chain == chains.c.chain,
        log_index.c.kind.in_(("fact", "usage", "bill")),
        log_index.c.sequence == projected + 1,
    )
    oldest = session.scalar(
        select(func.min(log_index.c.position))
        .select_from(chains.outerjoin(standing, standing.c.account == chains.c.chain).join(log_index, next_entry))
        .where(chains.c.sequence > projected, ~chains.c.chain.startswith(RESERVED_PREFIX))
    )
    if oldest is None:
        return 0
    stored = select(events.c.topic, events.c.originator_version, events.c.state).where(events.c.id == oldest)
    return max(0, (datetime.now(UTC) - read_entry(*session.execute(stored).one()).recorded_at).total_seconds())
