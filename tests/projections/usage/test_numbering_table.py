"""The numbering table: loading it, and what it settles about a call."""

from datetime import date

import pytest
from msgspec import structs
from msgspec.structs import replace

from tests.support.access_story import open_access_account
from tests.support.call_stories import ORIGINATING, by_element, call, install, january
from tollbook.consumers.files.numbering import load_numbering
from tollbook.domain.errors import TollbookError
from tollbook.domain.tariff.numbering import numbering_table_on, places_in
from tollbook.domain.tariff.pack import TariffVersions
from tollbook.domain.tariff.tables import Row, Table
from tollbook.ledger.tariff_versions import as_version, bundled_pack, publish
from tollbook.projections.audit.verification import verify

NUMBERS = """Numbering extract

NPA,NXX,State,LATA,Rate Center,OCN
206,555,WA,674,Seattle,1
206,556,wa,674,SEATTLE,2
425,555,WA,674,Everett,1
509,555,WA,676,Spokane,1
503,,OR,,,
"""
SEATTLE, NEXT_DOOR, EVERETT, SPOKANE, OREGON = "2065550100", "+12065560100", "425-555-0100", "15095550100", "5032220100"


def load_numbers(story, tmp_path, tariff, text=NUMBERS, effective=None):
    (file := tmp_path / "numbers.csv").write_text(text)
    return load_numbering(story.ledger, file, tariff, effective)


def test_a_numbering_table_settles_jurisdiction_where_the_record_does_not(stored_story, tmp_path):
    open_access_account(stored_story, piu=50)
    for seconds, called in (60, OREGON), (600, SPOKANE), (6000, "2125550100"):
        call(stored_story, seconds, direction="originating", calling=SEATTLE, called=called)
    call(stored_story, 60_000, calling=SEATTLE, called=SPOKANE, **ORIGINATING)
    assert stored_story.amounts("2025-02-01") == {"usage": "1056.00"}  # 1,000 + half of 111
    assert load_numbers(stored_story, tmp_path, "ziply-fia").prefixes == 5
    assert stored_story.amounts("2025-03-01") == {"usage": "-5.00"}  # 1,000 + 1 + half of 100
    assert verify(stored_story.ledger).ok


def test_a_numbering_table_settles_scope_and_toll(sqlite_story, tmp_path):
    load_numbers(sqlite_story, tmp_path, "verizon-ld")
    sqlite_story.open(tariff="verizon-ld")
    install(sqlite_story, "ldmts-business")
    for called in EVERETT, SPOKANE, OREGON:
        call(sqlite_story, 60, call_type="collect", calling=SEATTLE, called=called)
    # 0.23 + 0.40; one is interstate
    assert january(sqlite_story) == {"operator-minutes": "0.63", "operator-station": "4.50"}


@pytest.mark.parametrize(("called", "element"), [(NEXT_DOOR, "ip-vis-on-net"), (EVERETT, "non-ip-vis-on-net")])
def test_calls_between_exchanges_count_toward_the_toll_rule(sqlite_story, tmp_path, called, element):
    sqlite_story.open(tariff="nevada-bell-tiptop")
    load_numbers(sqlite_story, tmp_path, "nevada-bell-tiptop")
    install(sqlite_story, "one-way-port", quantity=6, lata="674", miles=1)
    call(sqlite_story, 60_000, on_net=True, calling=SEATTLE, called=called)
    assert list(january(sqlite_story)) == [element]


def test_a_numbering_table_keeps_dated_rates_and_outlives_later_versions(sqlite_story, tmp_path):
    sqlite_story.open(tariff="clec-access")
    install(sqlite_story, "trunk-group", route="direct")
    pack = bundled_pack("clec-access")
    rows = [replace(row, rate=2 * row.rate) for row in pack.tables["switching.csv"].rows]
    doubled = replace(pack, tables=pack.tables | {"switching.csv": replace(pack.tables["switching.csv"], rows=rows)})
    publish(sqlite_story.ledger, doubled, date(2025, 2, 1), "test")
    assert (
        load_numbers(sqlite_story, tmp_path, "clec-access").version
        == load_numbers(sqlite_story, tmp_path, "clec-access").version
    )
    publish(sqlite_story.ledger, pack, date(2025, 3, 1), "test")
    for month in "123":
        call(sqlite_story, 6_000_000, f"2025-0{month}-10", direction="terminating", calling=SEATTLE, called=SPOKANE)
    amounts = [by_element(sqlite_story.bill(f"2025-0{month}-01"))["local-switching"] for month in "234"]
    assert amounts == ["346.30", "692.60", "346.30"]  # with no table, half would be local


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("prefix,state\n20655,WA\n", "numbers.csv:2: '20655' is not an area code"),
        ("prefix,state\n206555,WA\n206-555,OR\n", "numbers.csv:3: prefix 206555 has another place on line 2"),
        ("prefix,toll_free\n800,perhaps\n", "numbers.csv:2: "),
        ("state,lata\nWA,674\n", "numbers.csv:1: a numbering table needs `prefix`"),
        ("prefix,state\n", "the table has no rows"),
    ],
)
def test_a_bad_numbering_table_is_refused_whole(sqlite_story, tmp_path, text, message):
    with pytest.raises(TollbookError, match=message):
        load_numbers(sqlite_story, tmp_path, "ziply-fia", text)
    assert sqlite_story.ledger.heads() == {}


