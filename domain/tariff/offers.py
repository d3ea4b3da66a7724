"""Who may still buy a product or plan, within what limits, and what is left out."""

from datetime import date
from decimal import Decimal

from tollbook.domain.events.fields import FIRST_YEAR
from tollbook.domain.tariff.conditions import Terms, When

_UNKNOWN_DATE = date(FIRST_YEAR, 1, 1)


class Offer(Terms, frozen=True):
    """The end of sales of a product or plan.

    `closed: 2013-07-01` refuses new subscriptions from that day, and keeps those from before the account's cut-over.
    Write 1970-01-01 where no date is known. With `existing_may_add`, a current customer may still take more.

    `withdrawn` refuses everyone, from `closed` if that is given. `reason` is added to the message.
    """

    clause: str
    closed: date | None = None
    existing_may_add: bool = False
    withdrawn: bool = False
    reason: str = ""

    def refusal(self, title: str, day: date, *, cut_over: date, existing: bool) -> str | None:
        """Why a subscription on `day` is refused, or None where it is not.

        `existing` says that the customer already has one. One from before the cut-over is an existing customer's too.
        """
        grounds = f"({self.clause}): {self.reason}" if self.reason else f"({self.clause})"
        if self.withdrawn and (self.closed is None or day >= self.closed):
            return f"{title} is withdrawn {grounds}"
        if self.closed is None or day < max(self.closed, cut_over):
            return None
        if existing and self.existing_may_add:
            return None
        since = f" from {self.closed}" if self.closed > _UNKNOWN_DATE else ""
        return f"{title} is closed to new subscriptions{since} {grounds}"


class Attachment(Terms, frozen=True):
    """A limit on a service that runs between others and takes up their capacity, as a virtual circuit does its ports.

    - `ends`: the service's attributes that hold the ids of the services at its ends.
    - `load`: the service's attribute that says how much capacity it takes.
    - `capacity`: the attribute of each end that says how much capacity the end has.
    - `each_percent`, `total_percent`: the greatest share of an end's capacity that one service may take, and that all
      may take together.
    """

    ends: tuple[str, ...]
    load: str
    capacity: str
    each_percent: Decimal
    total_percent: Decimal


class Limit(Terms, frozen=True):
    """A condition of sale: a service that matches `when` must match `require`, and fit its `attachment`.

    `when: {state: ID}, require: {miles: ..50}` refuses a circuit of over 50 miles in Idaho, and gives `reason`. With
    `warn`, it is billed with a warning instead.

    With `closed`, the limit binds only services that are asked for from that date on, and after the cut-over.
    """

    reason: str
    clause: str
    require: When = {}
    when: When = {}
    warn: bool = False
    closed: date | None = None
    attachment: Attachment | None = None


class Exclusion(Terms, frozen=True):
    """Calls that are not charged for, or orders that earn nothing for being late, and the `reason` to give.

    `when: {jurisdiction: interstate}` leaves interstate calls to another tariff. For an order, `when` sees the
    service's facts, and whether the order was `held` or `changed`.
    """

    when: When
    reason: str
    clause: str
