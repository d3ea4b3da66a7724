"""Access control: who is making a request, and which accounts they may read or write."""

from dataclasses import dataclass
from ipaddress import IPv6Address, ip_address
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
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-real-ip")
_bearer = HTTPBearer(auto_error=False, scheme_name="token", description="From `tollbook token create`.")
_Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


@dataclass
class Caller:
    """Whoever made a request, with their rights.

    `name`, `role` and `accounts` are their token's; `accounts` is None for all of them. Where the ledger has no tokens
    there is no `role`: the caller is on this machine, and may read and write.

    The answer reflects the log through `position`, except for as many accounts as `behind` counts.
    """

    ledger: Ledger
    name: str | None = None
    role: Role | None = None
    accounts: list[str] | None = None
    position: int = 0
    behind: int = 0

    def mask(self, answer: T) -> T:
        """An answer as this caller may see it: only an auditor sees telephone numbers whole."""
        if self.role == Role.AUDITOR:
            return answer
        return cast(T, masked(answer))

    def scope(self, account: str | None = None, *, refresh: bool = True) -> list[str] | None:
        """The accounts that a list may hold, or None for all of them. `account` narrows the list to that one.

        With `refresh`, their read tables are first brought up to date.
        """
        if account is None:
            accounts = self.accounts
        elif self.may_see(account):
            accounts = [account]
        else:
            accounts = []
        if refresh:
            self._catch_up(accounts)
        return accounts

    def may_see(self, account: str) -> bool:
        return self.accounts is None or account in self.accounts

    def require_account(self, account: str) -> str:
        """Return an account's id, or raise NotFound unless the account exists and the caller may see it."""
        self._require_visible(account, f"account {account!r}")
        return account

    def require_bill(self, number: str) -> str:
        """Return a bill's number, or raise NotFound unless the caller may see its account."""
        self._require_visible(_account_of_bill(number), f"bill {number!r}")
        return number

    def require_line(self, line: str) -> str:
        """Return a line's id, or raise NotFound unless the caller may see its account."""
        bill_number = line.rpartition(".")[0]
        self._require_visible(_account_of_bill(bill_number), f"line {line!r}")
        return line

    def require_all_accounts(self) -> None:
        """Refuse a token that is limited to some accounts."""
        if self.accounts is not None:
            raise HTTPException(403, "this token is limited to some accounts, and this is about all of them")

    def _require_visible(self, account: str, asked_for: str) -> None:
        """Raise the same NotFound for another customer's account as for one that does not exist."""
        if not (self.may_see(account) and self._exists(account)):
            raise NotFound(f"there is no {asked_for}")

    def _exists(self, account: str) -> bool:
        if account.startswith(RESERVED_PREFIX):
            return False
        chain_length = self.ledger.head(account)[0]
        return chain_length > 0

    def _catch_up(self, accounts: list[str] | None) -> None:
        """Project stale accounts for a moment, and count the rest. A long backlog is left to the server's own loop."""
        stale = account_status.stale_accounts(self.ledger, accounts)
        deadline = monotonic() + _CATCH_UP_SECONDS
        if stale and self.ledger.can_project():
            while stale and monotonic() < deadline:
                account_status.refresh(self.ledger, stale.pop())
        self.behind = len({*stale, *account_status.failed_accounts(self.ledger, accounts)})


def _account_of_bill(number: str) -> str:
    """A bill's number is its account's id, a hyphen and a serial number."""
    return number.rpartition("-")[0]


def is_loopback(host: str) -> bool:
    """Whether a host's name or address means this machine."""
    try:
        address = ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    if isinstance(address, IPv6Address) and address.ipv4_mapped:
        return address.ipv4_mapped.is_loopback
    return address.is_loopback


def refuse_other_sites(request: Request) -> None:
    """Refuse a request that a browser made for another site's page."""
    if _is_cross_site(request):
        raise HTTPException(403, "a page of another site cannot post here")


def _is_cross_site(request: Request) -> bool:
    """A browser says where a request was made, and a page cannot forge that. Other programs say nothing."""
    if fetch_site := request.headers.get("sec-fetch-site"):
        return fetch_site != "same-origin"
    origin = request.headers.get("origin")
    if origin is None:
        return False
    origin_host = origin.partition("://")[2]
    return origin_host != request.headers.get("host")


def log_position(ledger: Ledger) -> int:
    """The position of the log's last entry, or 0 if it is empty."""
    with ledger.transaction() as session:
        return session.scalar(select(func.max(events.c.id))) or 0


def guard_public_route(request: Request) -> None:
    """Guard a route that needs no token: where the ledger has no tokens at all, it too answers this machine only."""
    if not tokens.required(request.app.state.ledger):
        _refuse_remote(request)


def _identify(request: Request, secret: str | None) -> Caller:
    """The caller who holds a token's secret, or a local caller where the ledger has no tokens."""
    ledger: Ledger = request.app.state.ledger
    if not tokens.required(ledger):
        _refuse_remote(request)
        return Caller(ledger)
    challenge = {"WWW-Authenticate": "Bearer"}
    if not secret:
        raise HTTPException(401, "send a token as `Authorization: Bearer TOKEN`", challenge)
    token = tokens.find(ledger, secret)
    if token is None:
        raise HTTPException(401, "this token is unknown or revoked", challenge)
    return Caller(ledger, token.name, token.role, token.accounts)


def _refuse_remote(request: Request) -> None:
    """Refuse a request unless it comes from this machine, names this machine, and passed through no proxy."""
    # The Host header gives away another site's name that was pointed at this machine.
    try:
        host = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
    except ValueError:
        host = ""
    is_proxied = any(name in request.headers for name in _PROXY_HEADERS)
    is_local_peer = request.client is not None and is_loopback(request.client.host)
    if is_proxied or not is_local_peer or not is_loopback(host):
        raise HTTPException(403, "with no tokens, Tollbook answers only localhost: see `tollbook token create`")


def _authorize_reader(request: Request, credentials: _Credentials) -> Caller:
    """The caller of a route that reads, known by a bearer token or by the dashboard's cookie."""
    caller = _identify(request, credentials.credentials if credentials else request.cookies.get(COOKIE))
    if caller.role == Role.WRITER:
        raise HTTPException(403, "a writer's token only posts events")
    caller.position = log_position(caller.ledger)
    request.state.caller = caller
    return caller


def _authorize_writer(request: Request, credentials: _Credentials) -> Caller:
    """The caller of a route that writes, known by a bearer token. The dashboard's cookie is never enough."""
    caller = _identify(request, credentials.credentials if credentials else None)
    refuse_other_sites(request)
    if caller.role not in (None, Role.WRITER):
        raise HTTPException(403, "only a writer's token can post events")
    if caller.ledger.is_read_only():
        raise HTTPException(503, "this server's ledger is read-only: post to one that can write")
    request.state.caller = caller
    return caller


Reader = Annotated[Caller, Depends(_authorize_reader)]
Writer = Annotated[Caller, Depends(_authorize_writer)]
