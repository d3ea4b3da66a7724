"""Checkpoints: signed statements of where every chain ended, to be kept outside the database; and their keys.

The signature is on the root of a Merkle tree over the chains' heads, so one head can be proved without the others.
"""

import os
from collections.abc import Collection
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from msgspec import Meta, Struct
from msgspec.structs import replace

from tollbook.domain.errors import TollbookError
from tollbook.projections.audit.merkle import MerkleTree

#: 32 bytes in hex.
Hash = Annotated[str, Meta(pattern=r"^[0-9a-f]{64}$(?!\n)")]
_MAX_KEY_BYTES = 10_000
_NOT_A_KEY = (ValueError, TypeError, UnsupportedAlgorithm)


class Head(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A chain's length and last hash. In an excerpt, `proof` has the hashes that lead from it to the root."""

    chain: str
    length: Annotated[int, Meta(ge=1)]
    hash: Hash
    proof: list[Hash] | None = None

    @property
    def leaf(self) -> str:
        """The hash that stands for this head in the Merkle tree."""
        return sha256(f"leaf\n{self.chain}\n{self.length}\n{self.hash}\n".encode()).hexdigest()


class Checkpoint(Struct, frozen=True, forbid_unknown_fields=True):
    """A checkpoint file. It has the head of every chain or, as an *excerpt*, of some chains, each with its proof."""

    format: Literal["tollbook-checkpoint/1"]
    signed_at: str
    root: Hash
    public_key: Hash
    signature: str
    heads: list[Head]

    @property
    def statement(self) -> bytes:
        """The bytes that are signed."""
        return f"{self.format}\n{self.signed_at}\n{self.root}\n".encode()

    def excerpt(self, chains: Collection[str]) -> "Checkpoint":
        """The same checkpoint for some chains, showing nothing of any other."""
        tree = tree_of(self.heads)
        heads = []
        for head in self.heads:
            if head.chain in chains:
                # In an excerpt of an excerpt, a head has its proof already.
                proof = tree.proof_of(head.leaf) if head.proof is None else head.proof
                heads.append(replace(head, proof=proof))
        return replace(self, heads=heads)


def tree_of(heads: list[Head]) -> MerkleTree:
    return MerkleTree(head.leaf for head in heads)


def write_checkpoint(checkpoint: Checkpoint, path: Path) -> None:
    """Write a checkpoint to a new file. An older checkpoint is evidence, so it is never replaced."""
    with path.open("xb") as file:
        file.write(msgspec.json.format(msgspec.json.encode(checkpoint)) + b"\n")


def read_checkpoint(path: Path) -> Checkpoint:
    """The checkpoint in a file. Its signature is not checked here."""
    try:
        return msgspec.json.decode(path.read_bytes(), type=Checkpoint)
    except (ValueError, RecursionError) as error:
        raise TollbookError(f"{path} is not a checkpoint: {error}") from None


def create_key(path: Path) -> Path:
    """Write a private key that only its owner can read, and return the path of its public key."""
    public_path = path.with_name(f"{path.name}.pub")
    for key_file in (path, public_path):
        if key_file.exists():
            raise TollbookError(f"{key_file} exists, and a key is never replaced")
    key = Ed25519PrivateKey.generate()
    pem = serialization.Encoding.PEM
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    public_path.write_bytes(key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo))
    return public_path


def read_public_key(path: Path) -> str:
    """The public key in a file, as checkpoints name it: its 32 bytes in hex."""
    pem = _read_pem(path)
    try:
        key = serialization.load_pem_public_key(pem)
    except _NOT_A_KEY:
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise TollbookError(f"{path} is not an Ed25519 public key in PEM form, such as the .pub file of `keygen`")
    return key.public_bytes_raw().hex()


def read_private_key(path: Path) -> Ed25519PrivateKey:
    pem = _read_pem(path)
    try:
        key = serialization.load_pem_private_key(pem, password=None)
    except _NOT_A_KEY:
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise TollbookError(f"{path} is not an unencrypted Ed25519 private key: `tollbook keygen` makes one")
    return key


def _read_pem(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_MAX_KEY_BYTES)
