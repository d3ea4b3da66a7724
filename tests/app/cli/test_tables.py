"""Tables for people."""

from decimal import Decimal

import pytest

from tollbook._cli import base


@pytest.mark.parametrize("name", ["Acme", "", "Café 東京", "two\nlines", "\x1b[2J", "long " * 22, "long " * 40])
def test_a_table_that_needs_no_folding_is_printed_as_any_other(name, capsys, monkeypatch):
    def printed():
        base.print_table(["Bill", "Total>", "Customer"], [("B-1", Decimal("1200.50"), name), ("B-10", None, "Zed")])
        return capsys.readouterr().out

    as_printed = printed()
    monkeypatch.setattr(base, "_unfolded_widths", lambda *_: None)
    assert as_printed == printed()
    assert "1,200.50" in as_printed
