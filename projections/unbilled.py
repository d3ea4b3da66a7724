"""The bill so far."""

from tollbook.domain.bill import BillIssued
from tollbook.ledger.store import Ledger
from tollbook.projections.drafting import drafts
from tollbook.projections.histories import load, next_bill_date


def unbilled(ledger: Ledger, account: str) -> list[BillIssued]:
    """The bills that would be issued through the next bill date, if nothing more were learned."""
    history, since = load(ledger, account)
    return list(drafts(history, next_bill_date(history.account), since)) if history.account else []
