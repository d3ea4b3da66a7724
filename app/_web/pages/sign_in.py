"""Signing in to the dashboard: a token is kept in a cookie that scripts and other sites never see."""

import re
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import Depends, Request, Response
from fastapi.responses import RedirectResponse

from tollbook._web import tokens
from tollbook._web.access import COOKIE, guard_public_route, refuse_other_sites
from tollbook._web.pages.rendering import render, site
from tollbook._web.request_body import read_body
from tollbook._web.tokens import Role

_MAX_FORM_BYTES = 50_000
#: A path on this site. A browser would take `//host` or `/\host` to another.
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")
_GUARDS = [Depends(guard_public_route), Depends(refuse_other_sites)]


async def _form(request: Request) -> dict[str, str]:
    body = await read_body(request, _MAX_FORM_BYTES)
    return dict(parse_qsl(body.decode(errors="replace")))


@site.post("/sign-in", dependencies=_GUARDS)
def sign_in(request: Request, form: Annotated[dict[str, str], Depends(_form)]) -> Response:
    """Put a good token in the cookie, and go back to the page that was asked for."""
    secret = form.get("token", "").strip()
    back = form.get("back", "")
    token = tokens.find(request.app.state.ledger, secret)
    if token is None or token.role == Role.WRITER:
        refusal = "A writer's token only posts events." if token else "This token is unknown or revoked."
        return render(request, "sign_in", 401, back=back, refusal=refusal)
    response = RedirectResponse(back if _OWN_PATH.fullmatch(back) else "/", 303)
    browser_scheme = request.headers.get("origin", "").partition(":")[0]  # It differs behind a proxy that ends TLS.
    secure = "https" in (request.scope["scheme"], browser_scheme)
    # Lax, so that a link to a bill in a mail opens it. The cookie only ever reads.
    response.set_cookie(COOKIE, secret, httponly=True, samesite="lax", secure=secure)
    return response


@site.post("/sign-out", dependencies=_GUARDS)
def sign_out() -> Response:
    response = RedirectResponse("/", 303)
    response.delete_cookie(COOKIE, httponly=True)
    return response
