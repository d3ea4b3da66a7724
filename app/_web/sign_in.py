"""Signing in to the dashboard: a token is kept in a cookie that scripts and other sites never see."""

import re
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import Depends, Request, Response
from fastapi.responses import RedirectResponse

from tollbook._web import tokens
from tollbook._web.access import COOKIE, gate, refuse_other_sites
from tollbook._web.api_events import read_body
from tollbook._web.rendering import render, site
from tollbook._web.tokens import Role

_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")
_GUARDS = [Depends(gate), Depends(refuse_other_sites)]


async def _form(request: Request) -> dict[str, str]:
    return dict(parse_qsl((await read_body(request, 50_000)).decode(errors="replace")))


@site.post("/sign-in", dependencies=_GUARDS)
def sign_in(request: Request, form: Annotated[dict[str, str], Depends(_form)]) -> Response:
    secret, back = form.get("token", "").strip(), form.get("back", "")
    token = tokens.find(request.app.state.ledger, secret)
    if token is None or token.role == Role.WRITER:
        refusal = "A writer's token only posts events." if token else "This token is unknown or revoked."
        return render(request, "sign_in", 401, back=back, refusal=refusal)
    response = RedirectResponse(back if _OWN_PATH.fullmatch(back) else "/", 303)
    secure = "https" in (request.scope["scheme"], request.headers.get("origin", "").partition(":")[0])
    # Lax, so that a link to a bill in a mail opens it. The cookie only ever reads.
    response.set_cookie(COOKIE, secret, httponly=True, samesite="lax", secure=secure)
    return response


@site.post("/sign-out", dependencies=_GUARDS)
def sign_out() -> Response:
    response = RedirectResponse("/", 303)
    response.delete_cookie(COOKIE, httponly=True)
    return response
