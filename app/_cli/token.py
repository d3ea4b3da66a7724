"""Tokens for the HTTP server."""

from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, opened, print_json, print_table, say
from tollbook._web import tokens
from tollbook._web.tokens import Role

token = typer.Typer(no_args_is_help=True, help="Create, list and revoke the tokens that `serve` accepts.")
app.add_typer(token, name="token", rich_help_panel="Reports")

Name = Annotated[str, typer.Argument(help="Who or what the token is for.")]
_ROLES = "A reader reads, with telephone numbers masked. An auditor sees them whole. A writer only posts events."


@token.command()
def create(
    name: Name,
    role: Annotated[Role, typer.Option(help=_ROLES)] = Role.READER,
    account: Annotated[list[str] | None, typer.Option(help="Limit a reader to this account. Repeatable.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Print a new token, once. From then on the server asks everyone for a token."""
    with opened(db, may_be_new=True) as ledger:
        secret = tokens.create(ledger, name, role, account or ())
        unknown = [each for each in account or () if not ledger.head(each)[0]]
    for each in unknown:
        say(f"There is no account {each!r} yet.", "yellow", stderr=True)
    if json:
        print_json({"name": name, "token": secret})
    else:
        print(secret)
        say("Keep it now: the ledger stores only its hash.", "dim", stderr=True)


@token.command("list")
def list_(db: Db = None, json: Json = False) -> None:
    """List the tokens, revoked ones too."""
    with opened(db) as ledger:
        found = tokens.listed(ledger)
    if json:
        print_json(found)
    elif found:
        rows = (
            (
                each.name,
                each.role,
                ", ".join(each.accounts or ["all"]),
                each.created_at.date(),
                each.revoked_at and each.revoked_at.date(),
            )
            for each in found
        )
        print_table(["Name", "Role", "Accounts", "Created", "Revoked"], rows)
    else:
        say("There are no tokens, so `tollbook serve` answers this machine only.")


@token.command()
def revoke(name: Name, db: Db = None) -> None:
    """Revoke a token. Running servers refuse it from the next request."""
    with opened(db) as ledger:
        tokens.revoke(ledger, name)
    say(f"Revoked {name}.")
