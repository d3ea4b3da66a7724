"""Steps for stories about usage: install a trunk group or a line, record calls, and total them by rate element."""

from collections import defaultdict
from decimal import Decimal
from math import ceil

SECONDS_A_DAY = 86_400
DIRECT = {"end_office": "EVRTWAXC", "route": "direct", "piu": 100}
TANDEM = DIRECT | {"route": "tandem", "miles": 23}
ORIGINATING = {"direction": "originating", "jurisdiction": "interstate"}
TERMINATING = {"direction": "terminating", "jurisdiction": "interstate"}


def install(story, product, service="s1", on="2012-06-01", quantity=1, **attributes):
    """By default long before the account opens, so that no installation is charged and no offer has closed."""
    data = {"service": service, "product": product, "quantity": quantity, "attributes": attributes}
    return story.tell(on, "service.installed", **data)


def call(story, seconds, time="2025-01-14T10:00", service="s1", **fields):
    """Record a call. More seconds than a day has are sent as a summary, unless `calls` says otherwise."""
    if seconds > SECONDS_A_DAY:
        fields.setdefault("calls", ceil(seconds / SECONDS_A_DAY))
    return story.tell(time, "usage.recorded", service=service, seconds=seconds, **fields)


def by_element(bill, *kinds):
    """A bill's amounts by rate element, for these kinds of line or else for usage."""
    sums = defaultdict(Decimal)
    for line in bill.lines:
        if line.kind in (kinds or ("usage",)):
            sums[line.element] += line.amount
    return {element: str(amount) for element, amount in sums.items()}


def january(story, *kinds):
    return by_element(story.bill("2025-02-01"), *kinds)
