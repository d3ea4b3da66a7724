"""Tollbook, an event-sourced billing ledger for telecom carriers.

The names exported here are the whole public Python API. Every submodule is private.
"""

from tollbook._api import Tollbook, publish
from tollbook.consumers.intake import Ingested
from tollbook.domain.bill import Bill, Line
from tollbook.domain.errors import NotFound, TollbookError
from tollbook.projections.audit.clocks import AsOf
from tollbook.projections.audit.report import Verification
from tollbook.projections.explaining import Explanation, Findings
from tollbook.projections.quotes import Quote
from tollbook.projections.suspense import SuspenseItem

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
