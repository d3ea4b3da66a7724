"""Health, readiness and Prometheus metrics. They hold totals only: no account, no event and no setting."""

from collections.abc import Iterator
from contextlib import suppress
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
from tollbook.ledger.entries import ACCOUNT_KINDS, UnreadableEntry, read_entry
from tollbook.ledger.followers import relay_positions
from tollbook.ledger.schema.account_status import balances, notes, standing
from tollbook.ledger.schema.bills import bills
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.schema.log import chains, events, log_index
from tollbook.ledger.schema.operations import dead_letters, parked
from tollbook.ledger.schema.views import suspense
from tollbook.ledger.store import Ledger

PATHS = ("/healthz", "/readyz", "/metrics")
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_TEXT_TYPE = "text/plain; charset=utf-8"
_UNREACHABLE = "the database cannot be reached"
_LONGEST_BILL_GAP = timedelta(days=32)


class Answer(NamedTuple):
    """An HTTP response."""

    status: int
    content_type: str
    body: bytes


def probe(ledger: Ledger | None, path: str) -> Answer:
    """The answer for one of `PATHS`. With no ledger, the database counts as unavailable."""
    if path == "/metrics":
        registry = CollectorRegistry()
        registry.register(_LedgerGauges(ledger))
        return Answer(200, _METRICS_TYPE, generate_latest(REGISTRY) + generate_latest(registry))
    if path == "/readyz":
        return verdict(_why_not_ready(ledger))
    return verdict(None)


def verdict(problem: str | None) -> Answer:
    """The answer to a health or readiness probe: 503 with the problem, or 200 where there is none."""
    if problem:
        return Answer(503, _TEXT_TYPE, f"{problem}\n".encode())
    return Answer(200, _TEXT_TYPE, b"ok\n")


def _why_not_ready(ledger: Ledger | None) -> str | None:
    if ledger is None:
        return _UNREACHABLE
    try:
        with ledger.engine.connect() as connection:
            stored_format = migrations.stored_format_of(connection)
    except SQLAlchemyError:
        return _UNREACHABLE
    if stored_format != migrations.FORMAT:
        return "the ledger is stored in another format than this release's"
    return None


class _LedgerGauges(Collector):
    """The gauges that describe the ledger. They are read at each scrape, so every process reports the same values."""

    def __init__(self, ledger: Ledger | None) -> None:
        self.ledger = ledger

    def collect(self) -> Iterator[Metric]:
        gauges: list[Metric] = []
        if self.ledger:
            with suppress(SQLAlchemyError, PersistenceError, UnreadableEntry):
                gauges = _read_gauges(self.ledger)
        yield GaugeMetricFamily("tollbook_database_up", "Whether the database answered.", bool(gauges))
        yield from gauges


def _read_gauges(ledger: Ledger) -> list[Metric]:
    with ledger.transaction() as session:
        suspense_counts = _suspense_counts(session)
        unbilled = _unbilled_accounts(session)
        unsent = session.scalar(select(func.count()).where(~dead_letters.c.forwarded)) or 0
        log_end = ledger.last_position()
        relay_lags = {topic: log_end - position for topic, position in relay_positions(ledger).items()}
        delay = _projection_delay_seconds(session)
    return [
        _labelled("tollbook_suspense_items", "Items in suspense.", "status", suspense_counts),
        GaugeMetricFamily("tollbook_accounts_unbilled", "Open accounts last billed over 32 days ago.", unbilled),
        GaugeMetricFamily("tollbook_dead_letters_pending", "Rejects not yet on a dead-letter topic.", unsent),
        GaugeMetricFamily("tollbook_log_position", "The position of the log's last entry.", log_end),
        _labelled("tollbook_relay_lag_entries", "Log entries that the relay has not read.", "topic", relay_lags),
        GaugeMetricFamily(
            "tollbook_projection_delay_seconds", "Age of the oldest entry not in the read tables.", delay
        ),
    ]


def _labelled(name: str, meaning: str, label: str, values: dict[str, int]) -> Metric:
    """A gauge with one sample for each value of a label."""
    gauge = GaugeMetricFamily(name, meaning, labels=[label])
    for label_value, value in values.items():
        gauge.add_metric([label_value], value)
    return gauge


def _suspense_counts(session: Session) -> dict[str, int]:
    """How many items of each status are in suspense. A note that recurs in several periods is one item."""
    counts = {"waiting": 0, "unpriced": 0, "warning": 0}
    noted = select(notes.c.status, notes.c.account, notes.c.about, notes.c.reason).where(notes.c.status.in_(counts))
    items = noted.distinct().subquery()
    for status, count in session.execute(select(items.c.status, func.count()).group_by(items.c.status)):
        counts[status] = count
    on_no_account = select(func.count()).where(suspense.c.status == "waiting", suspense.c.account.is_(None))
    counts["waiting"] += session.scalar(on_no_account) or 0
    counts["rejected"] = session.scalar(select(func.count()).where(rejects.c.status == "rejected")) or 0
    counts["parked"] = session.scalar(select(func.count()).select_from(parked)) or 0
    return counts


def _unbilled_accounts(session: Session) -> int:
    """How many open accounts have gone too long without a bill."""
    last_bill_date = select(func.max(bills.c.date)).where(bills.c.account == balances.c.account).scalar_subquery()
    unbilled_since = func.coalesce(last_bill_date, balances.c.opened_on)
    is_late = unbilled_since < datetime.now(UTC).date() - _LONGEST_BILL_GAP
    return session.scalar(select(func.count()).where(balances.c.closed_on.is_(None), is_late)) or 0


def _projection_delay_seconds(session: Session) -> float:
    """The age of the oldest entry of any account that the read tables lack, or 0."""
    projected_length = func.coalesce(standing.c.log_position, 0)
    is_next_entry = and_(
        log_index.c.chain == chains.c.chain,
        log_index.c.kind.in_(ACCOUNT_KINDS),
        log_index.c.sequence == projected_length + 1,
    )
    oldest_position = session.scalar(
        select(func.min(log_index.c.position))
        .select_from(chains.outerjoin(standing, standing.c.account == chains.c.chain).join(log_index, is_next_entry))
        .where(chains.c.sequence > projected_length, ~chains.c.chain.startswith(RESERVED_PREFIX))
    )
    if oldest_position is None:
        return 0
    stored = select(events.c.topic, events.c.originator_version, events.c.state).where(events.c.id == oldest_position)
    oldest = read_entry(*session.execute(stored).one())
    return max(0, (datetime.now(UTC) - oldest.recorded_at).total_seconds())
