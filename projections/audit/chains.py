"""Following every hash chain through the log, and naming the entry at which one breaks."""

from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import orjson

from tollbook.domain.events.codec import RESERVED_PREFIX
from tollbook.ledger.entries import GENESIS, tariff_chain
from tollbook.projections.audit.log import Log, Stored
from tollbook.projections.audit.report import Fault, Problem

_MISMATCH = "its content does not give its hash"


@dataclass
class Chain:
    """Where a chain's entries are. The first `length` of them are intact, and the last of those has `hash`."""

    name: str
    positions: "array[int]" = field(default_factory=lambda: array("q"))
    length: int = 0
    hash: str = GENESIS

    @property
    def broken(self) -> bool:
        return self.length < len(self.positions)

    @property
    def is_account(self) -> bool:
        return not self.name.startswith(RESERVED_PREFIX)


class Scan(NamedTuple):
    """`breaks` has the first fault of each broken chain, in the log's order."""

    chains: dict[str, Chain]
    breaks: list[Problem]
    entries: int
    position: int


class _Link(NamedTuple):
    position: int
    chain: str | None
    sequence: int
    seal: str
    previous: str
    sound: bool
    label: str


def title(chain: str) -> str:
    name = chain.removeprefix(tariff_chain(""))
    return f"account {name}" if name == chain else f"tariff {name}"


def scan(log: Log) -> Scan:
    """Check every hash. This keeps eight bytes for each entry."""
    chains: dict[str, Chain] = {}
    tips: dict[str, Chain] = {}
    strays: list[_Link] = []
    entries = position = 0
    for row in log:
        entries, position, header, sound = entries + 1, row.position, _header(row), row.sound
        name, previous = header.get("chain"), str(header.get("previous"))
        # A damaged entry may name the wrong chain, so its link counts for more.
        chain = None if sound else tips.get(previous)
        if chain is None and isinstance(name, str) and (sound or name in chains):
            chain = chains.get(name) or chains.setdefault(name, Chain(name))
        if chain is None:
            strays.append(_link(row))
            continue
        if sound and not chain.broken and (row.sequence, previous) == (chain.length + 1, chain.hash):
            tips.pop(chain.hash, None)
            chain.length, chain.hash, tips[row.seal] = row.sequence, row.seal, chain
        chain.positions.append(row.position)
    breaks = [_diagnose(log, chain, strays) for chain in chains.values() if chain.broken]
    named = {each.position for each in breaks}
    breaks += (_stray(log, each) for each in strays if each.position not in named)
    return Scan(chains, sorted(breaks, key=lambda each: each.position or 0), entries, position)


def _header(row: Stored) -> dict[str, Any]:
    """The entry's JSON or, where that is broken, its first fields, which place it in a chain."""
    end = row.state.find(b"\n", 65)
    line = row.state[65 : end if end > 0 else None]
    for text in (line, line[:4096].partition(b',"recorded_at":')[0] + b"}"):
        with suppress(ValueError):
            if isinstance(header := orjson.loads(text), dict):
                return header
    return {}


def _link(row: Stored) -> _Link:
    header, label = _header(row), row.topic.partition("/")[0]
    match header.get("body"):
        case {"source": source, "id": event}:
            label += f" {source} {event}"
        case {"bill": {"number": number}}:
            label += f" {number}"
    chain = name if isinstance(name := header.get("chain"), str) else None
    return _Link(row.position, chain, row.sequence, row.seal, str(header.get("previous")), row.sound, label)


def _stray(log: Log, link: _Link) -> Problem:
    where = f"{log.unit} {link.position}, {link.label}"
    if link.chain is None:
        return Problem("edited", f"{where}, was edited or inserted: it fits no chain", position=link.position)
    message = f"{title(link.chain)}, entry {link.sequence} ({where}) was edited: {_MISMATCH}"
    return Problem("edited", message, link.chain, link.sequence, link.position)


def _diagnose(log: Log, chain: Chain, strays: list[_Link]) -> Problem:
    links = list(map(_link, log.at(chain.positions)))
    kind, sequence, link, reason = next(_readings(links, chain, strays))
    where = f"{log.unit} {link.position}, {link.label}"
    what = f"was removed: the chain goes on at {where}" if kind == "removed" else f"({where}) was {kind}: {reason}"
    return Problem(kind, f"{title(chain.name)}, entry {sequence} {what}", chain.name, sequence, link.position)


def _readings(links: list[_Link], chain: Chain, strays: list[_Link]) -> Iterator[tuple[Fault, int, _Link, str]]:
    """What may have been done to a chain, the likeliest first."""
    intact, (link, *later), sequence = links[: chain.length], links[chain.length :], chain.length + 1
    if any(each.seal == link.seal for each in (*intact, *later)) and not link.sound:
        yield "inserted", sequence, link, "it is a copy of another entry"
    if rightful := next((each for each in later if each.previous == chain.hash), None):
        if any(each.seal == link.previous for each in later):
            yield "reordered", sequence, link, f"{rightful.label} belongs in its place"
        yield "inserted", sequence, link, "the chain passes it by"
    if not link.sound:
        yield "edited", sequence, link, _MISMATCH
    if link.sequence > sequence:
        for stray in strays:
            if stray.sequence == sequence and (stray.chain in (chain.name, None) or stray.seal == link.previous):
                yield "edited", sequence, stray, _MISMATCH
        yield "removed", sequence, link, ""
    if link.sequence == sequence and intact:
        yield "edited", chain.length, intact[-1], "it was given a new hash, which the next entry does not name"
    if 0 < link.sequence < sequence:
        rival = intact[link.sequence - 1]
        if rival.seal != link.seal and any(each.previous == link.seal for each in later):
            yield "inserted", link.sequence, rival, "the chain passes it by"
    yield "inserted", sequence, link, "it does not continue the chain"
