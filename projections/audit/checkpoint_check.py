"""Checking a checkpoint: that it is what was signed, and that the log still passes through the heads in it."""

from collections.abc import Iterator, Mapping

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from tollbook.projections.audit.chains import Chain, chain_title
from tollbook.projections.audit.checkpoints import Checkpoint, Head, tree_of
from tollbook.projections.audit.merkle import root_from_proof
from tollbook.projections.audit.raw_log import RawLog
from tollbook.projections.audit.report import CheckedCheckpoint, Problem


def check_checkpoint(
    checkpoint: Checkpoint, public_key: str | None, log: RawLog, chains: Mapping[str, Chain], *, whole_ledger: bool
) -> CheckedCheckpoint | list[Problem]:
    """Compare a log with a checkpoint, and return the problems if there are any.

    Chains may have grown since, and new ones begun. Only the `whole_ledger` must have every chain that was signed.
    """
    about = f"the checkpoint of {checkpoint.signed_at}"
    reason = why_invalid(checkpoint, public_key, needs_every_head=whole_ledger)
    if reason:
        return [Problem("checkpoint", f"{about} {reason}")]

    heads = checkpoint.heads
    if not whole_ledger:
        heads = [head for head in heads if head.chain in chains]
        if not any(chains[head.chain].is_account for head in heads):
            return [Problem("checkpoint", f"{about} does not cover this account")]
    problems = list(compare_with_heads(heads, log, chains, listed_in=about))
    if problems:
        return problems

    entries_in_log = sum(len(chain.positions) for chain in chains.values())
    entries_signed = sum(head.length for head in heads)
    return CheckedCheckpoint(
        signed_at=checkpoint.signed_at,
        public_key=checkpoint.public_key,
        key_trusted=bool(public_key),
        later_entries=entries_in_log - entries_signed,
    )


def why_invalid(checkpoint: Checkpoint, public_key: str | None = None, *, needs_every_head: bool = False) -> str | None:
    """What is wrong with a checkpoint in itself, worded to follow "the checkpoint"; or None.

    With `needs_every_head`, an excerpt does not pass.
    """
    if public_key and public_key != checkpoint.public_key:
        return f"was signed by another key, {checkpoint.public_key}"
    try:
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(checkpoint.public_key))
        key.verify(bytes.fromhex(checkpoint.signature), checkpoint.statement)
    except (InvalidSignature, ValueError):
        return "has a bad signature"
    if not _heads_give_root(checkpoint, needs_every_head=needs_every_head):
        return "was altered: its heads do not give the root that was signed"
    return None


def _heads_give_root(checkpoint: Checkpoint, *, needs_every_head: bool) -> bool:
    is_excerpt = any(head.proof is not None for head in checkpoint.heads)
    if is_excerpt and not needs_every_head:
        return all(root_from_proof(head.leaf, head.proof or ()) == checkpoint.root for head in checkpoint.heads)
    return tree_of(checkpoint.heads).root == checkpoint.root


def compare_with_heads(
    heads: list[Head], log: RawLog, chains: Mapping[str, Chain], *, listed_in: str
) -> Iterator[Problem]:
    """A problem for each chain that does not pass through its head. `listed_in` says where the heads come from."""
    for head in heads:
        chain = chains.get(head.chain, Chain(head.chain))
        title = chain_title(head.chain)
        if chain.intact_length >= head.length:
            entry = next(log.entries_at([chain.positions[head.length - 1]]))
            if entry.stated_hash != head.hash:
                message = f"{title} was rewritten at or before entry {head.length}: {listed_in} has another hash"
                yield Problem("checkpoint", message, head.chain, head.length)
        elif chain.broken:
            message = f"{title} breaks after {chain.intact_length} entries: {listed_in} has {head.length}"
            yield Problem("checkpoint", message, head.chain, chain.intact_length + 1)
        else:
            message = f"{title} was cut short at {chain.intact_length} entries: {listed_in} has {head.length}"
            yield Problem("removed", message, head.chain, chain.intact_length + 1)
