"""How a summary's row is packed, and how it names the code that made it."""

import sys
from contextlib import suppress

import pytest

from tollbook.projections.usage.summaries import rows


def test_a_damaged_bit_never_gives_another_value_or_an_unexpected_error():
    value = [["a destination", number] for number in range(100)]
    stored = rows.packed(value)
    for bit in range(8 * len(stored)):
        damaged = bytearray(stored)
        damaged[bit // 8] ^= 1 << bit % 8
        with suppress(*rows.UNREADABLE):
            assert rows.unpacked(bytes(damaged), list) == value


def test_a_value_that_has_lost_its_checksum_is_not_read():
    with pytest.raises(rows.UNREADABLE):
        rows.unpacked(rows.packed([1, 2])[:-4], list)


def install(folder, source):
    (folder / "domain").mkdir(parents=True)
    (folder / "domain" / "money.py").write_bytes(source)
    return folder


def test_every_installation_of_the_same_source_has_one_code_version(tmp_path, monkeypatch):
    """Otherwise an auditor's `verify` would pass over every row that the carrier's own processes read."""
    version = rows.code_version(install(tmp_path / "carrier", b"CENTS = 100\n"))
    assert rows.code_version(install(tmp_path / "changed", b"CENTS = 101\n")) != version

    auditors = install(tmp_path / "auditor", b"CENTS = 100\r\n")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", (3, 99))
        assert rows.code_version(auditors) == version
    (auditors / "domain" / ".#money.py").symlink_to("an editor's lock")
    assert rows.code_version(auditors) == version
