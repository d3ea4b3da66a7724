"""Decks in the log: stored once, read when a call needs them, and proved with the bills."""

from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from tests.support.call_stories import install
from tests.support.deck_packs import HEADER, deck_pack
from tollbook.domain.tariff import prefix_tables
from tollbook.projections.audit.bundles import verify_bundle, write_bundle
from tollbook.projections.audit.recomputing import Method
from tollbook.projections.audit.verification import verify
from tollbook.projections.tariffs.rate_sheet import rates, with_decks_narrowed
from tollbook.projections.tariffs.tariff_diff import Difference, differences
from tollbook.projections.usage.calls import calls_behind

DECK = HEADER + "33,France,0.02,60/60,,,\n44,UK,0.015,1/1,,,\n447,UK mobile,0.10,1/1,,,\n"


def test_a_deck_is_stored_once_read_only_for_calls_and_replayed_from_the_log(stored_story, tmp_path):
    story, ledger = stored_story, stored_story.ledger
    pack = deck_pack(tmp_path / "pack", DECK, per_call="round_cost: {places: 4}")
    story.publish(pack, "2025-01-01")
    story.publish(replace(pack, title="Renamed"), "2025-02-01")
    assert [head.length for chain, head in ledger.heads().items() if "prefixes/" in chain] == [1]

    story.open(tariff="voice")
    install(story, "trunk", "s")
    prefix_tables._index.cache_clear()
    story.bill("2025-02-01")
    assert prefix_tables._index.cache_info().currsize == 0

    story.tell("2025-02-14T10:00:00", "usage.recorded", service="s", called="+442079460123", seconds=67)
    (line,) = story.bill("2025-03-01").lines
    (row,) = calls_behind(ledger, line.id)
    assert (row.called_prefix, row.destination, row.rate, row.cost) == ("44", "UK", Decimal("0.015"), Decimal("0.0168"))

    prefix_tables._index.cache_clear()
    assert verify(ledger).ok
    assert verify(ledger, method=Method(processes=2)).ok
    write_bundle(ledger, "BAN-1", tmp_path / "bundle")
    prefix_tables._index.cache_clear()
    assert verify_bundle(tmp_path / "bundle").ok


def test_a_diff_lists_the_prefixes_that_changed(tmp_path):
    old = deck_pack(tmp_path / "old", DECK)
    new = deck_pack(tmp_path / "new", DECK.replace("0.10", "0.12"))
    assert differences(old, new) == [
        Difference("deck.csv [prefix 447]", "UK mobile, 0.10, 1/1", "UK mobile, 0.12, 1/1")
    ]


def test_the_rate_sheet_finds_the_rows_of_a_number(tmp_path):
    narrowed = with_decks_narrowed(deck_pack(tmp_path, DECK), "trunk", "+44 7700 900123")
    assert [rate.where["prefix"] for rate in rates(narrowed, date(2025, 1, 1))] == ["44", "447"]
