"""One pass over the log that checks every hash, and follows every chain as far as it is intact."""

from contextlib import suppress
from typing import NamedTuple

from tollbook.ledger.entries import WITHDRAWAL_TOPIC, UnreadableEntry
from tollbook.ledger.withdrawn import Withdrawn
from tollbook.projections.audit.chains import Chain
from tollbook.projections.audit.diagnosis import Link, diagnose_break, diagnose_stray
from tollbook.projections.audit.raw_log import RawEntry, RawLog, read_header
from tollbook.projections.audit.report import Problem


class HashScan(NamedTuple):
    """The chains in a log, and its `breaks`: the first fault of each broken chain, and the entries that fit none."""

    chains: dict[str, Chain]
    breaks: list[Problem]
    entry_count: int
    last_position: int


def scan_hashes(log: RawLog) -> HashScan:
    """Check every hash, and list the breaks in the log's order. This keeps eight bytes for each entry."""
    follower = _ChainFollower()
    entry_count = 0
    last_position = 0
    for entry in log:
        follower.add(entry)
        entry_count += 1
        last_position = entry.position

    breaks = [diagnose_break(log, chain, follower.strays) for chain in follower.chains.values() if chain.broken]
    reported_positions = {problem.position for problem in breaks}
    breaks += [diagnose_stray(log, stray) for stray in follower.strays if stray.position not in reported_positions]
    breaks.sort(key=lambda problem: problem.position or 0)
    return HashScan(follower.chains, breaks, entry_count, last_position)


def withdrawn_from(log: RawLog, chain: Chain) -> Withdrawn:
    """What all of a chain's withdrawals take back. One that cannot be read is left for the reading of the chain."""
    withdrawals = []
    for raw in log.entries_at(chain.withdrawals):
        with suppress(UnreadableEntry):
            withdrawals.append(raw.read())
    return Withdrawn(withdrawals)


class _ChainFollower:
    """Sorts entries into `chains`. The `strays` are damaged entries that fit no chain that has begun."""

    def __init__(self) -> None:
        self.chains: dict[str, Chain] = {}
        self.strays: list[Link] = []
        self._by_last_hash: dict[str, Chain] = {}

    def add(self, entry: RawEntry) -> None:
        header = read_header(entry)
        previous_hash = str(header.get("previous"))
        undamaged = entry.matches_its_hash
        if undamaged:
            chain = self._chain_named(header.get("chain"))
        else:
            chain = self._chain_of_damaged_entry(header.get("chain"), previous_hash)
        if chain is None:
            self.strays.append(Link.of(entry))
            return
        comes_next = entry.sequence == chain.intact_length + 1 and previous_hash == chain.last_hash
        if undamaged and comes_next and not chain.broken:
            self._by_last_hash.pop(chain.last_hash, None)
            chain.intact_length = entry.sequence
            chain.last_hash = entry.stated_hash
            self._by_last_hash[chain.last_hash] = chain
        chain.positions.append(entry.position)
        if entry.topic == WITHDRAWAL_TOPIC:
            chain.withdrawals.append(entry.position)

    def _chain_named(self, name: object) -> Chain | None:
        """The chain that an undamaged entry names, which may begin with it."""
        if not isinstance(name, str):
            return None
        if name not in self.chains:
            self.chains[name] = Chain(name)
        return self.chains[name]

    def _chain_of_damaged_entry(self, name: object, previous_hash: str) -> Chain | None:
        """A damaged entry may name the wrong chain, so the hash that it links to counts for more. It begins none."""
        if previous_hash in self._by_last_hash:
            return self._by_last_hash[previous_hash]
        return self.chains.get(name) if isinstance(name, str) else None
