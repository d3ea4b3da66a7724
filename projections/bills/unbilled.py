"""An account's unbilled charges: its next bill, drafted from what is known so far."""

from tollbook.domain.billing.bill import BillIssued
from tollbook.domain.drafting.bills import drafts
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.histories import load_history, next_bill_date
from tollbook.projections.usage.summaries import with_summaries


def unbilled(ledger: Ledger, account: str) -> list[BillIssued]:
    """The bills that would be issued through the next bill date, if nothing more were learned."""
    history, window_start = load_history(ledger, account)
    if not history.account:
        return []
    return list(drafts(with_summaries(ledger, history), next_bill_date(history.account), window_start))
