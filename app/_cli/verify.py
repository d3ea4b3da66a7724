"""Proving the ledger: verification, keys, checkpoints, bundles and rebuilding."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tollbook._cli.base import Db, Json, app, missing_file, opened, print_json, say
from tollbook.projections.audit.report import Problem, Verification

_SHOWN = 20


def _file_option(help: str, *names: str) -> Any:
    return typer.Option(*names, exists=True, dir_okay=False, metavar="FILE", help=help)


def _count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


@app.command(rich_help_panel="Audit")
def verify(
    checkpoint: Annotated[list[Path] | None, _file_option("Hold the log to this checkpoint. May be repeated.")] = None,
    public_key: Annotated[Path | None, _file_option("The key that must have signed every checkpoint.")] = None,
    bundle: Annotated[Path | None, _file_option("Check this audit bundle, and open no database.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Check the hash chains, recompute every bill from the events, and compare the read tables with the log."""
    from tollbook.projections.audit import bundles, checkpoints, verifying

    if public_key and not (checkpoint or bundle):
        raise typer.BadParameter("a key checks a --checkpoint or a --bundle: give one", param_hint="--public-key")
    key = checkpoints.read_public_key(public_key) if public_key else None
    signed = [checkpoints.read_checkpoint(each) for each in checkpoint or ()]
    if bundle:
        found = bundles.verify_bundle(bundle, signed, key)
    else:
        if db and (file := missing_file(db)):
            raise typer.BadParameter(f"there is no ledger at {file}", param_hint="--db")
        with opened(db) as ledger:
            found = verifying.verify(ledger, signed, key)
    if json:
        print_json(found)
    else:
        print_verification(found)
        if found.ok and found.entries and not found.checkpoints:
            say("Only a --checkpoint would show a log that was cut short or wholly rewritten.", "dim")
    if not found.ok:
        raise typer.Exit(1)


def print_verification(found: Verification) -> None:
    _print_problems(found.problems, "red")
    if found.rule_changes:
        say("Issued under other rules. That is not tampering, and a later bill carries any difference:", "yellow")
        _print_problems(found.rule_changes, "yellow")
    for each in found.checkpoints:
        later = _count(each.later_entries, "entry", "entries")
        say(f"The checkpoint of {each.signed_at} holds; {later} came after it.")
        if not each.key_trusted:
            say(f"It names its own key, {each.public_key}: --public-key checks who signed it.", "yellow")
    entries = f"{_count(found.entries, 'entry', 'entries')} in {_count(found.chains, 'hash chain')}"
    read = f"{entries}, {_count(found.calls, 'usage record')}, {_count(found.bills, 'bill')} recomputed"
    if not found.ok:
        say(f"FAILED with {_count(len(found.problems), 'problem')}: {read}.", "bold red")
    elif found.entries:
        say(f"Verified: {read}.", "bold green")
    else:
        say("The ledger is empty: there is nothing to verify.", "yellow")


def _print_problems(problems: list[Problem], style: str) -> None:
    for each in problems[:_SHOWN]:
        # Tampered text could hold a terminal's control codes.
        say("".join(letter if letter.isprintable() else "?" for letter in each.message), style)
    if len(problems) > _SHOWN:
        say(f"and {len(problems) - _SHOWN:,} more, which --json lists", style)


@app.command(rich_help_panel="Audit")
def keygen(
    file: Annotated[Path, typer.Argument(dir_okay=False, help="The private key. The public key goes in FILE.pub.")],
) -> None:
    """Create an Ed25519 key pair for signing checkpoints."""
    from tollbook.projections.audit.checkpoints import create_key

    public = create_key(file)
    say(f"Keep {file} away from whoever can write to the database. Give {public} to auditors.")


@app.command(rich_help_panel="Audit")
def checkpoint(
    file: Annotated[Path, typer.Argument(dir_okay=False, help="The checkpoint to write. It must not exist.")],
    key: Annotated[Path, _file_option("A private key from `tollbook keygen`.")],
    db: Db = None,
    json: Json = False,
) -> None:
    """Sign where every hash chain ends, so that a log that is later cut short or rewritten shows."""
    from tollbook.projections.audit.checkpoints import sign, write_checkpoint

    with opened(db) as ledger:
        signed = sign(ledger, key)
    write_checkpoint(signed, file)
    if json:
        print_json({"signed_at": signed.signed_at, "root": signed.root, "chains": len(signed.heads)})
    else:
        say(f"Signed {_count(len(signed.heads), 'chain')} with the root {signed.root}.")
        say(f"Keep {file} outside the database's reach. It names every account.")


@app.command(rich_help_panel="Audit")
def bundle(
    account: Annotated[str, typer.Argument(help="The account to prove.")],
    file: Annotated[Path, typer.Argument(dir_okay=False, help="The bundle to write. It must not exist.")],
    checkpoint: Annotated[Path | None, _file_option("Include this checkpoint's proof of the account.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Write one account's events, tariff versions and bills to a file that `verify --bundle` checks anywhere."""
    from tollbook.projections.audit.bundles import write_bundle
    from tollbook.projections.audit.checkpoints import read_checkpoint

    signed = read_checkpoint(checkpoint) if checkpoint else None
    with opened(db) as ledger:
        cover = write_bundle(ledger, account, file, signed)
    if json:
        print_json(cover)
    else:
        entries = _count(sum(head.length for head in cover.heads), "entry", "entries")
        say(f"Wrote {entries} of account {account} and its tariff to {file}.")


@app.command(rich_help_panel="Audit")
def rebuild(db: Db = None, json: Json = False) -> None:
    """Recreate every read table and index from the log. Writers wait until it is done."""
    from tollbook.projections.audit import rebuilding

    with opened(db) as ledger:
        done = rebuilding.rebuild(ledger)
    if json:
        print_json(done)
    else:
        say(f"Rebuilt from {_count(done.entries, 'entry', 'entries')}: {', '.join(done.tables)}.")
