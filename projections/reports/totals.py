"""Sums over the report views, for the overview. They are in cents."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import ColumnElement, TableClause, func, select

from tollbook.domain.calendar import add_months
from tollbook.ledger.schema import views
from tollbook.ledger.store import Ledger

MONTHS = 12
BUCKETS = ("current", "days_1_30", "days_31_60", "days_61_90", "over_90")


@dataclass(frozen=True)
class Totals:
    """`revenue` is by kind of line, for each of the last months in which bills were issued."""

    accounts: int
    balance: int
    ageing: dict[str, int]
    revenue: dict[date, dict[str, int]]
    disputes: int
    disputed: int
    suspense: dict[str, int]

    @property
    def credit(self) -> int:
        """What has been paid, and waits for a later bill."""
        return sum(self.ageing.values()) - self.balance

    @property
    def overdue(self) -> int:
        return sum(self.ageing.values()) - self.ageing["current"]


def totals(ledger: Ledger, accounts: Sequence[str] | None) -> Totals:
    ageing, disputes = views.ageing.c, views.disputes.c
    sums = (views.cents(ageing[f"{name}_cents"]) for name in ("balance", *BUCKETS))
    open_disputes = select(func.count(), views.cents(disputes.amount_cents)).where(disputes.status == "open")
    with ledger.transaction() as session:
        count, balance, *buckets = session.execute(
            select(func.count(), *sums).where(*_of(views.ageing, accounts))
        ).one()
        cases, disputed = session.execute(open_disputes.where(*_of(views.disputes, accounts))).one()
        by_age = dict(zip(BUCKETS, buckets, strict=True))
        return Totals(
            count, balance, by_age, _revenue(ledger, accounts), cases, disputed, in_suspense(ledger, accounts)
        )


def in_suspense(ledger: Ledger, accounts: Sequence[str] | None) -> dict[str, int]:
    status = views.suspense.c.status
    with ledger.transaction() as session:
        query = select(status, func.count()).where(*_of(views.suspense, accounts)).group_by(status).order_by(status)
        return dict(session.execute(query).tuples().all())


def _revenue(ledger: Ledger, accounts: Sequence[str] | None) -> dict[date, dict[str, int]]:
    revenue = views.revenue.c
    with ledger.transaction() as session:
        dates = select(func.min(views.bills.c.date), func.max(views.bills.c.date)).where(*_of(views.bills, accounts))
        first, last = session.execute(dates).one()
        if last is None:
            return {}
        months = (add_months(last, -back, on_day=1) for back in reversed(range(MONTHS)))
        found: dict[date, dict[str, int]] = {
            month: defaultdict(int) for month in months if month >= first.replace(day=1)
        }
        query = select(revenue.month, revenue.kind, views.cents(revenue.amount_cents)).group_by("month", "kind")
        for month, kind, cents in session.execute(
            query.where(revenue.month >= min(found), *_of(views.revenue, accounts))
        ):
            found[month][kind] = cents
    return found


def _of(view: TableClause, accounts: Sequence[str] | None) -> list[ColumnElement[bool]]:
    return [] if accounts is None else [view.c.account.in_(accounts)]
