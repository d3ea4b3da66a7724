"""The API's route for the result of the last verification."""

from tollbook._web.access import Reader
from tollbook._web.api.routing import route
from tollbook.projections.audit.last_verification import AuditState, audit_state


@route("/audit", "reports")
def audit(caller: Reader) -> AuditState:
    """What `tollbook verify` last found, and how many entries have come since."""
    caller.require_all_accounts()
    return audit_state(caller.ledger)
