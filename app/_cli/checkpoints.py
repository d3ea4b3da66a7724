"""`tollbook keygen`, `checkpoint` and `bundle`: make the signed evidence that `tollbook verify` checks."""

from pathlib import Path
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, counted, file_option, open_for_audit, print_json, say
from tollbook._cli.verify import print_unproved_bills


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
    key: Annotated[Path, file_option("A private key from `tollbook keygen`.")],
    previous: Annotated[
        list[Path] | None, file_option("Hold the log to this earlier checkpoint of the same key. May be repeated.")
    ] = None,
    accept: Annotated[
        str | None, typer.Option(metavar="CODE", help="Vouch for the unproved bills that a refusal gave this code.")
    ] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Verify the log and sign where every hash chain ends, so that any later cutting or rewriting shows."""
    from tollbook.projections.audit.checkpoints import read_checkpoint, write_checkpoint
    from tollbook.projections.audit.signing import BillsNotProved, sign

    earlier = [read_checkpoint(checkpoint_file) for checkpoint_file in previous or ()]
    with open_for_audit(db) as ledger:
        try:
            signed = sign(ledger, key, earlier, accept)
        except BillsNotProved as refusal:
            print_unproved_bills(refusal.bills, stderr=True)
            raise
    write_checkpoint(signed, file)
    if json:
        print_json({"signed_at": signed.signed_at, "root": signed.root, "chains": len(signed.heads)})
    else:
        say(f"Signed {counted(len(signed.heads), 'chain')} with the root {signed.root}.")
        say(f"Keep {file} outside the database's reach. It names every account.")


@app.command(rich_help_panel="Audit")
def bundle(
    account: Annotated[str, typer.Argument(help="The account to prove.")],
    file: Annotated[Path, typer.Argument(dir_okay=False, help="The bundle to write. It must not exist.")],
    checkpoint: Annotated[Path | None, file_option("Include this checkpoint's proof of the account.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Write one account's events, tariff versions and bills to a file that `verify --bundle` checks anywhere."""
    from tollbook.projections.audit.bundles import write_bundle
    from tollbook.projections.audit.checkpoints import read_checkpoint

    signed = read_checkpoint(checkpoint) if checkpoint else None
    with open_for_audit(db) as ledger:
        manifest = write_bundle(ledger, account, file, signed)
    if json:
        print_json(manifest)
    else:
        entries = counted(sum(head.length for head in manifest.heads), "entry", "entries")
        say(f"Wrote {entries} of account {account}, its tariff and the rules to {file}.")
