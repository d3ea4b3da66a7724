"""The call-record files of Asterisk and FreeSWITCH."""

import json
from datetime import date
from functools import partial
from urllib.parse import quote

import pytest

from tests.consumers.files.samples import ASTERISK, FREESWITCH, PACIFIC, example, lines, rows, written
from tollbook.ledger.writer import duplicates_by_account, rejects_by_account


def test_asterisk_charges_only_answered_records_from_their_answer(events):
    busy, answered, _ = events("usage", example("asterisk"), *ASTERISK)
    assert (busy["data"]["seconds"], answered["data"]["seconds"]) == (0, 600)
    assert answered["time"] == "2025-03-04T10:00:15-08:00"
    assert busy["id"] != answered["id"]  # They share a uniqueid.


@pytest.mark.parametrize(
    ("extra", "userfield"),
    [
        ([], "none"),
        (["1741111202.26"], "none"),
        (["T-9"], "T-9"),
        (["1741111202.26", "T-9"], "T-9"),
        (["peer", "1741111202.26", "7"], "none"),
        (["T-9", "peer", "1741111202.26", "7"], "T-9"),
        (["pbx-1741111202.26", "peer", "1741111202.26", "7"], "none"),
        (["1741111202.26", "T-9", "peer", "1741111202.26", "7"], "T-9"),
    ],
)
def test_asterisk_records_have_16_to_21_columns(events, extra, userfield):
    options = "--format=asterisk", "--map=service=userfield", "--set=service=none", *PACIFIC
    (call,) = events("usage", written([rows(example("asterisk"))[1][:16] + extra]), *options)
    assert call["data"]["service"] == userfield
    assert call["id"] == events("usage", example("asterisk"), *ASTERISK)[1]["id"]


def test_overlapping_switch_files_bill_each_call_once(run, sqlite_story):
    busy, long, short = example("asterisk").splitlines(keepends=True)
    options = *ASTERISK, "--set=direction=originating", "--set=jurisdiction=interstate"
    run("circuits", example("circuits"))
    assert run("usage", busy + long, *options)[1] == "2 accepted, 0 duplicate, 0 rejected"
    resaved = long.replace("2025-03-04", "3/4/2025") + short + short
    assert run("usage", resaved, *options, "--dates=mdy")[1] == "1 accepted, 2 duplicate, 0 rejected"
    assert "lost its seconds" in run("usage", long.replace("10:00:15", "10:00"), *options)[2]
    assert "other content" in run("usage", short, *options, "--timezone=UTC")[2]
    (bill,) = sqlite_story.book.bill(date(2025, 4, 1), account="BAN-7001")
    # 600 + 95 seconds, rounded up to 12 minutes.
    assert {line.quantity for line in bill.lines if line.kind == "usage"} == {"12 min"}
    assert duplicates_by_account(sqlite_story.ledger) == {"BAN-7001": (2, 695)}
    assert rejects_by_account(sqlite_story.ledger) == {"BAN-7001": (1, 95), None: (1, 0)}


def test_freeswitch_reads_its_default_template_or_named_columns(events):
    answered, unanswered = events("usage", example("freeswitch"), *FREESWITCH)
    assert (answered["id"][:8], answered["time"]) == ("6f1c2a7e", "2025-03-05T11:30:06-08:00")
    assert (answered["data"]["seconds"], unanswered["data"]["seconds"]) == (240, 0)
    columns = "--columns=uuid,accountcode,,start_stamp,billsec"
    (call,) = events("usage", "u1,BAN-1,PCMU,2025-03-05 11:30:00,9", *FREESWITCH, columns)
    assert (call["id"], call["subject"], call["data"]["seconds"]) == ("u1", "BAN-1", 9)


@pytest.mark.parametrize("order", [1, -1])
def test_the_second_leg_of_a_freeswitch_call_is_not_billed_again(run, order):
    a_leg = rows(example("freeswitch"))[0]
    b_leg = [*a_leg[:10], a_leg[11], "", *a_leg[12:]]
    _, out, err = run("usage", written([a_leg, b_leg][::order]), *FREESWITCH)
    assert out.startswith("1 accepted, 0 duplicate, 1 rejected")
    assert "the other leg of this call is on line 1" in err


DATABASE_TABLE = """calldate,src,dst,duration,billsec,disposition,accountcode,uniqueid
2025-03-11 18:59:55,4255550101,3605550117,130,120,ANSWERED,BAN-7001,1741744795.7
2025-03-11 19:10:00,4255550101,3605550118,40,33,BUSY,BAN-7001,1741745400.8
"""
ON_TRUNK = "--set=service=FGD-1", *PACIFIC


@pytest.mark.parametrize("options", [[], ["--map=id=uniqueid"], ["--format=asterisk"], ["--map=seconds=billsec"]])
def test_asterisks_columns_mean_the_same_in_a_database_table(events, options):
    answered, busy = events("usage", DATABASE_TABLE, *ON_TRUNK, *options)
    assert (answered["subject"], answered["time"]) == ("BAN-7001", "2025-03-11T19:00:05-07:00")
    assert answered["data"] == {"service": "FGD-1", "seconds": 120, "calling": "4255550101", "called": "3605550117"}
    assert busy["data"]["seconds"] == 0


@pytest.mark.parametrize("options", [ON_TRUNK, ASTERISK])
def test_a_call_has_one_identity_in_asterisks_own_file_and_in_an_export(events, options):
    header = "accountcode,src,dst,dcontext,clid,channel,dstchannel,lastapp,lastdata,start,answer,end,duration,billsec"
    table = [[*header.split(","), "disposition"], *(record[:15] for record in rows(example("asterisk")))]
    exported = written([record[::-1] for record in table])
    assert events("usage", exported, *options) == events("usage", example("asterisk"), *ASTERISK)


