"""The call-record files of Asterisk and FreeSWITCH."""

from datetime import date

import pytest

from tests.consumers.files.samples import ASTERISK, FREESWITCH, PACIFIC, example, rows, written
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
