"""The meter readings that were received and are stored on no account: duplicates, rejects, and those that wait."""

from tollbook.ledger.routing.waiting import readings_without_an_account
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import duplicate_readings, rejected_readings
from tollbook.projections.usage.readings import MeterCount


def stray_readings(ledger: Ledger, account: str | None) -> list[MeterCount]:
    """Their counts by status and reason, for one account or for all."""
    by_status_and_reason = {
        ("duplicate", ""): duplicate_readings(ledger),
        ("rejected", ""): rejected_readings(ledger, "rejected"),
        ("rejected", "dismissed"): rejected_readings(ledger, "dismissed"),
    }
    for status, readings in readings_without_an_account(ledger).items():
        if status == "waiting":
            by_status_and_reason["suspense", "waiting for an account"] = {None: readings}
        else:
            by_status_and_reason["not_billable", status] = {None: readings}
    counts = [
        MeterCount(owner, None, status, reason, readings, None)
        for (status, reason), by_account in by_status_and_reason.items()
        for owner, readings in by_account.items()
        if account in (None, owner)
    ]
    return sorted(counts, key=lambda count: (count.account or "", count.status, count.reason))