def test_the_numbering_command_names_the_nearest_tariff(cli, tmp_path):
    (file := tmp_path / "numbers.csv").write_text(NUMBERS)
    db = f"sqlite:///{tmp_path}/ledger.db"
    assert "did you mean 'verizon-ld'" in cli("numbering", file, "--tariff", "verizon", "--db", db)[2]
    assert "version 2, with 5 prefixes" in cli("numbering", file, "--tariff", "verizon-ld", "--db", db)[1]


def test_a_numbering_table_has_one_place_however_its_letters_are_encoded(sqlite_story, tmp_path):
    rows = "prefix,state,exchange\n206555,WA,Ca\u00f1on\n206556,\uff37\uff21,Can\u0303on\n"
    load_numbers(sqlite_story, tmp_path, "ziply-fia", rows)
    places = places_in(numbering_table_on(sqlite_story.ledger.tariff("ziply-fia"), date.max))
    assert places == dict.fromkeys(["206555", "206556"], ("wa", "", "ca\u00f1on", False))


def test_a_numbering_table_that_is_stored_among_the_rate_tables_is_read():
    rows = [Row({"prefix": "206555|206556", "state": "WA"}), Row({"prefix": "206555|800", "toll_free": "true"})]
    pack = structs.replace(bundled_pack("clec-access"), tables={"numbering.csv": Table(rows)})
    places = places_in(numbering_table_on(TariffVersions((as_version(pack, 1, None),)), date.max))
    assert places == {"206555": ("wa", "", "", False), "206556": ("wa", "", "", False), "800": ("", "", "", True)}


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        (
            "NPA,CO Code (NXX),Status,Exchange Area,Province,Remarks\n,,,,,2025-06-30\n"
            "306,555,In Service,Sampleville,SK,\n306,556,Available,,,\n",
            [],
            {"306555": ("sk", "", "sampleville", False)},
        ),
        (
            "File Date,06/30/2025\nNPA_ID,LOCATION,SERVICE\n211,,\n360,WA,\n500,NANP AREA,Non-Geographic\n"
            "888,NANP AREA,Toll-Free\n",
            [],
            {"360": ("wa", "", "", False), "888": ("", "", "", True)},
        ),
        (
            "State\tNPA-NXX\tRateCenter\tLocation\nWA\t360-555\tOLYMPIA\tMain Street\n",
            [],
            {"360555": ("wa", "", "olympia", False)},
        ),
        (
            "A,B,Region\n360,555,WA\n",
            ["--map=prefix=A+B", "--map=state=Region"],
            {"360555": ("wa", "", "", False)},
        ),
    ],
)
def test_the_regulators_layouts_are_read_as_they_come_and_any_other_by_map(
    cli, sqlite_story, tmp_path, text, options, rows
):
    (file := tmp_path / "numbers.csv").write_text(text)
    assert cli("numbering", file, "--tariff=verizon-ld", *options, "--db", f"sqlite:///{tmp_path}/story.db")[0] == 0
    assert places_in(numbering_table_on(sqlite_story.ledger.tariff("verizon-ld"), date.max)) == rows


def test_a_call_that_the_table_cannot_place_waits_unless_it_states_its_scope(sqlite_story, tmp_path):
    load_numbers(sqlite_story, tmp_path, "verizon-ld")
    sqlite_story.open(tariff="verizon-ld")
    install(sqlite_story, "ldmts-business")
    call(sqlite_story, 60, calling=f"sip:{SEATTLE}@pbx.example", called=f"tel:+{SPOKANE}")
    call(sqlite_story, 120, calling=SEATTLE, called="7205550100", scope="interlata")
    call(sqlite_story, 240, calling=f"sip:{SEATTLE}@pbx.example", called=f"sip:{OREGON}@gateway.example")
    for calling, called in (SEATTLE, "7205550100"), ("204", SPOKANE), (None, SPOKANE):
        call(sqlite_story, 480, calling=calling, called=called)
    assert january(sqlite_story) == {"minutes": "0.72"}  # 3 minutes at 0.24
    [waiting] = sqlite_story.suspense()
    assert "cannot place both ends" in str(waiting)
