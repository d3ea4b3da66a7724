"""The result of a verification, as the API returns it and `--json` prints it."""

from datetime import datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct

#: The kinds of problem. The first four say what was done to an entry. `rules` is a bill that is not proved.
Fault = Literal[
    "edited", "removed", "inserted", "reordered", "unreadable", "bill", "checkpoint", "table", "rules", "feed"
]
#: What a verification comes to. Only `failed` says that something is wrong with the ledger: `unable` says that the
#: database could not be read, and `not_proved` that a bill rests neither on the log nor on a trusted checkpoint.
Outcome = Literal["verified", "not_proved", "failed", "unable", "empty"]


class Problem(Struct, frozen=True, omit_defaults=True):
    """One thing that a verification found wrong.

    `sequence` is the entry's number in its `chain`. `position` is its row in the log, or its line in a bundle.
    """

    kind: Fault
    message: str
    chain: str | None = None
    sequence: int | None = None
    position: int | None = None


class UnprovedBill(Struct, frozen=True, kw_only=True):
    """A bill that names an older rules version, and that this release computes differently.

    It may be honest or forged: the log cannot tell. `sequence`, `position` and `hash` are those of its entry.
    `amount` is what it charged above what this release gives, or None where this release cannot compute it.
    `corrected_by` is the number of the later bill that made up the difference.
    `covered_by` is the time of a trusted checkpoint that has the bill as it stands.
    """

    account: str
    bill: str
    sequence: int
    position: int
    hash: str
    rules_version: int
    amount: Decimal | None
    difference: str
    corrected_by: str | None = None
    covered_by: str | None = None

    def as_problem(self) -> Problem:
        """The same finding in words."""
        sentences = [f"account {self.account}, bill {self.bill}, of rules version {self.rules_version}, is not proved:"]
        sentences.append(f"{self.difference}.")
        if self.amount:
            direction = "more" if self.amount > 0 else "less"
            sentences.append(f"It charged {abs(self.amount):,} {direction} than this release gives.")
        if self.corrected_by:
            sentences.append(f"Bill {self.corrected_by} corrected it.")
        else:
            sentences.append("No later bill has corrected it.")
        if self.covered_by:
            sentences.append(f"The trusted checkpoint of {self.covered_by} covers it.")
        return Problem("rules", " ".join(sentences), self.account, self.sequence, self.position)


class Unchecked(Struct, frozen=True):
    """Something that a verification did not check, and why."""

    what: str
    why: str


class CheckedCheckpoint(Struct, frozen=True):
    """A checkpoint that has a good signature, and that the log agrees with.

    `later_entries` came after it, and it says nothing of them.
    `key_trusted` is false where the only key at hand was the one that the checkpoint itself names.
    """

    signed_at: str
    public_key: str
    key_trusted: bool
    later_entries: int


class Verification(Struct, frozen=True, kw_only=True):
    """The result of verifying a ledger or a bundle.

    `ok` means that the check ran to its end and found no `problems`. `bills` counts those that were recomputed.
    `not_proved` are the older bills that came out differently, and `rule_changes` says the same of them in words. In a
    strict verification, those that no trusted checkpoint covers are `problems` too.
    `position` is the last row of the log that was read. `outcome` is None in a result that the first release stored.
    """

    ok: bool
    at: datetime
    position: int
    chains: int
    entries: int
    calls: int
    bills: int
    problems: list[Problem]
    rule_changes: list[Problem]
    checkpoints: list[CheckedCheckpoint]
    outcome: Outcome | None = None
    not_proved: list[UnprovedBill] = []
    not_checked: list[Unchecked] = []
