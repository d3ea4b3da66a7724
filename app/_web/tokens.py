"""Tokens: made once, stored as hashes, and revocable."""

import secrets
from collections.abc import Sequence
from datetime import UTC, datetime
from enum import StrEnum
from hashlib import sha256
from typing import Any

import msgspec
import orjson
from sqlalchemy import Row, select

from tollbook.domain.errors import NotFound, TollbookError, did_you_mean
from tollbook.domain.events.fields import Name
from tollbook.ledger.schema.tokens import tokens
from tollbook.ledger.store import Ledger

_LIVE = tokens.c.revoked_at.is_(None)


class Role(StrEnum):
    READER = "reader"
    AUDITOR = "auditor"
    WRITER = "writer"


class Token(msgspec.Struct, frozen=True):
    """What a token allows. `accounts` is None for all of them."""

    name: str
    role: Role
    accounts: list[str] | None
    created_at: datetime
    revoked_at: datetime | None


def create(ledger: Ledger, name: str, role: Role, accounts: Sequence[str] = ()) -> str:
    """Make a token and return its secret, which is not kept."""
    if accounts and role != Role.READER:
        raise TollbookError("only a reader's token can be limited to accounts")
    try:
        msgspec.convert([name, *accounts], list[Name])
    except msgspec.ValidationError:
        raise TollbookError("a token's name and accounts must each be 1 to 256 printable characters") from None
    secret = f"tollbook_{secrets.token_urlsafe(32)}"
    scope = orjson.dumps(sorted(set(accounts))).decode() if accounts else None
    row = {"digest": _digest(secret), "name": name, "role": role.value, "accounts": scope}
    with ledger.transaction(write=True) as session:
        if session.execute(select(tokens).where(tokens.c.name == name, _LIVE)).first():
            raise TollbookError(f"there is a token named {name!r} already: revoke it, or choose another name")
        session.execute(tokens.insert(), row | {"created_at": datetime.now(UTC)})
    return secret


def revoke(ledger: Ledger, name: str) -> None:
    with ledger.transaction(write=True) as session:
        live = session.scalars(select(tokens.c.name).where(_LIVE)).all()
        if name not in live:
            raise NotFound(f"there is no live token named {name!r}{did_you_mean(name, live)}")
        session.execute(tokens.update().where(tokens.c.name == name, _LIVE).values(revoked_at=datetime.now(UTC)))


def listed(ledger: Ledger) -> list[Token]:
    with ledger.transaction() as session:
        return [_token(row) for row in session.execute(select(tokens).order_by(tokens.c.created_at))]


def required(ledger: Ledger) -> bool:
    """Revoked tokens count, so that revoking the last one never opens the server."""
    with ledger.transaction() as session:
        return session.execute(select(tokens.c.name).limit(1)).first() is not None


def find(ledger: Ledger, secret: str) -> Token | None:
    with ledger.transaction() as session:
        row = session.execute(select(tokens).where(tokens.c.digest == _digest(secret), _LIVE)).first()
    return _token(row) if row else None


def _digest(secret: str) -> str:
    # A secret of 256 random bits needs no salt and no slow hash.
    return sha256(secret.encode(errors="replace")).hexdigest()


def _token(row: Row[Any]) -> Token:
    accounts = orjson.loads(row.accounts) if row.accounts else None
    return Token(row.name, Role(row.role), accounts, _utc(row.created_at), row.revoked_at and _utc(row.revoked_at))


def _utc(time: datetime) -> datetime:
    return (time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)).replace(microsecond=0)
