"""Which rules version a bill must name, going by the log's record of when the ledger took up each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from tollbook.domain.billing.bill import RULES_VERSION
from tollbook.ledger.entries import FIRST_RULES_VERSION, RULES_CHAIN
from tollbook.projections.audit.chains import chain_title
from tollbook.projections.audit.replay import LoggedBill
from tollbook.projections.audit.report import Problem


class Adoption(NamedTuple):
    """An entry of the rules' chain: its sequence there, its position in the log, and the version that it takes up."""

    sequence: int
    position: int
    version: int


class SignedLengths(NamedTuple):
    """The length of each chain in a checkpoint that the log agrees with."""

    signed_at: str
    key_trusted: bool
    lengths: Mapping[str, int]

    def covers(self, chain: str, sequence: int) -> bool:
        return sequence <= self.lengths.get(chain, 0)


class RulesRecord:
    """The rules versions that a ledger took up, in order. Before the first of them it had the first release's."""

    def __init__(self, checkpoints: Sequence[SignedLengths]) -> None:
        self.adoptions: list[Adoption] = []
        self._checkpoints = checkpoints

    def check(self) -> Iterator[Problem]:
        """A problem for each version that no release had, or that does not go forward."""
        previous_version = FIRST_RULES_VERSION
        for sequence, position, version in self.adoptions:
            about = f"{chain_title(RULES_CHAIN)}, entry {sequence}"
            if version > RULES_VERSION:
                message = f"{about} was forged, or needs a newer Tollbook: it takes up rules version {version}"
                yield Problem("unreadable", message, RULES_CHAIN, sequence, position)
            elif version <= previous_version:
                message = f"{about} was forged: it takes up rules version {version} after {previous_version}"
                yield Problem("inserted", message, RULES_CHAIN, sequence, position)
            previous_version = version

    def why_wrong_version(self, account: str, bill: LoggedBill) -> str | None:
        """Why a bill cannot have been issued under the rules version that it names; or None."""
        version = bill.issued.rules_version
        claim = f"it names rules version {version}"
        if not FIRST_RULES_VERSION <= version <= RULES_VERSION:
            return f"{claim}, which no release up to this one has had"

        earlier_versions = [adoption.version for adoption in self.adoptions if adoption.position < bill.position]
        version_in_force = max(earlier_versions, default=FIRST_RULES_VERSION)
        if version < version_in_force:
            return f"{claim}, but was issued after the ledger took up version {version_in_force}"
        if version > version_in_force:
            return f"{claim}, which the ledger had not taken up"

        # No hash holds the order of two chains' entries, so rows can be moved, and a bundle can leave out the record
        # of rules. A checkpoint shows how many adoptions came before every bill that it lacks.
        next_adoption = len(earlier_versions) + 1
        for checkpoint in self._checkpoints:
            if checkpoint.covers(RULES_CHAIN, next_adoption) and not checkpoint.covers(account, bill.sequence):
                later = f"came after the checkpoint of {checkpoint.signed_at}"
                return f"{claim}, but {later}, by when the ledger had taken up version {version + 1} or later"
        return None
