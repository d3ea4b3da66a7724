"""The short cut answers as the directory does, and only for a number whose whole history is one install."""

from tests.support.routing_stories import line, told, void
from tollbook.domain.events.codec import encode, parse
from tollbook.domain.routing.directory import Directory
from tollbook.domain.routing.names import usage_question
from tollbook.ledger.routing.plain_numbers import timelines_of

CASES = ("plain", "ordered", "ended", "renumbered", "ported", "voided", "closed", "repeated", "waiting", "unknown")
NUMBERS = {case: f"+1206555{index:04}" for index, case in enumerate(CASES)}


def install(case, account="A", **data):
    return line(f"{case} on {account}", "2025-01-05", account, case, [NUMBERS[case]], **data)


def test_only_numbers_that_have_not_changed_take_the_short_cut(book):
    plain = [
        install("plain"),
        told(
            "order", "2025-01-02", "order.placed", "A", order="O", service="ordered", product="p", due_date="2025-01-05"
        ),
        install("ordered", order="O"),
    ]
    others = [
        *(install(case) for case in ("ended", "renumbered", "ported", "voided", "repeated")),
        told("end", "2025-01-15", "service.discontinued", "A", service="ended"),
        told("change", "2025-01-15", "service.changed", "A", service="renumbered", aliases=[]),
        install("ported", "B"),
        void("void", "voided on A"),
        install("closed", "C"),
        told("closing", "2025-01-15", "account.closed", "C"),
        line("first install", "2025-01-03", "A", "repeated", []),
        install("waiting", None),
    ]
    book.record(plain + others)
    questions = {case: usage_question((number, True)) for case, number in NUMBERS.items()}

    with book._ledger.transaction() as session:
        timelines = timelines_of(session.connection(), [question.name for question in questions.values()])

    directory = Directory([("A", parse(encode(event))) for event in plain])
    assert timelines == {questions[case].name: directory.timeline(questions[case]) for case in ("plain", "ordered")}
