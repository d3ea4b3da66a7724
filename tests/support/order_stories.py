"""Steps for stories about an order for a DS1: place it, and total what it cost."""

from tests.support.story import DS1


def order(story, placed="2025-01-06", due="2025-01-21", **more):
    """By default eleven business days: the tariff keeps no holiday on January 20."""
    story.tell(f"{placed}T09:00", "order.placed", order="o1", service="c1", due_date=due, **DS1, **more)


def one_time(story, through="2025-04-01"):
    return {kind: amount for kind, amount in story.totals(through).items() if kind != "recurring"}
