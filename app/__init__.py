"""Tollbook, an event-sourced billing ledger for telecom carriers.

The names exported here are the whole public Python API. Every submodule is private.
"""

from tollbook._api import Tollbook
from tollbook.consumers.intake import Ingested
from tollbook.domain.bill import Bill, Line
from tollbook.domain.errors import NotFound, TollbookError
from tollbook.projections.explaining import Explanation, Findings
from tollbook.projections.suspense import SuspenseItem

__all__ = [
    "Bill",
    "Explanation",
    "Findings",
    "Ingested",
    "Line",
    "NotFound",
    "SuspenseItem",
    "Tollbook",
    "TollbookError",
]
