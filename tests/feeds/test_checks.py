"""A fault in a feed is named by its file, line and field, and so is whatever would have no effect."""

import pytest

from tests.support.manual_pages import ROOT
from tollbook.feeds import InvalidFeed, load
from tollbook.feeds.examples import check_examples

FEED = """\
id: noc
codes:
  causes: {cut: company}
entities:
  ticket:
    id: number
    version: rev
    updates: whole
    events:
      closed:
        type: ticket.closed
        time: fixed_at
        data:
          ticket: $id
          cause: {read: why, codes: causes}
examples:
  a cut:
    messages: ['{"number": 1, "rev": 1, "fixed_at": "2025-03-10T13:00:00Z", "why": "cut"}']
    events: [{type: ticket.closed, data: {cause: company}}]
"""


def check(file):
    return check_examples(file, load(file))


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("version:", "versoin:", 7, "entities.ticket: unknown field 'versoin' (did you mean 'version'?)"),
        ("whole", "full", 8, "entities.ticket.updates: 'full' is not one of"),
        ("    updates: whole\n", "", 5, "say whether its `updates`"),
        ("whole", "whole\n    lists: {notes: id}", 9, "`lists` has no effect"),
        ("whole", "whole\n    let: {a: b}", 9, "nothing uses $a"),
        ("whole", "whole\n    let: {a: $a}\n    wait: {x: $a}", 9, "$a depends on itself"),
        ("whole", "whole\n    wait: {x: \"a = 'b'\"}", 9, "not valid JMESPath"),
        ("whole", "whole\n    wait: {x: to_number(a)}", 9, "not exact"),
        ("whole", "whole\n    wait: {x: lenght(a)}", 9, "did you mean 'length'"),
        ("whole", "whole\n    wait: {x: state == closed}", 9, "write 'closed'"),
        ("whole", "whole\n    history: {status: {read: s, codes: causes}, since: t}", 9, "it has no effect"),
        ("whole", "whole\n    warn: {x: '!a.b'}", 9, "write !(a.b)"),
        ("whole", "whole\n    warn: {x: $original.a}", 9, "$original is not known here"),
        ("whole", "whole\n    amendments: {values: {a: a}, reported: t}", 9, "it has no effect"),
        ("whole", "whole\n    amendments: {values: {a: a}, reported: t}\n    warn: {x: $original.b}", 10, "has no 'b'"),
        ("fixed_at\n", "$item.time\n", 12, "$item is not known here"),
        ("type: ticket.closed\n", "type: ticket.close\n", 11, "did you mean 'ticket.closed'"),
        ("fixed_at\n", "fixed_at\n        to: closed\n", 13, "needs the entity's `history`"),
        ("fixed_at\n", "{read: t, scale: 2}\n", 12, "`scale` has no effect"),
        ("fixed_at\n", "{read: t, unit: days}\n", 12, "needs a `timezone`"),
        ("fixed_at\n", "{read: t, optional: true}\n", 12, "cannot be left out"),
        ("fixed_at\n", "{read: t, unit: weeks}\n", 12, "time.unit: 'weeks' is not one of"),
        ("fixed_at\n", "{constant: soon}\n", 12, "ISO 8601"),
        ("$id", "$part.id", 14, "$part is not known here"),
        ("ticket: $id", "tiket: $id", 14, "no field 'tiket'"),
        ("ticket: $id", "incident: $id", 13, "needs `ticket`"),
        ("cut: company", "cut: us", 3, "codes.causes.cut: 'us' is not one of"),
        ("{read: why, codes: causes}", "why", 3, "no value uses these codes"),
        ("id: noc", "id: noc\ntimezone: America/Boize", 2, "America/Boise"),
        ("id: noc", "id: noc\nextends: feed.yaml", 2, "extends itself"),
        ("id: noc", "id: noc\nextends: tmff", 2, "did you mean 'tmf'"),
        ("{cause: company}", "{cause: customer}", 17, "expected cause customer, got company"),
        ('"cut"}', '"flood"}', 17, "waiting: `why` is 'flood'"),
        ('"cut"}', '"cut"', 17, "message 1 cannot be read"),
    ],
)
def test_a_fault_is_named_by_its_line(tmp_path, old, new, line, words):
    file = tmp_path / "feed.yaml"
    assert old in FEED
    file.write_text(FEED.replace(old, new))
    with pytest.raises(InvalidFeed) as refusal:
        check(file)
    assert any(f"{file}:{line}: " in problem and words in problem for problem in refusal.value.args), refusal.value


def test_the_feeds_that_come_with_the_product_pass_their_examples():
    assert (check("tmf"), check(ROOT / "examples/debezium.yaml")) == (2, 2)


def test_null_takes_away_what_a_feed_inherits(tmp_path):
    file = tmp_path / "feed.yaml"
    file.write_text(
        "id: oss\nextends: tmf\nentities: {payment: null}\ncodes: {payment_statuses: null, causes: {customer: null}}"
    )
    content = load(file).content
    assert "payment" not in content["entities"]
    assert "customer" not in content["codes"]["causes"]
