"""Signed statements of where every chain ended, to be kept outside the database.

The signature is on the root of a Merkle tree over the chains' heads, so one head can be proved without the others.
"""

import os
from collections.abc import Collection, Iterator, Mapping
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from msgspec import Meta, Struct
from msgspec.structs import replace

from tollbook.domain.errors import TollbookError
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.chains import Chain, scan, title
from tollbook.projections.audit.log import Log, TableLog
from tollbook.projections.audit.report import CheckedCheckpoint, Problem
from tollbook.projections.audit.tables import refuse_damage

Hash = Annotated[str, Meta(pattern=r"^[0-9a-f]{64}$(?!\n)")]
_MAX_KEY_BYTES = 10_000


class Head(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A chain's length and last hash. In an excerpt, `proof` has the hashes that lead from it to the root."""

    chain: str
    length: Annotated[int, Meta(ge=1)]
    hash: Hash
    proof: list[Hash] | None = None

    @property
    def leaf(self) -> str:
        return sha256(f"leaf\n{self.chain}\n{self.length}\n{self.hash}\n".encode()).hexdigest()


class Checkpoint(Struct, frozen=True, forbid_unknown_fields=True):
    """It has the head of every chain or, as an excerpt, of some, each with its proof."""

    format: Literal["tollbook-checkpoint/1"]
    signed_at: str
    root: Hash
    public_key: Hash
    signature: str
    heads: list[Head]

    @property
    def statement(self) -> bytes:
        return f"{self.format}\n{self.signed_at}\n{self.root}\n".encode()

    def excerpt(self, chains: Collection[str]) -> "Checkpoint":
        """The same checkpoint, showing nothing of any other chain."""
        levels = _levels(self.heads)
        kept = (head for head in self.heads if head.chain in chains)
        return replace(self, heads=[each if each.proof is not None else _proved(each, levels) for each in kept])


def _parent(*children: str) -> str:
    return sha256("node\n{}\n{}\n".format(*sorted(children)).encode()).hexdigest()


def _levels(heads: list[Head]) -> list[list[str]]:
    """The tree, from its leaves up. They are in order of hash, so that a place in it says nothing of a name."""
    levels = [sorted(head.leaf for head in heads) or [sha256().hexdigest()]]
    while len(level := levels[-1]) > 1:
        pairs = (level[at : at + 2] for at in range(0, len(level), 2))
        levels.append([_parent(*pair) if len(pair) == 2 else pair[0] for pair in pairs])
    return levels


def _proved(head: Head, levels: list[list[str]]) -> Head:
    at = levels[0].index(head.leaf)
    siblings = ((level, (at >> height) ^ 1) for height, level in enumerate(levels))
    return replace(head, proof=[level[place] for level, place in siblings if place < len(level)])


def _gives_its_root(checkpoint: Checkpoint, *, whole: bool) -> bool:
    if whole or all(head.proof is None for head in checkpoint.heads):
        return _levels(checkpoint.heads)[-1] == [checkpoint.root]
    for head in checkpoint.heads:
        node = head.leaf
        for sibling in head.proof or ():
            node = _parent(node, sibling)
        if node != checkpoint.root:
            return False
    return True


def create_key(path: Path) -> Path:
    """Write a private key that only its owner can read, and return the path of its public key."""
    key, public = Ed25519PrivateKey.generate(), path.with_name(f"{path.name}.pub")
    for each in (path, public):
        if each.exists():
            raise TollbookError(f"{each} exists, and a key is never replaced")
    pem = serialization.Encoding.PEM
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    public.write_bytes(key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo))
    return public


def _read_key(path: Path, *, private: bool) -> object:
    with path.open("rb") as file:
        pem = file.read(_MAX_KEY_BYTES)
    try:
        return serialization.load_pem_private_key(pem, None) if private else serialization.load_pem_public_key(pem)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        return None


def read_public_key(path: Path) -> str:
    """The key's 32 bytes in hex, as checkpoints name it."""
    if not isinstance(key := _read_key(path, private=False), Ed25519PublicKey):
        raise TollbookError(f"{path} is not an Ed25519 public key in PEM form, such as the .pub file of `keygen`")
    return key.public_bytes_raw().hex()


