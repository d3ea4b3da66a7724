"""The tokens that give access to the server. Each is shown once, stored as a hash, and can be revoked."""

import secrets
from collections.abc import Sequence
from datetime import UTC, datetime
from enum import StrEnum
from hashlib import sha256
from typing import Any

import msgspec
import orjson
from sqlalchemy import Row, select

from tollbook._web.times import as_utc
from tollbook.domain.errors import NotFound, TollbookError, did_you_mean
from tollbook.domain.events.fields import Name
from tollbook.formats.text import printable
from tollbook.ledger import locks
from tollbook.ledger.schema.tokens import tokens
from tollbook.ledger.store import Ledger

#: What an event's origin names in place of a token, where the ledger has none.
LOCAL_CALLER = "localhost"
_NOT_REVOKED = tokens.c.revoked_at.is_(None)


class Role(StrEnum):
    """What a token is for: reading with telephone numbers masked, reading them whole, or only posting events."""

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
    """Make a token and return its secret, which is not kept.

    An event's origin names the token that posted it, so no name is used twice, even after its token is revoked.
    """
    if accounts and role != Role.READER:
        raise TollbookError("only a reader's token can be limited to accounts")
    if not all(map(_is_name, [name, *accounts])):
        raise TollbookError("a token's name and accounts must each be 1 to 256 printable characters")
    if name == LOCAL_CALLER:
        raise TollbookError(f"{name!r} is the origin of events that were posted with no token: choose another name")
    secret = f"tollbook_{secrets.token_urlsafe(32)}"
    accounts_json = orjson.dumps(sorted(set(accounts))).decode() if accounts else None
    row = {"digest": _digest(secret), "name": name, "role": role.value, "accounts": accounts_json}
    with ledger.transaction(write=True) as session:
        locks.hold(session.connection(), locks.Lock.TOKEN_NAMES)
        if session.execute(select(tokens).where(tokens.c.name == name)).first():
            raise TollbookError(f"a token was already named {name!r}, and no name is used twice: choose another")
        session.execute(tokens.insert(), row | {"created_at": datetime.now(UTC)})
    return secret


def _is_name(text: str) -> bool:
    try:
        return msgspec.convert(text, Name) == printable(text)
    except msgspec.ValidationError:
        return False


def revoke(ledger: Ledger, name: str) -> None:
    with ledger.transaction(write=True) as session:
        live_names = session.scalars(select(tokens.c.name).where(_NOT_REVOKED)).all()
        if name not in live_names:
            raise NotFound(f"there is no live token named {name!r}{did_you_mean(name, live_names)}")
        session.execute(tokens.update().where(tokens.c.name == name, _NOT_REVOKED).values(revoked_at=datetime.now(UTC)))


def listed(ledger: Ledger) -> list[Token]:
    """Every token, revoked ones too, oldest first."""
    with ledger.transaction() as session:
        return [_token_from_row(row) for row in session.execute(select(tokens).order_by(tokens.c.created_at))]


def required(ledger: Ledger) -> bool:
    """Whether the server asks for a token. Revoked ones count, so that revoking the last never opens the server."""
    with ledger.transaction() as session:
        return session.execute(select(tokens.c.name).limit(1)).first() is not None


def find(ledger: Ledger, secret: str) -> Token | None:
    """The token that has this secret, unless it is unknown or revoked."""
    with ledger.transaction() as session:
        row = session.execute(select(tokens).where(tokens.c.digest == _digest(secret), _NOT_REVOKED)).first()
    return _token_from_row(row) if row else None


def _digest(secret: str) -> str:
    # A secret of 256 random bits needs no salt and no slow hash.
    return sha256(secret.encode(errors="replace")).hexdigest()


def _token_from_row(row: Row[Any]) -> Token:
    accounts = orjson.loads(row.accounts) if row.accounts else None
    revoked_at = _to_the_second(row.revoked_at) if row.revoked_at else None
    return Token(row.name, Role(row.role), accounts, _to_the_second(row.created_at), revoked_at)


def _to_the_second(stored: datetime) -> datetime:
    return as_utc(stored).replace(microsecond=0)
