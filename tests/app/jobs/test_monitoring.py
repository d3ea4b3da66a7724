"""The gauges that describe a ledger."""

from datetime import date

from tests.support.sample_events import opening
from tests.support.story import event
from tollbook._jobs.monitoring import probe
from tollbook.projections.accounts.account_status import catch_up


def gauges(book):
    lines = probe(book._ledger, "/metrics")[2].decode().splitlines()
    return {line.rpartition(" ")[0]: float(line.rpartition(" ")[2]) for line in lines if line.startswith("tollbook")}


def test_the_metrics_show_suspense_projection_delay_and_late_bills(book):
    orphan = event("2025-01-05", "service.discontinued", id="x", data={"service": "unknown"})
    book.record([*opening("BAN-1"), orphan, {"not": "an event"}])
    assert gauges(book)["tollbook_projection_delay_seconds"] > 0
    catch_up(book._ledger)
    book.bill(date(2025, 2, 1))
    catch_up(book._ledger)
    values = gauges(book)
    assert values["tollbook_projection_delay_seconds"] == 0
    assert [values[f'tollbook_suspense_items{{status="{status}"}}'] for status in ("rejected", "waiting")] == [1, 1]
    assert values["tollbook_accounts_unbilled"] == 1
    assert b"BAN-1" not in probe(book._ledger, "/metrics")[2]
