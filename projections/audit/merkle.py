"""A Merkle tree: one hash that stands for many, and a short proof for each that shows none of the others."""

from collections.abc import Iterable
from hashlib import sha256


class MerkleTree:
    """A tree over hashes in hex. The leaves are in order of hash, so that a leaf's place says nothing of its name."""

    def __init__(self, leaves: Iterable[str]) -> None:
        level = sorted(leaves) or [sha256().hexdigest()]
        #: From the leaves up to the root.
        self._levels = [level]
        while len(level) > 1:
            level = _level_above(level)
            self._levels.append(level)

    @property
    def root(self) -> str:
        return self._levels[-1][0]

    def proof_of(self, leaf: str) -> list[str]:
        """The siblings on the way from a leaf to the root."""
        proof = []
        index = self._levels[0].index(leaf)
        for level in self._levels:
            sibling_index = index + 1 if index % 2 == 0 else index - 1
            if sibling_index < len(level):
                proof.append(level[sibling_index])
            index //= 2
        return proof


def root_from_proof(leaf: str, proof: Iterable[str]) -> str:
    """The root that a leaf and its proof lead to."""
    node = leaf
    for sibling in proof:
        node = _parent(node, sibling)
    return node


def _level_above(level: list[str]) -> list[str]:
    """The parent of each pair of nodes. A last node that has no sibling moves up as it is."""
    parents = [_parent(level[index], level[index + 1]) for index in range(0, len(level) - 1, 2)]
    if len(level) % 2:
        parents.append(level[-1])
    return parents


def _parent(left: str, right: str) -> str:
    """The hash of two nodes. They are taken in order of hash, so that a proof need not say which side is which."""
    return sha256(f"node\n{min(left, right)}\n{max(left, right)}\n".encode()).hexdigest()
