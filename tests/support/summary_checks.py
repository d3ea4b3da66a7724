"""Holding whatever comes from usage summaries to what a reading of every record gives."""

from collections import Counter
from decimal import Decimal

from msgspec.structs import replace

from tollbook.domain.drafting.bills import drafts
from tollbook.ledger.withdrawals import stored_records
from tollbook.ledger.writer import WriteBatch
from tollbook.projections.accounts.account_status import rows_of
from tollbook.projections.accounts.histories import START, load_history
from tollbook.projections.usage.readings import account_readings
from tollbook.projections.usage.reconciliation import account_calls, reconcile
from tollbook.projections.usage.summaries import with_summaries


def drafts_from_summaries(ledger, account, through):
    """The bills to come, which must be those of the full recomputation. So must the read tables' rows."""
    history, _ = load_history(ledger, account, mark=START)
    summarized = with_summaries(ledger, history)
    assert rows_of(summarized, through) == rows_of(history, through)
    to_come = list(drafts(summarized, through))
    assert to_come == list(drafts(history, through))
    return [draft.bill for draft in to_come]


def check_reconciliation(ledger, account):
    """The reconciliation's counts must be those of the statuses that each record is given by itself."""
    report = reconcile(ledger, account)
    assert report.balanced
    stored = [row for row in report.rows if row.status not in ("duplicate", "rejected")]
    counted = {(row.status, row.reason): row.records for row in stored if row.records}
    assert counted == Counter((call.status, call.reason) for call in account_calls(ledger, account))

    quantities = Counter()
    for reading in account_readings(ledger, account):
        quantities[reading.meter, reading.status, reading.reason] += reading.quantity
    assert {(count.meter, count.status, count.reason): count.quantity for count in report.readings} == quantities


def withdraw_some(ledger, account, random):
    """Withdraw a few calls or readings, and return their ids."""
    records = list(stored_records(ledger, account))
    chosen = random.sample(records, min(len(records), 3))
    batch = WriteBatch()
    batch.withdraw(account, [record.place for record in chosen], "stored by mistake", "test")
    batch.store(ledger)
    return [record.event.id for record in chosen]


def with_other_usage_terms(pack, random):
    """The pack with other rates, and with every call that is rounded by itself rounded otherwise."""
    factor = Decimal(random.choice(["0.9", "1.25"]))
    tables = {
        name: replace(table, rows=[replace(row, rate=row.rate and row.rate * factor) for row in table.rows])
        for name, table in pack.tables.items()
    }
    products = dict(pack.products)
    for name, product in pack.products.items():
        if product.usage and (per_call := product.usage.per_call):
            per_call = replace(per_call, initial_seconds=random.choice([1, 30, 90]))
            if per_call.round_cost:
                per_call = replace(per_call, round_cost=replace(per_call.round_cost, places=2))
            products[name] = replace(product, usage=replace(product.usage, per_call=per_call))
    return replace(pack, tables=tables, products=products)
