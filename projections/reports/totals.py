"""The sums that the dashboard's overview shows, in cents, from the report views and the bills' totals."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import func, select

from tollbook.domain.calendar import add_months
from tollbook.ledger.schema import views
from tollbook.ledger.schema.bills import bill_totals, bills
from tollbook.ledger.store import Ledger
from tollbook.projections.reports.listings import of_accounts

REVENUE_MONTHS = 12
AGEING_BUCKETS = ("current", "days_1_30", "days_31_60", "days_61_90", "over_90")

#: Cents by kind of line, for each month by its first day.
MonthlyRevenue = dict[date, dict[str, int]]


@dataclass(frozen=True)
class Totals:
    """The overview's figures for some accounts.

    `accounts` and `disputes` are counts, and `disputed` is the amount of those disputes, the open ones. `ageing` is by
    bucket, and `suspense` counts items by status.
    """

    accounts: int
    balance: int
    ageing: dict[str, int]
    revenue: MonthlyRevenue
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
    """Return the totals of these accounts, or of all, as one transaction sees them."""
    ageing = views.ageing.c
    bucket_sums = [views.cents(ageing[f"{bucket}_cents"]) for bucket in AGEING_BUCKETS]
    balances = select(func.count(), views.cents(ageing.balance_cents), *bucket_sums)
    balances = balances.where(*of_accounts(views.ageing, accounts))
    disputes = views.disputes.c
    open_disputes = select(func.count(), views.cents(disputes.amount_cents))
    open_disputes = open_disputes.where(disputes.status == "open", *of_accounts(views.disputes, accounts))
    with ledger.transaction() as session:
        account_count, balance, *bucket_cents = session.execute(balances).one()
        dispute_count, disputed = session.execute(open_disputes).one()
        return Totals(
            accounts=account_count,
            balance=balance,
            ageing=dict(zip(AGEING_BUCKETS, bucket_cents, strict=True)),
            revenue=_monthly_revenue(ledger, accounts),
            disputes=dispute_count,
            disputed=disputed,
            suspense=suspense_counts(ledger, accounts),
        )


def suspense_counts(ledger: Ledger, accounts: Sequence[str] | None) -> dict[str, int]:
    """Return how many items are in suspense, by status."""
    status = views.suspense.c.status
    query = select(status, func.count()).where(*of_accounts(views.suspense, accounts)).group_by(status).order_by(status)
    with ledger.transaction() as session:
        return dict(session.execute(query).tuples().all())


def _monthly_revenue(ledger: Ledger, accounts: Sequence[str] | None) -> MonthlyRevenue:
    """Return the revenue of each month that the overview shows, those without any included."""
    bill_dates = select(bills.c.date).where(*of_accounts(bills, accounts)).limit(1)
    with ledger.transaction() as session:
        first_bill_date = session.scalar(bill_dates.order_by(bills.c.date))
        last_bill_date = session.scalar(bill_dates.order_by(bills.c.date.desc()))
        if first_bill_date is None or last_bill_date is None:
            return {}
        months = _months_shown(first_bill_date, last_bill_date)
        columns = bill_totals.c
        sums = (
            select(columns.bill_date, columns.kind, views.cents(columns.amount_cents))
            .where(columns.bill_date >= months[0], columns.kind.not_in(views.NOT_REVENUE))
            .where(*of_accounts(bill_totals, accounts))
            .group_by(columns.bill_date, columns.kind)
        )
        by_month: MonthlyRevenue = {month: defaultdict(int) for month in months}
        for bill_date, kind, cents in session.execute(sums):
            by_month[bill_date.replace(day=1)][kind] += cents
    return by_month


def _months_shown(first_bill_date: date, last_bill_date: date) -> list[date]:
    """Return the first days of the months that end with the last bill's, going back no further than the first's."""
    months = [add_months(last_bill_date, -months_back, on_day=1) for months_back in reversed(range(REVENUE_MONTHS))]
    return [month for month in months if month >= first_bill_date.replace(day=1)]
