"""The rejected messages that a person dismissed or corrected. No version of their feed reads them again.

They have a chain of their own, so that a replay knows them all before it reads the first message.
"""

from collections.abc import Iterable

from tollbook.ledger.entries import Entry, MessageDismissed, dismissals_chain
from tollbook.ledger.store import Ledger


def reasons_in(entries: Iterable[Entry]) -> dict[bytes, str]:
    """Why each message was dismissed, by its id."""
    bodies = (entry.body for entry in entries)
    return {bytes.fromhex(body.message): body.reason for body in bodies if isinstance(body, MessageDismissed)}


def reasons_of(ledger: Ledger, feed: str) -> dict[bytes, str]:
    return reasons_in(ledger.entries(dismissals_chain(feed), "dismissal"))
