"""Saying what broke a hash chain: which entry was edited, removed, inserted or reordered."""

from typing import NamedTuple, Self

from tollbook.projections.audit.chains import Chain, chain_title
from tollbook.projections.audit.raw_log import RawEntry, RawLog, read_header
from tollbook.projections.audit.report import Fault, Problem

_HASH_MISMATCH = "its content does not give its hash"
_BYPASSED = "the chain passes it by"


class Link(NamedTuple):
    """What an entry says of its place in a chain. `label` is its type, and its event's identity or bill's number."""

    position: int
    chain: str | None
    sequence: int
    stated_hash: str
    previous_hash: str
    matches_its_hash: bool
    label: str

    @classmethod
    def of(cls, entry: RawEntry) -> Self:
        header = read_header(entry)
        label = entry.topic.partition("/")[0]
        match header.get("body"):
            case {"source": source, "id": event_id}:
                label += f" {source} {event_id}"
            case {"bill": {"number": number}}:
                label += f" {number}"
        chain = header.get("chain")
        return cls(
            position=entry.position,
            chain=chain if isinstance(chain, str) else None,
            sequence=entry.sequence,
            stated_hash=entry.stated_hash,
            previous_hash=str(header.get("previous")),
            matches_its_hash=entry.matches_its_hash,
            label=label,
        )


class _Tampering(NamedTuple):
    """What was done to the entry at `sequence`. `link` is that entry or, if it was removed, the next that is left."""

    kind: Fault
    sequence: int
    link: Link
    reason: str = ""


def diagnose_stray(log: RawLog, stray: Link) -> Problem:
    """The problem with a damaged entry that fits no chain."""
    where = _where(log, stray)
    if stray.chain is None:
        return Problem("edited", f"{where}, was edited or inserted: it fits no chain", position=stray.position)
    message = f"{chain_title(stray.chain)}, entry {stray.sequence} ({where}) was edited: {_HASH_MISMATCH}"
    return Problem("edited", message, stray.chain, stray.sequence, stray.position)


def diagnose_break(log: RawLog, chain: Chain, strays: list[Link]) -> Problem:
    """The first fault of a broken chain. An entry that seems to be missing may be among the `strays`."""
    links = [Link.of(entry) for entry in log.entries_at(chain.positions)]
    tampering = _likeliest_tampering(chain, links, strays)
    where = _where(log, tampering.link)
    if tampering.kind == "removed":
        what = f"was removed: the chain goes on at {where}"
    else:
        what = f"({where}) was {tampering.kind}: {tampering.reason}"
    message = f"{chain_title(chain.name)}, entry {tampering.sequence} {what}"
    return Problem(tampering.kind, message, chain.name, tampering.sequence, tampering.link.position)


def _where(log: RawLog, link: Link) -> str:
    return f"{log.position_word} {link.position}, {link.label}"


def _likeliest_tampering(chain: Chain, links: list[Link], strays: list[Link]) -> _Tampering:
    """What was most likely done to a chain. The explanations are tried in order of likelihood.

    The *suspect* is the first entry that does not continue the chain's intact part.
    """
    intact = links[: chain.intact_length]
    suspect, *later = links[chain.intact_length :]
    expected_sequence = chain.intact_length + 1

    shares_its_hash = any(link.stated_hash == suspect.stated_hash for link in (*intact, *later))
    if shares_its_hash and not suspect.matches_its_hash:
        return _Tampering("inserted", expected_sequence, suspect, "it is a copy of another entry")

    # A later entry continues the intact part, so the suspect stands in that entry's place.
    successor = next((link for link in later if link.previous_hash == chain.last_hash), None)
    if successor:
        if any(link.stated_hash == suspect.previous_hash for link in later):
            return _Tampering("reordered", expected_sequence, suspect, f"{successor.label} belongs in its place")
        return _Tampering("inserted", expected_sequence, suspect, _BYPASSED)

    if not suspect.matches_its_hash:
        return _Tampering("edited", expected_sequence, suspect, _HASH_MISMATCH)

    # There is a gap before the suspect. The missing entry is gone, or too damaged to have been placed in its chain.
    if suspect.sequence > expected_sequence:
        for stray in strays:
            may_belong_here = stray.chain in (chain.name, None) or stray.stated_hash == suspect.previous_hash
            if stray.sequence == expected_sequence and may_belong_here:
                return _Tampering("edited", expected_sequence, stray, _HASH_MISMATCH)
        return _Tampering("removed", expected_sequence, suspect)

    # The suspect is undamaged and has the right number, so it is the entry before it that has changed.
    if suspect.sequence == expected_sequence and intact:
        reason = "it was given a new hash, which the next entry does not name"
        return _Tampering("edited", chain.intact_length, intact[-1], reason)

    # Two entries have the same number. If the chain goes on from the suspect, the other one is the intruder.
    if 0 < suspect.sequence < expected_sequence:
        rival = intact[suspect.sequence - 1]
        chain_follows_suspect = any(link.previous_hash == suspect.stated_hash for link in later)
        if chain_follows_suspect and rival.stated_hash != suspect.stated_hash:
            return _Tampering("inserted", suspect.sequence, rival, _BYPASSED)

    return _Tampering("inserted", expected_sequence, suspect, "it does not continue the chain")
