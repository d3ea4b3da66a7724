"""Signing a checkpoint. A signature vouches for every bill, so the ledger is verified first, in the same snapshot."""

from collections.abc import Sequence
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path

from msgspec.structs import replace

from tollbook.domain.errors import TollbookError
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.checkpoints import Checkpoint, Head, read_private_key, tree_of
from tollbook.projections.audit.report import UnprovedBill, Verification
from tollbook.projections.audit.verification import audit_of

_CODE_DIGITS = 32


class BillsNotProved(TollbookError):
    """Some `bills` are not proved, and nobody has vouched for them."""

    def __init__(self, bills: list[UnprovedBill]) -> None:
        super().__init__(
            f"bills that are not proved: {len(bills):,}; nothing was signed. Give --previous a checkpoint that covers "
            f"them, or compare them with the bills that were sent and then give --accept {acceptance_code(bills)}"
        )
        self.bills = bills


def acceptance_code(bills: list[UnprovedBill]) -> str:
    """A digest of exactly these bills. Left in a script, it accepts no bill that is forged later."""
    hashes = "\n".join(sorted(bill.hash for bill in bills))
    return sha256(hashes.encode()).hexdigest()[:_CODE_DIGITS]


def sign(ledger: Ledger, key_file: Path, previous: Sequence[Checkpoint] = (), accept: str | None = None) -> Checkpoint:
    """Verify the log, and sign the chains' heads.

    The log must keep to the `previous` checkpoints, which this key must have signed. They vouch for the older bills
    that they cover. Any other bill that is not proved needs its `acceptance_code` in `accept`.
    """
    key = read_private_key(key_file)
    public_key = key.public_key().public_bytes_raw().hex()
    with ledger.transaction() as session:
        audit = audit_of(session)
        _refuse_unless_sound(audit.run(previous, public_key), accept)
    heads = [Head(name, chain.intact_length, chain.last_hash) for name, chain in sorted(audit.scan.chains.items())]
    unsigned = Checkpoint(
        format="tollbook-checkpoint/1",
        signed_at=f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        root=tree_of(heads).root,
        public_key=public_key,
        signature="",
        heads=heads,
    )
    return replace(unsigned, signature=key.sign(unsigned.statement).hex())


def _refuse_unless_sound(verification: Verification, accept: str | None) -> None:
    """Raise an error unless the log may be signed. The read tables are not signed, so a fault in them is no bar."""
    damage = [problem for problem in verification.problems if problem.kind != "table"]
    if damage:
        raise TollbookError(f"{damage[0].message}; nothing was signed: see `tollbook verify`")
    if not verification.entries:
        raise TollbookError("the ledger is empty, so there is nothing to sign")
    uncovered = [bill for bill in verification.not_proved if not bill.covered_by]
    if uncovered and accept != acceptance_code(uncovered):
        raise BillsNotProved(uncovered)
