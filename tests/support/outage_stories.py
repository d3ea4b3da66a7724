"""Steps for stories about service levels: circuits, their outages and late orders, and the credits that follow."""

from datetime import date, datetime, timedelta

from tests.support.story import DS1
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.rules import owed

#: The clauses of the credit for each half hour, of the guarantee, and of the refund for a missed date.
HALF_HOURS, GUARANTEE, REFUND = "III.H.1.a.(1)(a)", "III.H.1.a.(1)(d)", "III.H.1.b.(1)"
#: Two lines at a contract price of 7,200.00: a half hour is 10.00.
DEAR = {"rates": {"access-line": "7200.00"}}


def circuit(story, service="c1", since="2024-06-01", **data):
    """By default a Washington DS1 at 531.64 a month."""
    return story.tell(since, "service.installed", service=service, **(DS1 | data))


def outage(story, start, minutes=0, *, seconds=0, service="c1", cause="company", incident=None, **opened):
    """Open and close a ticket, and return its name."""
    ticket, end = f"t{story.told}", datetime.fromisoformat(start) + timedelta(minutes=minutes, seconds=seconds)
    story.tell(start, "ticket.opened", ticket=ticket, service=service, **opened)
    story.tell(end.isoformat(), "ticket.closed", ticket=ticket, cause=cause, incident=incident)
    return ticket


def order(story, due, installed, service="c1", *, placed=None, delay_cause="company", **data):
    placed = placed or str(date.fromisoformat(due) - timedelta(days=3))
    story.tell(placed, "order.placed", order=f"o-{service}", service=service, due_date=due, **(DS1 | data))
    story.tell(
        f"{installed}T15:00", "service.installed", service=service, order=f"o-{service}", delay_cause=delay_cause
    )


def credits(story, day):
    """The credit lines on the bill of a date, as sorted (clause, amount)."""
    return sorted((line.clause, str(line.amount)) for line in story.bill(day).lines if line.kind == "sla_credit")


def credited(story, day):
    """All credits through a date."""
    return story.totals(day).get("sla_credit")


def context(story, before):
    return BillingContext(story.history(), date.fromisoformat(before))


def reasons(story, before):
    """Why credits were not given, as one text."""
    return "\n".join(
        f"{note.about}: {note.reason}" for note in owed(context(story, before))[1] if note.status == "no_credit"
    )


def ticket_steps(story, ticket, *steps):
    """Each step is a time on February 11 and what happened then."""
    for step in steps:
        time, happened = step.split()
        data = {"opened": {"service": "c1"}, "closed": {"cause": "company"}}.get(happened, {})
        story.tell(f"2025-02-11T{time}", f"ticket.{happened}", ticket=ticket, **data)
