"""Tollbook, an event-sourced billing ledger for telecom carriers.

The names exported here are the whole public Python API. Every submodule is private.
"""

from tollbook._api import Tollbook, publish
from tollbook.consumers.intake import Ingested
from tollbook.domain.billing.bill import Bill, Line
from tollbook.domain.errors import NotFound, TollbookError
from tollbook.projections.accounts.quotes import Quote
from tollbook.projections.accounts.suspense import SuspenseItem
from tollbook.projections.audit.as_of import AsOf
from tollbook.projections.audit.report import Verification
from tollbook.projections.bills.explanations import Explanation, Findings

__all__ = [
    "AsOf",
    "Bill",
    "Explanation",
    "Findings",
    "Ingested",
    "Line",
    "NotFound",
    "Quote",
    "SuspenseItem",
    "Tollbook",
    "TollbookError",
    "Verification",
    "publish",
]