@pytest.mark.parametrize("options", [["--map=id=uniqueid"], ["--map=calling=src", "--map=called=dst"]])
def test_a_table_that_was_stored_by_its_headings_alone_is_all_duplicates(run, options):
    options = *ON_TRUNK, "--set=account=BAN-7001", *options
    assert run("usage", DATABASE_TABLE, *options, "--ignore=disposition")[1].startswith("2 accepted")
    assert run("usage", DATABASE_TABLE, *options)[1].startswith("0 accepted, 2 duplicate, 0 rejected")


def test_callmanager_has_a_row_of_types_and_no_connect_time_for_an_unanswered_call(run):
    table = """dateTimeOrigination,callingPartyNumber,finalCalledPartyNumber,dateTimeConnect,pkid,duration
INTEGER,VARCHAR(50),VARCHAR(50),INTEGER,UNIQUEIDENTIFIER,INTEGER
1741744795,4255550101,3605550117,1741744805,c1,75
1741745400,4255550101,3605550118,0,c2,0
"""
    status, out, err = run("usage", table, "--set=account=BAN-7001", "--set=service=FGD-1", "--dry-run")
    calls = [(call["id"], call["time"], call["data"]["seconds"]) for call in map(json.loads, out.splitlines())]
    assert (status, calls) == (0, [("c1", "2025-03-12T02:00:05Z", 75), ("c2", "2025-03-12T02:10:00Z", 0)])
    assert "1 row left out: the row of column types" in err


def as_json_record(cells, **more):
    columns = "caller_id_name,caller_id_number,destination_number,context,start_stamp,answer_stamp,end_stamp,duration"
    record = dict(zip([*columns.split(","), "billsec", "cause", "uuid", "other", "accountcode"], cells, strict=False))
    profile = {name: record.pop(name) for name in ("caller_id_number", "destination_number")}
    variables = {name: quote(value) for name, value in (record | more).items() if value}
    return {"variables": variables, "callflow": [{"caller_profile": profile}]}


@pytest.mark.parametrize("as_text", [lambda records: lines(*records), partial(json.dumps, indent=2)])
def test_freeswitchs_json_gives_the_events_that_its_csv_does(events, as_text):
    records = [as_json_record(cells) for cells in rows(example("freeswitch"))]
    assert events("usage", as_text(records), *FREESWITCH) == events("usage", example("freeswitch"), *FREESWITCH)


def test_freeswitchs_json_has_any_variable_as_a_column_and_its_b_legs_are_left_out(run):
    cells = rows(example("freeswitch"))[0]
    records = as_json_record(cells, trunk="T 9"), as_json_record(cells, uuid="b", originating_leg_uuid="a"), {"a": 1}
    _, out, err = run("usage", lines(*records), "--format=freeswitch", "--map=service=trunk", *PACIFIC, "--dry-run")
    assert json.loads(out)["data"]["service"] == "T 9"
    assert "1 row left out: the B leg of a call" in err
    assert "file:3: not a record of mod_json_cdr" in err


@pytest.mark.parametrize(
    ("dialled", "called"), [("913605550117", "13605550117"), ("9715550117", "9715550117"), ("911", "911")]
)
def test_the_digit_for_an_outside_line_is_taken_off_only_before_a_full_number(events, dialled, called):
    table = DATABASE_TABLE.replace("3605550117", dialled)
    assert events("usage", table, *ON_TRUNK, "--outside-line=9")[0]["data"]["called"] == called


def test_a_switchs_columns_are_known_however_their_headings_are_spaced(events):
    spaced = DATABASE_TABLE.replace("calldate", "Call Date").replace("billsec", "Bill Sec").replace("ntcode", "nt Code")
    assert events("usage", spaced, *ON_TRUNK) == events("usage", DATABASE_TABLE, *ON_TRUNK)


def test_a_busy_call_is_free_in_a_table_that_has_only_its_duration(events):
    calls = events("usage", DATABASE_TABLE.replace("billsec", "other"), *ON_TRUNK, "--map=seconds=duration")
    assert [call["data"]["seconds"] for call in calls] == [130, 0]


def test_a_date_and_a_time_of_day_in_two_columns_are_joined(events):
    table = DATABASE_TABLE.replace("calldate", "Call Date,Time").replace("-11 ", "-11,")
    assert events("usage", table, *ON_TRUNK)[0]["time"] == "2025-03-11T18:59:55-07:00"


def test_a_table_with_dispositions_of_its_own_is_charged_as_it_says_with_a_warning(run):
    table = "id,time,billsec,disposition\n1,2025-03-11 10:00,60,Sale\n2,2025-03-11 11:00,9,no-answer\n"
    status, out, err = run("usage", table, *ON_TRUNK, "--dry-run")
    assert (status, [json.loads(line)["data"]["seconds"] for line in out.splitlines()]) == (0, [60, 0])
    assert "such as 'Sale', counts as ANSWERED" in err


def test_a_table_whose_calls_may_have_other_ids_in_the_switchs_own_file_says_so(run):
    with_channels = DATABASE_TABLE.replace("src", "channel").replace("accountcode,uniqueid", "dstchannel,lastapp")
    assert "billed twice" in run("usage", DATABASE_TABLE, *ON_TRUNK)[2]
    assert "billed twice" in run("usage", with_channels, *ON_TRUNK)[2]
    assert "billed twice" not in run("usage", example("asterisk"), *ASTERISK)[2]
