"""A hash chain, as an audit finds it in the log. Each account has one, as have each tariff and the rules."""

from array import array
from dataclasses import dataclass, field

from tollbook.domain.events.codec import RESERVED_PREFIX
from tollbook.ledger.entries import (
    GENESIS,
    RULES_CHAIN,
    WAITING_CHAIN,
    dismissals_chain,
    feed_chain,
    messages_chain,
    prefix_table_chain,
    tariff_chain,
)


@dataclass
class Chain:
    """The `positions` of a chain's entries. The first `intact_length` are intact, and those end in `last_hash`."""

    name: str
    positions: "array[int]" = field(default_factory=lambda: array("q"))
    intact_length: int = 0
    last_hash: str = GENESIS
    #: The positions of its withdrawals, which say what still counts of the entries before them.
    withdrawals: list[int] = field(default_factory=list)

    @property
    def broken(self) -> bool:
        return self.intact_length < len(self.positions)

    @property
    def is_account(self) -> bool:
        return not self.name.startswith(RESERVED_PREFIX)


def chain_title(name: str) -> str:
    """A chain as messages name it: `account BAN-1`, `tariff` and the tariff's id, or `the record of rules`."""
    if name == RULES_CHAIN:
        return "the record of rules"
    if name.startswith(feed_chain("")):
        return f"feed {name.removeprefix(feed_chain(''))}"
    if name.startswith(messages_chain("")):
        return f"the messages of feed {name.removeprefix(messages_chain(''))}"
    if name.startswith(dismissals_chain("")):
        return f"the dismissed messages of feed {name.removeprefix(dismissals_chain(''))}"
    if name == WAITING_CHAIN:
        return "the events that waited for an account"
    if name.startswith(prefix_table_chain("")):
        return f"prefix table {name.removeprefix(prefix_table_chain('')):.12}"
    tariff_prefix = tariff_chain("")
    if name.startswith(tariff_prefix):
        return f"tariff {name.removeprefix(tariff_prefix)}"
    return f"account {name}"
