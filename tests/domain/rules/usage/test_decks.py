"""Calls that a deck prices, and conditions on a call's length."""

from decimal import Decimal

import pytest

from tests.support.call_stories import install
from tests.support.deck_packs import HEADER, deck_pack, write_deck_pack
from tollbook.packs import read_pack

LONDON, MOBILE, SEATTLE = "+442079460123", "+447700900123", "2065550101"


def call(story, called, seconds, time="2025-01-14T10:00:00", times=1, **fields):
    for _ in range(times):
        story.tell(time, "usage.recorded", service="s", called=called, seconds=seconds, **fields)


def usage(story, day="2025-02-01"):
    return {line.description: str(line.amount) for line in story.bill(day).lines if line.kind == "usage"}


def reasons(story):
    return " ".join(story.suspense())


@pytest.fixture
def sample(story):
    story.open(tariff="sample-wholesale")
    install(story, "sip-trunk", "s")
    return story


@pytest.fixture
def under(story, tmp_path):
    def open_under(rows, **fields):
        story.publish(deck_pack(tmp_path, HEADER + rows, **fields), "2025-01-01")
        story.open(tariff="voice")
        install(story, "trunk", "s")
        return story

    return open_under


def test_each_destination_has_a_line_with_its_own_increments(sample):
    call(sample, "01133199001234", 61)  # 120 s at 0.02
    call(sample, "+33 6 39 98 12 34", 31)  # 36 s at 0.12
    call(sample, "9075550101", 600)
    call(sample, "18005550101", 600)
    assert usage(sample) == {"Calls, France": "0.04", "Calls, France, mobile": "0.07", "Calls, Alaska": "0.50"}


@pytest.mark.parametrize(("short", "surcharge"), [(3, None), (4, "0.04")])
def test_short_calls_cost_more_only_above_their_share_of_the_answered_calls(sample, short, surcharge):
    call(sample, SEATTLE, 6, times=short)
    call(sample, SEATTLE, 7, times=15 - short)
    call(sample, "+4930901820", 60, times=5)  # These wait for a row, and were answered.
    call(sample, SEATTLE, 0, times=10)
    assert usage(sample).get("Calls of six seconds or less") == surcharge


@pytest.mark.parametrize("called", ["+4930901820", "411", None])
def test_a_number_in_no_row_waits_and_no_contract_price_is_advised(sample, called):
    call(sample, called, 60)
    assert usage(sample) == {}
    assert "in no row of sip-trunk.csv" in reasons(sample)
    assert "rates.agreed" not in reasons(sample)


def test_a_contract_price_stands_for_every_row_with_a_warning(sample):
    sample.tell("2025-01-01", "rates.agreed", rates={"calls": "0.30"})
    call(sample, "+33199001234", 61)
    call(sample, "+4930901820", 60)
    assert usage(sample) == {"Calls, France": "0.60"}
    assert "at 0.30 to every destination" in reasons(sample)
    assert "in no row" in reasons(sample)


@pytest.mark.parametrize(("rates", "amount"), [({"sip-trunk/calls": "0.30"}, "0.60"), ({"calls": "tariff"}, "0.04")])
def test_the_warning_goes_once_the_price_is_confirmed_or_ended(sample, rates, amount):
    sample.tell("2025-01-01", "rates.agreed", rates={"calls": "0.30"})
    sample.tell("2025-01-01T09:00", "rates.agreed", rates=rates)
    call(sample, "+33199001234", 61)
    assert usage(sample) == {"Calls, France": amount}
    assert sample.suspense() == []


def test_each_jurisdiction_takes_its_own_column_and_rounds_each_calls_cost(stored_story, tmp_path):
    pack = deck_pack(
        tmp_path,
        "NPANXX,Inter,Intra,Billing\n206555,0.06,0.30,1/1\n",
        deck="rates: {calls: Inter, in-state: Intra}",
        per_call="round_cost: {places: 2}",
        usage="fields: {jurisdiction: {}}, splits: [{when: {jurisdiction: false}, factors: [piu], default: 75, "
        "sets: {jurisdiction: interstate}, rest: {jurisdiction: intrastate}, clause: x}]",
        charge="when: {jurisdiction: interstate}",
        charges="in-state: {title: In state, bill: usage, rate: deck.csv, when: {jurisdiction: intrastate}, clause: x}",
    )
    stored_story.publish(pack, "2025-01-01")
    stored_story.open(tariff="voice")
    install(stored_story, "trunk", "s")
    call(stored_story, SEATTLE, 11, times=2, jurisdiction="interstate")  # 0.011 is 0.02
    call(stored_story, SEATTLE, 11, jurisdiction="intrastate")  # 0.055 is 0.06
    call(stored_story, SEATTLE, 31, times=4)  # Three at 0.04 and one at 0.16
    assert usage(stored_story) == {"Calls": "0.16", "In state": "0.22"}

    stored_story.tell("2025-01-01", "rates.agreed", rates={"trunk/in-state": "0.12"})
    stored_story.bill("2025-03-01")
    assert stored_story.totals("2025-03-01") == {"usage": "0.26"}  # In state, 0.03 + 0.07
    assert stored_story.book.verify().ok


