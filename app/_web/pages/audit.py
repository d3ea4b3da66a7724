"""The page that shows the latest result of `tollbook verify`."""

from fastapi import Request, Response

from tollbook._web.access import Reader
from tollbook._web.pages.rendering import render, site
from tollbook.projections.audit.last_verification import audit_state


@site.get("/audit")
def audit(request: Request, caller: Reader) -> Response:
    caller.require_all_accounts()
    return render(request, "audit", state=audit_state(caller.ledger))
