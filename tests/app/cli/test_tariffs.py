"""`tariff publish --dry-run` shows what a version would do to bills."""

from tests.support.story import Story
from tollbook import Tollbook

PACK = """
id: metro
title: Metro Ethernet
carrier: Example Telephone
payment: {clause: "2.1", due: {days: 30}, late_fee: {method: simple, clause: "2.2"}, dispute_clause: "2.3"}
products:
  ethernet:
    title: Ethernet port
    charges:
      installation: {title: Installation, bill: installation, rate: 250.00, clause: "4.2"}
"""


def test_a_dry_run_shows_the_effect_from_the_versions_date_and_stores_nothing(cli, tmp_path):
    db = f"sqlite:///{tmp_path}/ledger.db"
    pack = tmp_path / "metro"
    pack.mkdir()
    (pack / "tariff.yaml").write_text(PACK)
    assert "No bill changes" in cli("tariff", "publish", pack, "--dry-run", "--db", db)[1]
    cli("tariff", "publish", pack, "--db", db)
    with Tollbook(db) as book:
        story = Story(book, "M-1")
        story.open(tariff="metro")
        story.tell("2025-04-16", "service.installed", service="e1", product="ethernet")
        heads = book._ledger.heads()

        (pack / "tariff.yaml").write_text(PACK.replace("250.00", "275.00"))
        dry_run = "tariff", "publish", pack, "--dry-run", "--db", db
        assert "would be 275.00 (+25.00)" in cli(*dry_run)[1]
        assert "No bill changes" in cli(*dry_run, "--effective", "2025-05-01")[1]
        assert book._ledger.heads() == heads
