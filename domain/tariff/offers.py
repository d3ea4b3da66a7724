"""Who may still buy a product or plan, and within what limits."""

from datetime import date

from tollbook.domain.tariff.conditions import Terms, When


class Offer(Terms, frozen=True):
    """An offer that is `closed` from a date, or `withdrawn` from everyone."""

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
            return f"{title} is closed to new subscriptions from {self.closed}{why}"
        return None


class Limit(Terms, frozen=True):
    """A service that matches `when` must match `require`. It is refused if not, or billed with a warning."""

    require: When
    reason: str
    clause: str
    when: When = {}
    warn: bool = False