def sign(ledger: Ledger, key_file: Path) -> Checkpoint:
    """Check every hash in the log, and sign the chains' heads."""
    if not isinstance(key := _read_key(key_file, private=True), Ed25519PrivateKey):
        raise TollbookError(f"{key_file} is not an unencrypted Ed25519 private key: `tollbook keygen` makes one")
    with ledger.transaction() as session:
        found = scan(TableLog(session))
        refuse_damage(session, found, "nothing was signed")
    if not found.chains:
        raise TollbookError("the ledger is empty, so there is nothing to sign")
    heads = [Head(name, chain.length, chain.hash) for name, chain in sorted(found.chains.items())]
    now, public = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}", key.public_key().public_bytes_raw().hex()
    unsigned = Checkpoint("tollbook-checkpoint/1", now, _levels(heads)[-1][0], public, "", heads)
    return replace(unsigned, signature=key.sign(unsigned.statement).hex())


def write_checkpoint(checkpoint: Checkpoint, path: Path) -> None:
    """An older checkpoint is evidence, so it is never replaced."""
    with path.open("xb") as file:
        file.write(msgspec.json.format(msgspec.json.encode(checkpoint)) + b"\n")


def read_checkpoint(path: Path) -> Checkpoint:
    try:
        return msgspec.json.decode(path.read_bytes(), type=Checkpoint)
    except (ValueError, RecursionError) as error:
        raise TollbookError(f"{path} is not a checkpoint: {error}") from None


def flaw(checkpoint: Checkpoint, public_key: str | None = None, *, whole: bool = False) -> str | None:
    """What is wrong with a checkpoint in itself."""
    if public_key and public_key != checkpoint.public_key:
        return f"was signed by another key, {checkpoint.public_key}"
    try:
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(checkpoint.public_key))
        key.verify(bytes.fromhex(checkpoint.signature), checkpoint.statement)
    except (InvalidSignature, ValueError):
        return "has a bad signature"
    if not _gives_its_root(checkpoint, whole=whole):
        return "was altered: its heads do not give the root that was signed"
    return None


def check(
    checkpoint: Checkpoint, public_key: str | None, log: Log, chains: Mapping[str, Chain], *, whole: bool
) -> tuple[CheckedCheckpoint | None, list[Problem]]:
    """Hold a log to a checkpoint. Chains may have grown since, and new ones begun."""
    about = f"the checkpoint of {checkpoint.signed_at}"
    if wrong := flaw(checkpoint, public_key, whole=whole):
        return None, [Problem("checkpoint", f"{about} {wrong}")]
    heads = [head for head in checkpoint.heads if whole or head.chain in chains]
    if not whole and not any(chains[head.chain].is_account for head in heads):
        return None, [Problem("checkpoint", f"{about} does not cover this account")]
    if problems := list(departures(heads, log, chains, about)):
        return None, problems
    later = sum(len(chain.positions) for chain in chains.values()) - sum(head.length for head in heads)
    return CheckedCheckpoint(checkpoint.signed_at, checkpoint.public_key, bool(public_key), later), []


def departures(heads: list[Head], log: Log, chains: Mapping[str, Chain], witness: str) -> Iterator[Problem]:
    """The chains that do not pass through these heads, which `witness` gave."""
    for head in heads:
        chain, name = chains.get(head.chain, Chain(head.chain)), title(head.chain)
        if chain.length < head.length:
            state = "breaks after" if chain.broken else "was cut short at"
            message = f"{name} {state} {chain.length} entries: {witness} has {head.length}"
            yield Problem("checkpoint" if chain.broken else "removed", message, head.chain, chain.length + 1)
        elif next(log.at([chain.positions[head.length - 1]])).seal != head.hash:
            message = f"{name} was rewritten at or before entry {head.length}: {witness} has another hash"
            yield Problem("checkpoint", message, head.chain, head.length)
