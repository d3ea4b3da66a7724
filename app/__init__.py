"""Tollbook, an event-sourced billing ledger for telecom carriers.

The names exported here are the whole public Python API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tollbook._api import Tollbook, publish
    from tollbook.consumers.intake import Ingested
    from tollbook.domain.billing.bill import Bill, Line
    from tollbook.domain.errors import NotFound, TollbookError
    from tollbook.projections.accounts.quotes import Quote
    from tollbook.projections.accounts.suspense import SuspenseItem
    from tollbook.projections.audit.as_of import AsOf
    from tollbook.projections.audit.report import Verification
    from tollbook.projections.bills.explanations import Explanation, Findings
    from tollbook.projections.feeds.source_messages import KeptMessage

__all__ = [
    "AsOf",
    "Bill",
    "Explanation",
    "Findings",
    "Ingested",
    "KeptMessage",
    "Line",
    "NotFound",
    "Quote",
    "SuspenseItem",
    "Tollbook",
    "TollbookError",
    "Verification",
    "publish",
]
_MODULES_WITH_THE_NAMES = ("_api", "domain.billing.bill", "domain.errors")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Load the API when it is first used. Every command imports this package, and few need all that it loads."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        modules = (import_module(f"{__name__}.{module}") for module in _MODULES_WITH_THE_NAMES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
