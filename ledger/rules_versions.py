"""Recording in the log when a ledger takes up a version of the billing rules.

The record is a chain of its own, which names no account. So it holds for all accounts at once, a checkpoint signs it
like any other chain, and every bundle can carry it.
"""

from tollbook.domain.billing.bill import RULES_VERSION
from tollbook.domain.errors import TollbookError
from tollbook.ledger.entries import FIRST_RULES_VERSION, RULES_CHAIN, RulesAdopted
from tollbook.ledger.store import Ledger


def take_up_rules(ledger: Ledger, origin: str) -> None:
    """Record that bills are issued under this release's rules from here on, unless the log says so already."""
    if _has_taken_up_rules(ledger):
        return
    with ledger.appending([RULES_CHAIN]) as appender:
        # Another process may have got the lock first.
        if not _has_taken_up_rules(ledger):
            appender.add(RULES_CHAIN, RulesAdopted(RULES_VERSION), origin)


def _has_taken_up_rules(ledger: Ledger) -> bool:
    """Whether this release's rules are the ledger's. Later ones are an error: a ledger never goes back."""
    bodies = (entry.body for entry in ledger.entries(RULES_CHAIN, "rules"))
    version = max((body.version for body in bodies if isinstance(body, RulesAdopted)), default=FIRST_RULES_VERSION)
    if version > RULES_VERSION:
        raise TollbookError(
            f"this ledger has taken up rules version {version}, and this Tollbook has {RULES_VERSION}: upgrade Tollbook"
        )
    return version == RULES_VERSION
