"""Steps for stories about a tariff's rates: one service or one piece of work, and what it costs by rate element."""

from collections import defaultdict
from decimal import Decimal

import pytest

from tests.support.story import DS1


def by_element(lines):
    sums = defaultdict(Decimal)
    for line in lines:
        sums[line.element or line.kind] += line.amount
    return {element: str(amount) for element, amount in sums.items()}


def install(story, product, attributes=None, *, day="2025-01-01", service="S1", **data):
    story.tell(day, "service.installed", service=service, product=product, attributes=attributes or {}, **data)


def first_month(story, year=2025):
    """January's charges and the one-time ones. February, which the same bill carries in advance, is left out."""
    bill = story.bill(f"{year}-02-01")
    return by_element(line for line in bill.lines if line.period_start != bill.date)


def work(story, product, element, quantity=1, **attributes):
    data = {"product": product, "element": element, "quantity": quantity, "attributes": attributes}
    story.tell("2025-01-15", "charge.incurred", **data)


def doubts(story):
    """What `explain` says is doubtful in the account's bills."""
    lines = [line for bill in story.book.bills(story.account) for line in bill.lines]
    return {doubt for line in lines for doubt in story.book.explain(line.id).doubts}


def cases(names, rows):
    """Parametrize, naming each case by its first cells."""
    return pytest.mark.parametrize(names, rows, ids=[f"{row[0]}-{row[1]}-{n}" for n, row in enumerate(rows)])


def in_service(story, **account):
    """Open an account whose DS1, at 531.64 a month, is older than the cut-over."""
    story.open(**account)
    story.tell("2019-06-01", "service.installed", service="c1", **DS1)
