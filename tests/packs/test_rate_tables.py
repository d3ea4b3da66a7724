"""Reading a pack's rate tables, and checking their cells, tiers and dates."""

import pytest

from tests.packs.samples import PORTS
from tollbook import TollbookError
from tollbook.packs import read_pack


@pytest.mark.parametrize(
    "ports",
    [
        "\ufeffPort prices\r\n\r\nMBPS;Rate\r\n1..100;300,00\r\n;\r\n101..1000;800\r\n".encode(),
        'mbps,rate\n1..100,$300.00\n101..1000,"$800.0"\n'.encode("utf-16"),
    ],
)
def test_a_table_as_people_save_it_gives_the_same_tariff(pack, ports):
    assert read_pack(pack(ports=ports)) == read_pack(pack())


@pytest.mark.parametrize(
    ("ports", "message"),
    [
        ("mbps,rate\n1..100,300\n100..1000,800\n", "ports.csv:3: overlaps the row at"),
        ("mbps,rate\n1..100,300\n200..,800\n", "ports.csv:3: mbps: no tier covers 101 to 199"),
        ("from,until,rate\n,2025-03-31,300\n2025-03-31,,310\n", "ports.csv:3: overlaps the row at"),
        (
            "from,until,rate\n,2025-03-31,300\n2025-04-03,,310\n",
            "ports.csv:3: from: no rate covers 2025-04-01 to 2025-04-02",
        ),
        ("state,rate\nID|OR,300\nOR|WA,310\n", "ports.csv:3: overlaps the row at"),
        ("from,rate\n01/02/2025,300\n", "ports.csv:2: from: '01/02/2025' could be"),
        ("mbps,rate\n100..1,300\n", "ports.csv:2: mbps: '100..1' is not a range"),
        ("mbps,rate\n", "ports.csv:1: the table has a header and no rows"),
        ("mbps,rate\n1..100,free\n", "ports.csv:2: rate: expected a number"),
        ("mbs,rate\n1..100,300\n", "has no attribute 'mbs' (did you mean 'mbps'?)"),
    ],
)
def test_gaps_and_overlaps_in_tiers_and_dates_are_caught(pack, cli, ports, message):
    status, _, err = cli("tariff", "check", pack(ports=ports))
    assert status == 1
    assert message in err


@pytest.mark.parametrize("cell", ["Total", "1O01"])
def test_a_row_that_no_number_can_match_is_refused(pack, cell):
    with pytest.raises(TollbookError, match=f"ports.csv:4: mbps: expected a number or a range .*, got '{cell}'"):
        read_pack(pack(ports=f"{PORTS}{cell},1100.00\n"))
