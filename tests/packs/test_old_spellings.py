"""A pack in an earlier release's spelling means what it meant, whether it is in a folder or stored in a ledger."""

from contextlib import closing
from hashlib import sha256

import orjson
import pytest

from tests.support.story import Story
from tollbook import Tollbook
from tollbook.domain.tariff.pack import TariffPublished
from tollbook.ledger.entries import tariff_chain
from tollbook.packs import read_pack

#: As the first release stored it. JSON is YAML too, so it also serves as a folder's tariff.yaml.
OLD_PACK = {
    "id": "old",
    "title": "Old",
    "carrier": "Example Telephone",
    "payment": {"clause": "1", "due_days": 45, "late_fee_clause": "1.1", "dispute_clause": "1.2"},
    "products": {
        "link": {
            "title": "Link",
            "charges": {
                "setup": {"title": "Set-up", "clause": "2", "bill": "installation", "rate": "600.00"},
                "ordering": {"title": "Ordering", "clause": "2", "bill": "order", "rate": "50.00", "flat": True},
            },
            "ordering": {"prorated_cancellation": "3.1", "partial_cancellation": "3.2"},
        }
    },
}
OLD_DIGEST = sha256(orjson.dumps(OLD_PACK)).hexdigest()


@pytest.fixture
def old_folder(tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "old/tariff.yaml").write_bytes(orjson.dumps(OLD_PACK, option=orjson.OPT_INDENT_2))
    return tmp_path / "old"


@pytest.fixture
def old_ledger(tmp_path):
    return ledger_with(OLD_PACK, tmp_path)


def ledger_with(pack, tmp_path):
    """The URL of a ledger that stores a pack in its old spelling."""
    url = f"sqlite:///{tmp_path}/old.db"
    chain = tariff_chain("old")
    with closing(Tollbook(url)) as book, Story(book).ledger.appending([chain]) as appender:
        appender.add(chain, TariffPublished(1, OLD_DIGEST, None, pack), "test")
    return url


def test_a_stored_pack_keeps_its_digest_and_its_meaning(old_ledger):
    with closing(Tollbook(old_ledger)) as book:
        story = Story(book)
        story.open(tariff="old", interest_percent="3.65")
        order = {"order": "o", "service": "s", "product": "link", "quantity": 3}
        story.tell("2025-01-06", "order.placed", due_date="2025-01-20", **order)
        story.tell("2025-01-08", "order.changed", order="o", quantity=1)
        story.tell("2025-01-13", "order.cancelled", order="o")
        lines = {line.clause: str(line.amount) for line in story.bill("2025-02-01").lines}
        assert lines == {"3.2": "290.00", "3.1": "350.00"}  # 2 x 600.00 x 2/10 + 50.00, and 600.00 x 5/10 + 50.00
        assert str(story.bill("2025-02-01").due_date) == "2025-02-28"  # by the next bill date, a Saturday
        assert story.amounts("2025-04-01") == {"late_fee": "1.98"}  # 640.00 x 3.65%/365 x 31
        assert story.ledger.tariff("old").published[0].digest == OLD_DIGEST
        assert book.verify().ok


def test_a_stored_pack_changes_only_where_its_usage_was_billed_wrongly(tmp_path):
    fields_and_amounts = {
        "block": ({"block": 6}, "30.00"),
        "most": ({"most": 100}, "30.00"),
        "a-call": ({"per": ["calls"], "most": 1, "least": 1}, "1.00"),
        "shared": ({"shared": ["quantity", "quantity"]}, "30.00"),
        "free": ({"free": 100, "most": 150}, "15.00"),
        "least": ({"least": 500}, "50.00"),
    }
    element = {"title": "Calls", "clause": "2", "bill": "usage", "rate": "0.10"}
    charges = {name: element | fields for name, (fields, _) in fields_and_amounts.items()}
    pack = OLD_PACK | {"products": {"line": {"title": "Line", "usage": {"clause": "2"}, "charges": charges}}}
    with closing(Tollbook(ledger_with(pack, tmp_path))) as book:
        story = Story(book)
        story.open(tariff="old")
        story.tell("2025-01-01", "service.installed", service="s", product="line")
        story.tell("2025-01-20", "usage.recorded", service="s", seconds=300 * 60, calls=10)
        amounts = {line.element: str(line.amount) for line in story.bill("2025-02-01").lines}
    assert amounts == {name: amount for name, (_, amount) in fields_and_amounts.items()}


def test_publishing_the_unchanged_folder_again_is_no_change(old_ledger, old_folder, cli):
    assert cli("tariff", "publish", old_folder, "--db", old_ledger)[1] == "old is at version 1, for all dates\n"
    assert cli("tariff", "diff", "old@1", old_folder, "--db", old_ledger)[1] == "They are the same.\n"


def test_products_that_share_a_template_are_each_translated_once(tmp_path):
    (tmp_path / "tariff.yaml").write_text("""
id: old
title: Old
carrier: Example Telephone
payment: {clause: "1", due_days: 30, late_fee_clause: "1", dispute_clause: "1"}
templates:
  prorated: {ordering: {prorated_cancellation: "3"}}
products:
  first: {title: First, like: [prorated]}
  second: {title: Second, like: [prorated]}
  free: {title: Free, like: [prorated], ordering: {prorated_cancellation: null}}
""")
    products = read_pack(tmp_path).products
    assert [len(product.ordering.cancellation) for product in products.values()] == [1, 1, 0]
