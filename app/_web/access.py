"""Who is asking, and what they may see."""

from dataclasses import dataclass
from ipaddress import ip_address
from time import monotonic
from typing import Annotated, TypeVar, cast
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from sqlalchemy import func, select

from tollbook._web import tokens
from tollbook._web.masking import masked
from tollbook._web.tokens import Role
from tollbook.domain.errors import NotFound
from tollbook.domain.events.codec import RESERVED_PREFIX
from tollbook.ledger.schema.log import events
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts import account_status

T = TypeVar("T")
COOKIE = "tollbook"
_CATCH_UP_SECONDS = 1
_bearer = HTTPBearer(auto_error=False, scheme_name="token", description="From `tollbook token create`.")
_Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


@dataclass
class Caller:
    """With no `role` there are no tokens: the caller is on this machine, and may read and write.

    The answer reflects the log through `position`, except for the accounts counted in `behind`.
    """

    ledger: Ledger
    name: str | None = None
    role: Role | None = None
    accounts: list[str] | None = None
    position: int = 0
    behind: int = 0

    def shown(self, answer: T) -> T:
        return answer if self.role == Role.AUDITOR else cast(T, masked(answer))

    def scope(self, account: str | None = None, *, refresh: bool = True) -> list[str] | None:
        """The accounts that a list may hold, or None for all. A long backlog is left to the server's own loop."""
        accounts = self.accounts if account is None else [account] if self.sees(account) else []
        if refresh:
            stale, deadline = account_status.stale_accounts(self.ledger, accounts), monotonic() + _CATCH_UP_SECONDS
            while stale and monotonic() < deadline:
                account_status.refresh(self.ledger, stale.pop())
            self.behind = len({*stale, *account_status.failed_accounts(self.ledger, accounts)})
        return accounts

    def sees(self, account: str) -> bool:
        return self.accounts is None or account in self.accounts

    def check(self, account: str, missing: str) -> None:
        """Another's account and one that does not exist get the same answer."""
        if account.startswith(RESERVED_PREFIX) or not (self.sees(account) and self.ledger.head(account)[0]):
            raise NotFound(f"there is no {missing}")

    def account(self, account: str) -> str:
        self.check(account, f"account {account!r}")
        return account

    def bill(self, number: str) -> str:
        self.check(number.rpartition("-")[0], f"bill {number!r}")
        return number

    def line(self, line: str) -> str:
        self.check(line.rpartition(".")[0].rpartition("-")[0], f"line {line!r}")
        return line

    def require_all(self) -> None:
        if self.accounts is not None:
            raise HTTPException(403, "this token is limited to some accounts, and this is about all of them")


def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return bool((getattr(address, "ipv4_mapped", None) or address).is_loopback)


def refuse_other_sites(request: Request) -> None:
    """A browser says where a request was made, and a page cannot forge that. Other programs say nothing."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    own = site == "same-origin" if site else origin is None or origin.partition("://")[2] == request.headers.get("host")
    if not own:
        raise HTTPException(403, "a page of another site cannot post here")


def log_position(ledger: Ledger) -> int:
    with ledger.transaction() as session:
        return session.scalar(select(func.max(events.c.id))) or 0


def gate(request: Request) -> None:
    """For what needs no token: with no tokens at all, it too is for this machine only."""
    if not tokens.required(request.app.state.ledger):
        _refuse_remote(request)


def _identify(request: Request, secret: str | None) -> Caller:
    ledger: Ledger = request.app.state.ledger
    if not tokens.required(ledger):
        _refuse_remote(request)
        return Caller(ledger)
    if not (secret and (token := tokens.find(ledger, secret))):
        reason = "this token is unknown or revoked" if secret else "send a token as `Authorization: Bearer TOKEN`"
        raise HTTPException(401, reason, {"WWW-Authenticate": "Bearer"})
    return Caller(ledger, token.name, token.role, token.accounts)


def _refuse_remote(request: Request) -> None:
    """The Host header gives away another site's name that was pointed at this machine. A proxy is never local."""
    try:
        host = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
    except ValueError:
        host = ""
    proxied = any(name in request.headers for name in ("forwarded", "x-forwarded-for", "x-real-ip"))
    if proxied or not (request.client and is_loopback(request.client.host) and is_loopback(host)):
        raise HTTPException(403, "with no tokens, Tollbook answers only localhost: see `tollbook token create`")


def _reader(request: Request, credentials: _Credentials) -> Caller:
    caller = _identify(request, credentials.credentials if credentials else request.cookies.get(COOKIE))
    if caller.role == Role.WRITER:
        raise HTTPException(403, "a writer's token only posts events")
    caller.position = log_position(caller.ledger)
    request.state.caller = caller
    return caller


def _writer(request: Request, credentials: _Credentials) -> Caller:
    """The dashboard's cookie is never enough to write."""
    caller = _identify(request, credentials.credentials if credentials else None)
    refuse_other_sites(request)
    if caller.role not in (None, Role.WRITER):
        raise HTTPException(403, "only a writer's token can post events")
    request.state.caller = caller
    return caller


Reader = Annotated[Caller, Depends(_reader)]
Writer = Annotated[Caller, Depends(_writer)]
