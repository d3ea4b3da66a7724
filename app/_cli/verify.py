"""`tollbook verify` and `rebuild`: check the log, the bills and the read tables, and recreate the read tables."""

from pathlib import Path
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, counted, file_option, missing_file, open_ledger, print_json, say
from tollbook.projections.audit.report import Problem, Verification

_PROBLEMS_SHOWN = 20


@app.command(rich_help_panel="Audit")
def verify(
    checkpoint: Annotated[list[Path] | None, file_option("Hold the log to this checkpoint. May be repeated.")] = None,
    public_key: Annotated[Path | None, file_option("The key that must have signed every checkpoint.")] = None,
    bundle: Annotated[Path | None, file_option("Check this audit bundle, and open no database.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Check the hash chains, recompute every bill from the events, and compare the read tables with the log."""
    from tollbook.projections.audit import bundles, checkpoints
    from tollbook.projections.audit import verification as verifying

    if public_key and not (checkpoint or bundle):
        raise typer.BadParameter("a key checks a --checkpoint or a --bundle: give one", param_hint="--public-key")
    key = checkpoints.read_public_key(public_key) if public_key else None
    signed = [checkpoints.read_checkpoint(checkpoint_file) for checkpoint_file in checkpoint or ()]
    if bundle:
        verification = bundles.verify_bundle(bundle, signed, key)
    else:
        if db and (file := missing_file(db)):
            raise typer.BadParameter(f"there is no ledger at {file}", param_hint="--db")
        with open_ledger(db) as ledger:
            verification = verifying.verify(ledger, signed, key)
    if json:
        print_json(verification)
    else:
        print_verification(verification)
        if verification.ok and verification.entries and not verification.checkpoints:
            say("Only a --checkpoint would show a log that was cut short or wholly rewritten.", "dim")
    if not verification.ok:
        raise typer.Exit(1)


def print_verification(verification: Verification) -> None:
    _print_problems(verification.problems, "red")
    if verification.rule_changes:
        say("Issued under other rules. That is not tampering, and a later bill carries any difference:", "yellow")
        _print_problems(verification.rule_changes, "yellow")
    for checked in verification.checkpoints:
        later = counted(checked.later_entries, "entry", "entries")
        say(f"The checkpoint of {checked.signed_at} holds; {later} came after it.")
        if not checked.key_trusted:
            say(f"It names its own key, {checked.public_key}: --public-key checks who signed it.", "yellow")
    entries = f"{counted(verification.entries, 'entry', 'entries')} in {counted(verification.chains, 'hash chain')}"
    extent = (
        f"{entries}, {counted(verification.calls, 'usage record')}, {counted(verification.bills, 'bill')} recomputed"
    )
    if not verification.ok:
        say(f"FAILED with {counted(len(verification.problems), 'problem')}: {extent}.", "bold red")
    elif verification.entries:
        say(f"Verified: {extent}.", "bold green")
    else:
        say("The ledger is empty: there is nothing to verify.", "yellow")


def _print_problems(problems: list[Problem], style: str) -> None:
    for problem in problems[:_PROBLEMS_SHOWN]:
        # Tampered text could hold a terminal's control codes.
        say("".join(letter if letter.isprintable() else "?" for letter in problem.message), style)
    if len(problems) > _PROBLEMS_SHOWN:
        say(f"and {len(problems) - _PROBLEMS_SHOWN:,} more, which --json lists", style)


@app.command(rich_help_panel="Audit")
def rebuild(db: Db = None, json: Json = False) -> None:
    """Recreate every read table and index from the log. Writers wait until it is done."""
    from tollbook.projections.audit import rebuild as rebuilding

    with open_ledger(db) as ledger:
        rebuilt = rebuilding.rebuild(ledger)
    if json:
        print_json(rebuilt)
    else:
        say(f"Rebuilt from {counted(rebuilt.entries, 'entry', 'entries')}: {', '.join(rebuilt.tables)}.")
