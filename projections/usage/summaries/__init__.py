"""Running summaries of usage, so that one more call costs the same however many came before it.

- `rows` stores a summary with its *basis*: all that it was computed from, but for the batches themselves.
- `running` gives the tallies for a summarizer from a row whose basis still holds, and the batches since.
- `void_targets` knows where the voided records are, so that a void changes the basis of one period alone.
- `receipts` is the summary of what the batches say that they hold.

A summary is only ever a shortcut, and a bill run takes none.
"""

from dataclasses import replace

from tollbook.domain.billing.history import AccountHistory, Call, Reading
from tollbook.ledger.store import Ledger
from tollbook.projections.usage.summaries.running import StoredRecords, StoredUsage


def with_summaries(ledger: Ledger, history: AccountHistory) -> AccountHistory:
    """A history, as it was loaded from this ledger, that gets its usage from summaries and keeps them up to date."""
    usage = StoredUsage(ledger, history)
    calls = StoredRecords[Call](usage, "usage")
    readings = StoredRecords[Reading](usage, "readings")
    return replace(history, calls=calls, readings=readings)
