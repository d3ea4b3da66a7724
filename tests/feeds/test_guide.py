"""The guide in docs/feeds.md goes from a JSON topic on real Kafka to the right bills, as it is printed."""

import re
from contextlib import closing
from decimal import Decimal

from tests.support.kafka_topics import create_topic, send
from tests.support.manual_pages import ROOT, follow
from tollbook import Tollbook

PAGE = (ROOT / "docs/feeds.md").read_text("utf-8")


def test_the_guide_bills_a_circuit_from_its_topic(kafka, tmp_path, monkeypatch):
    messages = re.search(r"cat > sample.jsonl <<'END'\n(.*?)\nEND", PAGE, re.DOTALL)[1]
    send(kafka, create_topic(kafka, "circuits"), messages.encode().splitlines())
    monkeypatch.setenv("BROKERS", kafka.brokers)

    printed = follow("docs/feeds.md", tmp_path)

    assert re.search(r"```text\n(.*?)```", PAGE, re.DOTALL)[1] in printed
    recurring = {}
    with closing(Tollbook(f"sqlite:///{tmp_path}/tollbook.db")) as book:
        for bill in book.bills("BAN-7"):
            recurring[str(bill.date)] = sum(line.amount for line in bill.lines if line.kind == "recurring")
    # Two access lines at 265.82 (VI.G.7.a): 15 days of March and all April, then a credit for April's last 10 days.
    assert recurring == {"2025-04-01": Decimal("797.46"), "2025-05-01": Decimal("-177.21")}