def test_a_call_that_takes_none_of_a_decks_rates_waits(under):
    story = under("44,UK,1,60/60,,,\n", deck="rates: {calls: rate}", charge="when: {seconds: ..60}")
    call(story, LONDON, 61)
    assert usage(story) == {}
    assert "the conditions of no rate in deck.csv" in reasons(story)


def test_each_calls_cost_is_rounded_without_a_deck_too(story, tmp_path):
    periods = "rate_periods: [{name: day, start: '08:00', end: '17:00'}, {name: night}]"
    per_call = f"initial_seconds: 1, increment_seconds: 1, round_cost: {{places: 2}}, {periods}"
    fee = 'fee: {title: Fee, bill: usage, per: [calls], rate: 0.005, clause: "4"}'
    file = write_deck_pack(tmp_path, "rate_period,rate\nday,0.06\nnight,0.03\n", per_call=per_call, charges=fee)
    text = (file / "tariff.yaml").read_text()
    (file / "tariff.yaml").write_text(text.replace("deck: {file: deck.csv, }, ", ""))
    story.publish(read_pack(tmp_path), "2025-01-01")
    story.open(tariff="voice")
    install(story, "trunk", "s")
    call(story, None, 11, times=3)  # 0.011 is 0.02
    call(story, None, 61, "2025-01-14T16:59:30")  # A minute by day, and a second by night
    assert usage(story) == {"Calls, day": "0.12", "Calls, night": "0.01", "Fee": "0.02"}


@pytest.mark.parametrize(("direction", "amount"), [("up", "0.06"), ("nearest", "0.05"), ("down", "0.03")])
def test_each_calls_cost_is_rounded_by_itself(under, direction, amount):
    story = under("44,UK,0.06,1/1,,,\n", per_call=f"round_cost: {{places: 2, direction: {direction}}}")
    for seconds in (14, 15, 16):
        call(story, LONDON, seconds)
    assert usage(story) == {"Calls, UK": amount}


def test_a_row_starts_at_local_midnight_and_its_destination_keeps_one_line(under):
    story = under("44,UK,1,60/60,,,\n44,UK,2,60/60,2025-01-15,,\n447,UK mobile,5,60/60,2025-01-10,2025-01-19,\n")
    call(story, LONDON, 60, "2025-01-14T23:59:59")
    call(story, LONDON, 60, "2025-01-15T00:00:00")
    for day in ("09", "10", "19", "20"):
        call(story, MOBILE, 60, f"2025-01-{day}T12:00:00")
    assert usage(story) == {"Calls, UK": "6.00", "Calls, UK mobile": "10.00"}


@pytest.mark.parametrize(
    ("status", "before", "after"),
    [("new", "1.00", "5.00"), ("removed", "5.00", "1.00"), ("blocked", "5.00", None), ("increase", None, "5.00")],
)
def test_a_status_says_what_holds_on_each_side_of_a_rows_date(under, status, before, after):
    story = under(f"44,,1,60/60,,,\n447,,5,60/60,2025-02-01,,{status}\n")
    call(story, MOBILE, 60)
    call(story, MOBILE, 60, "2025-02-14T10:00:00")
    assert (usage(story).get("Calls"), usage(story, "2025-03-01").get("Calls")) == (before, after)


def test_an_allowance_and_a_condition_on_the_destination_go_with_a_deck(under):
    fee = 'fee: {title: Fee, bill: usage, when: {destination: UK mobile}, per: [calls], rate: 0.25, clause: "4"}'
    story = under("44,UK,1,60/60,,,\n447,UK mobile,5,60/60,,,\n", charge="free: 2", charges=fee)
    call(story, MOBILE, 300)
    assert sum(map(Decimal, usage(story).values())) == Decimal("15.25")


def test_any_rule_may_test_a_calls_length(under):
    story = under("44,UK,1,60/60,,,\n", usage='excluded: [{when: {seconds: ..2}, reason: too short, clause: "5"}]')
    call(story, LONDON, 2)
    call(story, LONDON, 3)
    assert usage(story) == {"Calls, UK": "1.00"}
