"""`tollbook verify` and `rebuild`: check the log, the bills and the read tables, and recreate the read tables."""

from pathlib import Path
from typing import Annotated

import typer
from eventsourcing.persistence import PersistenceError
from sqlalchemy.exc import SQLAlchemyError

from tollbook._cli.base import Db, Json, app, counted, file_option, open_for_audit, open_for_writing, print_json, say
from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import root_cause
from tollbook.projections.audit import bundles, checkpoints
from tollbook.projections.audit import verification as verifying
from tollbook.projections.audit.recomputing import Method
from tollbook.projections.audit.report import UnprovedBill, Verification

_FINDINGS_SHOWN = 20


@app.command(rich_help_panel="Audit")
def verify(
    checkpoint: Annotated[list[Path] | None, file_option("Hold the log to this checkpoint. May be repeated.")] = None,
    public_key: Annotated[Path | None, file_option("The key that must have signed every checkpoint.")] = None,
    bundle: Annotated[Path | None, file_option("Check this audit bundle, and open no database.")] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Fail on a bill that is not proved, unless a trusted checkpoint covers it.")
    ] = False,
    full: Annotated[
        bool, typer.Option("--full", help="Compute every bill from the start of its account, which is slower.")
    ] = False,
    processes: Annotated[int, typer.Option(min=1, max=61, metavar="N", help="Recompute N accounts at once.")] = 1,
    db: Db = None,
    json: Json = False,
) -> None:
    """Check the hash chains, recompute every bill from the events, and compare the read tables with the log."""
    if public_key and not (checkpoint or bundle):
        raise typer.BadParameter("a key checks a --checkpoint or a --bundle: give one", param_hint="--public-key")
    key = checkpoints.read_public_key(public_key) if public_key else None
    signed = [checkpoints.read_checkpoint(checkpoint_file) for checkpoint_file in checkpoint or ()]
    method = Method(processes, in_full=full)
    if bundle:
        verification = bundles.verify_bundle(bundle, signed, key, strict=strict, method=method)
    else:
        try:
            with open_for_audit(db) as ledger:
                verification = verifying.verify(ledger, signed, key, strict=strict, method=method)
        except TollbookError as error:
            verification = verifying.unable(str(error))
        except (SQLAlchemyError, PersistenceError) as error:
            verification = verifying.unable(f"the database failed: {root_cause(error)}")
    if json:
        print_json(verification)
    else:
        print_verification(verification)
    if not verification.ok:
        raise typer.Exit(1)


def print_verification(verification: Verification) -> None:
    """Print what was found, what was not checked, and last the verdict."""
    if verification.outcome == "unable":
        say(f"COULD NOT CHECK: {verification.not_checked[0].why}", "bold yellow", stderr=True)
        return say(
            "Nothing was verified. This is no finding against the ledger, and none for it.", "yellow", stderr=True
        )
    if verification.outcome == "empty":
        return say("The ledger is empty: nothing was verified.", "yellow")
    _print_findings([problem.message for problem in verification.problems if problem.kind != "rules"], "red")
    print_unproved_bills(verification.not_proved)
    for checked in verification.checkpoints:
        later = counted(checked.later_entries, "entry", "entries")
        say(f"The checkpoint of {checked.signed_at} holds; {later} came after it.")
        if not checked.key_trusted:
            say(f"It names its own key, {checked.public_key}: --public-key checks who signed it.", "yellow")
    _print_findings([f"Not checked: {skipped.what} ({skipped.why})." for skipped in verification.not_checked], "dim")
    _print_verdict(verification)


def print_unproved_bills(bills: list[UnprovedBill], *, stderr: bool = False) -> None:
    """Print the bills that are not proved, with those that no checkpoint covers first."""
    in_order = sorted(bills, key=lambda bill: bool(bill.covered_by))
    _print_findings([bill.as_problem().message for bill in in_order], "yellow", stderr=stderr)


def _print_verdict(verification: Verification) -> None:
    entries = f"{counted(verification.entries, 'entry', 'entries')} in {counted(verification.chains, 'hash chain')}"
    records = f"{entries}, {counted(verification.calls, 'usage record')}"
    if verification.outcome == "failed":
        problems = counted(len(verification.problems), "problem")
        return say(f"FAILED with {problems}: {records}, {counted(verification.bills, 'bill')} recomputed.", "bold red")

    proved_bills = counted(verification.bills - len(verification.not_proved), "bill")
    covered_count = sum(1 for bill in verification.not_proved if bill.covered_by)
    extent = f"{records}, {proved_bills} recomputed"
    if covered_count:
        extent += f"; a trusted checkpoint alone vouches for {covered_count:,} more"
    if verification.outcome == "verified":
        return say(f"Verified: {extent}.", "bold green")
    uncovered = counted(len(verification.not_proved) - covered_count, "bill")
    say(f"NOT PROVED: {uncovered} of older rules, which the log cannot tell from forgery.", "bold yellow")
    say(f"Nothing else was found in {extent}.")
    if not verification.ok:
        say("FAILED: --strict needs a --checkpoint that covers them, and the --public-key that signed it.", "bold red")


def _print_findings(findings: list[str], style: str, *, stderr: bool = False) -> None:
    for finding in findings[:_FINDINGS_SHOWN]:
        # Tampered text could hold a terminal's control codes.
        say("".join(letter if letter.isprintable() else "?" for letter in finding), style, stderr=stderr)
    if len(findings) > _FINDINGS_SHOWN:
        say(f"and {len(findings) - _FINDINGS_SHOWN:,} more, which `verify --json` lists", style, stderr=stderr)


@app.command(rich_help_panel="Audit")
def rebuild(db: Db = None, json: Json = False) -> None:
    """Recreate every read table, index and report view from the log. Writers wait until it is done."""
    from tollbook.projections.audit import rebuild as rebuilding

    with open_for_writing(db) as ledger:
        rebuilt = rebuilding.rebuild(ledger)
    if json:
        print_json(rebuilt)
    else:
        say(f"Rebuilt from {counted(rebuilt.entries, 'entry', 'entries')}: {', '.join(rebuilt.tables)}.")
