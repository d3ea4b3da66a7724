"""Steps for stories about receivables: an account that owes, its payments, and its ageing."""

from datetime import date

from tests.support.story import DS1
from tollbook.projections.accounts.ageing import ageing_of


def open_owing(story):
    """An account at 12% a year with a circuit at 531.64. Its bill of February 1 is 1,063.28, due on February 28."""
    story.open(interest_percent="12")
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    return story


def pay(story, day, amount, name=None):
    return story.tell(f"{day}T12:00", "payment.received", payment=name or day, amount=amount)


def aged(story, day):
    return ageing_of(story.history(), date.fromisoformat(day))
