"""The result of a verification, as the API returns it and `--json` prints it."""

from datetime import datetime
from typing import Literal

from msgspec import Struct

#: The kinds of problem. The first four say what was done to an entry; `rules` is a change of rules, and no failure.
Fault = Literal["edited", "removed", "inserted", "reordered", "unreadable", "bill", "checkpoint", "table", "rules"]


class Problem(Struct, frozen=True, omit_defaults=True):
    """One thing that a verification found wrong.

    `sequence` is the entry's number in its `chain`. `position` is its row in the log, or its line in a bundle.
    """

    kind: Fault
    message: str
    chain: str | None = None
    sequence: int | None = None
    position: int | None = None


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

    `ok` means that there are no `problems`. `bills` counts those that were recomputed.
    `rule_changes` are bills that another release issued and that this one computes otherwise: they fail nothing.
    `position` is the last row of the log that was read.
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
