"""`tollbook token create`, `list` and `revoke`: manage the tokens that the HTTP server accepts."""

from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, open_for_writing, open_ledger, print_json, print_table, say
from tollbook._web import tokens
from tollbook._web.tokens import Role

token = typer.Typer(no_args_is_help=True, help="Create, list and revoke the tokens that `serve` accepts.")
app.add_typer(token, name="token", rich_help_panel="Reports")

Name = Annotated[str, typer.Argument(help="Who or what the token is for.")]
_ROLE_HELP = "A reader reads, with telephone numbers masked. An auditor sees them whole. A writer only posts events."


@token.command()
def create(
    name: Name,
    role: Annotated[Role, typer.Option(help=_ROLE_HELP)] = Role.READER,
    account: Annotated[list[str] | None, typer.Option(help="Limit a reader to this account. Repeatable.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Print a new token, once. From then on the server asks everyone for a token."""
    with open_for_writing(db, may_be_new=True) as ledger:
        secret = tokens.create(ledger, name, role, account or ())
        unknown_accounts = [account_id for account_id in account or () if not ledger.head(account_id)[0]]
    for account_id in unknown_accounts:
        say(f"There is no account {account_id!r} yet.", "yellow", stderr=True)
    if json:
        print_json({"name": name, "token": secret})
    else:
        print(secret)
        say("Keep it now: the ledger stores only its hash.", "dim", stderr=True)


@token.command("list")
def list_(db: Db = None, json: Json = False) -> None:
    """List the tokens, revoked ones too."""
    with open_ledger(db) as ledger:
        all_tokens = tokens.listed(ledger)
    if json:
        print_json(all_tokens)
    elif all_tokens:
        print_table(["Name", "Role", "Accounts", "Created", "Revoked"], map(_token_row, all_tokens))
    else:
        say("There are no tokens, so `tollbook serve` answers this machine only.")


def _token_row(listed: tokens.Token) -> list[object]:
    accounts = ", ".join(listed.accounts) if listed.accounts else "all"
    revoked_on = listed.revoked_at.date() if listed.revoked_at else None
    return [listed.name, listed.role, accounts, listed.created_at.date(), revoked_on]


@token.command()
def revoke(name: Name, db: Db = None) -> None:
    """Revoke a token. Running servers refuse it from the next request, and its name cannot be used again."""
    with open_for_writing(db) as ledger:
        tokens.revoke(ledger, name)
    say(f"Revoked {name}.")
