"""Who may still buy a product or plan, and within what limits."""

from datetime import date
from decimal import Decimal

from tollbook.domain.events.fields import FIRST_YEAR
from tollbook.domain.tariff.conditions import Terms, When


class Offer(Terms, frozen=True):
    """An offer that is `closed` from a date (1970-01-01 where none is known), or `withdrawn` from everyone."""

    clause: str
    closed: date | None = None
    existing_may_add: bool = False
    withdrawn: bool = False
    reason: str = ""

    def refusal(self, title: str, day: date, *, cut_over: date, existing: bool) -> str | None:
        """Why a subscription on `day` is refused. One from before the cut-over is an existing customer's."""
        why = f" ({self.clause}){self.reason and ': '}{self.reason}"
        if self.withdrawn and (self.closed is None or day >= self.closed):
            return f"{title} is withdrawn{why}"
        if self.closed and day >= max(self.closed, cut_over) and not (existing and self.existing_may_add):
            since = f" from {self.closed}" if self.closed > date(FIRST_YEAR, 1, 1) else ""
            return f"{title} is closed to new subscriptions{since}{why}"
        return None


class Attachment(Terms, frozen=True):
    """A service that runs between others, which its attributes in `ends` name, and takes up their capacity.

    Its `load` may be `each_percent` of an end's `capacity`, and all the loads on one end `total_percent` of it.
    """

    ends: tuple[str, ...]
    load: str
    capacity: str
    each_percent: Decimal
    total_percent: Decimal


class Limit(Terms, frozen=True):
    """A service that matches `when` must match `require` and fit its `attachment`.

    It is refused if not, or billed with a warning.
    With `closed`, the limit binds only services that are asked for from that date on, and after the cut-over.
    """

    reason: str
    clause: str
    require: When = {}
    when: When = {}
    warn: bool = False
    closed: date | None = None
    attachment: Attachment | None = None
