"""Reading decks as carriers send them, and checking a product's usage terms."""

from datetime import date

import openpyxl
import pytest

from tests.support.deck_packs import HEADER, deck_pack
from tollbook.domain.tariff.decks import rate_on
from tollbook.packs import InvalidPack

UK = HEADER + "44,UK,0.015,1/1,,,\n"


def rows_of(pack):
    (deck,) = pack.prefix_tables.values()
    rates = {prefix: rate_on(text, date(2025, 6, 1)) for prefix, text in deck.text_by_prefix().items()}
    return {prefix: (rate.destination, rate.rate, rate.increments) for prefix, rate in rates.items() if rate}


@pytest.mark.parametrize(
    "text",
    [
        "A to Z rates\nValid for June\n\nDestination Name,Dial Code,Rate (USD/min),Billing\nUK,+44 71,$0.015,30/6\n"
        "UK,0044-72,USD 0.0150,30+6\n",
        'Country,Country Code,Area Code,Price,Min. Duration,Increment (sec)\nUK,44,"71, 72",0.015,30,6\n',
        "Description;Codes;Rate per min;Pulse;Notes\nUK;4471-4472;0,0150;30/6;peak\n",
        "name,prefix,cost,first,next increment,effective date\nUK,4471.0,1.5E-2,30,6,17-Mar-2025\nUK,4472,.015,30,6,\n",
    ],
)
def test_a_deck_is_read_as_a_carrier_sends_it(tmp_path, text):
    assert rows_of(deck_pack(tmp_path, text)) == dict.fromkeys(["4471", "4472"], ("UK", "0.015", "30/6"))


@pytest.mark.parametrize("large_from", [0, 10**9])
def test_a_workbook_may_hold_prefixes_as_numbers(tmp_path, monkeypatch, large_from):
    monkeypatch.setattr("tollbook.formats.workbooks._LARGE_UNPACKED_BYTES", large_from)
    workbook = openpyxl.Workbook()
    for row in (["Rates"], ["Code", "Gold", "Silver", "Billing"], [447700900123, 0.1, 1, "60/60"], [53, "Blocked"]):
        workbook.active.append(row)
    workbook.save(tmp_path / "deck.xlsx")
    pack = deck_pack(tmp_path, None, deck="columns: {rate: Gold}, ignore: [Silver]")
    assert rows_of(pack) == {"447700900123": ("", "0.10", "60/60"), "53": ("", "blocked", "")}


def test_north_american_codes_gain_their_country_code(tmp_path):
    pack = deck_pack(tmp_path, "NPA,NXX,Rate\n206,555,0.01\n", per_call="increment_seconds: 6")
    assert rows_of(pack) == {"1206555": ("", "0.01", "")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (UK + "+44,UK,0.02,1/1,,,\n", "deck.csv:3: prefix 44 is also on line 2"),
        (UK + "4,A,1,1/1,,2025-03-01,\n4,A,2,1/1,2025-03-01,,\n", "deck.csv:4: prefix 4 is priced through 2025-03-01"),
        (UK + "4.47701E+11,UK,1,1/1,,,\n", "deck.csv:3: prefix: a spreadsheet has cut digits"),
        (UK + '"4,471",UK,1,1/1,,,\n', "could be one number or several"),
        (UK + "20-22,Egypt,1,1/1,,,\n", "could be one code or a range"),
        (UK + "33,France,,1/1,,,\n", "deck.csv:3: rate"),
        (UK + "33,France,€0.02,1/1,,,\n", "bills are in dollars"),
        (UK + "33,France,1,,,,\n", "deck.csv:3: increments"),
        (UK + "33,France,1,1/1,03/04/2025,,\n", "dates: mdy"),
        (UK + "33,France,1,1/1,,,perhaps\n", "deck.csv:3: status"),
        ("prefix,rate,billing,connection fee\n44,1,1/1,2\n", "deck.csv:1: cannot tell .* 'connection_fee'"),
        ("prefix,rate (€),billing\n44,1,1/1\n", "cannot tell"),
        ("prefix,rate per second,billing\n44,1,1/1\n", "cannot tell"),
        ("prefix,rate/sec,billing\n44,1,1/1\n", "cannot tell"),
        ('npanxx,rate,billing\n"206,555",1,1/1\n', "deck.csv:2: .*one number or several"),
        ("prefix,rate\n44,1\n", "the deck has no increments"),
    ],
)
def test_a_bad_deck_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InvalidPack, match=message):
        deck_pack(tmp_path, text)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"usage": "fields: {called: {}}"}, "tariff.yaml:8: .*called: is never filled as a field: price by prefix"),
        ({"usage": "fields: {calling: {}}"}, "valid_calling"),
        ({"usage": "fields: {payphone: {}}"}, "type: flag"),
        ({"usage": "classes: [{when: {destinaton: UK}, sets: {a: b}}]"}, "no attribute or field 'destinaton'"),
        ({"usage": "classes: [{when: {rate_period: day}, sets: {a: b}}]"}, "not known yet"),
        ({"usage": "thresholds: [{of: {seconds: short}, percent: 9, sets: {a: b}, clause: x}]"}, "by a range"),
        ({"usage": "thresholds: [{of: {seconds: ..6}, percent: 100, sets: {a: b}, clause: x}]"}, "more than 100%"),
        ({"usage": "splits: [{factors: [piu], clause: x}]"}, "differ from `rest`"),
        ({"usage": "prepaid: {opening: quantity, top_up: refill, clause: x}"}, "no element 'refill'"),
        ({"per_call": "rate_periods: [{name: all}, {name: day, start: '08:00'}]"}, "earlier periods hold"),
        ({"per_call": "round_cost: {places: 4}", "charge": "free: 10"}, "no allowance"),
        ({"charge": "per: [calls]"}, "a deck prices the minutes"),
        ({"charge": "graduated: [{above: 5, rate: 1}]"}, "a tier has one price"),
        ({"charges": "more: {title: More, bill: usage, rate: deck.csv, clause: x}"}, "exactly one charge"),
        ({"deck": "rates: {others: rate}"}, "`rates` must name just the charges"),
    ],
)
def test_usage_terms_without_effect_are_refused(tmp_path, fields, message):
    with pytest.raises(InvalidPack, match=message):
        deck_pack(tmp_path, UK, **fields)


@pytest.mark.parametrize(("rate", "message"), [("#N/A", "holds the error"), ("=1/2", "no saved value"), ("x", "rate")])
def test_a_large_workbook_names_the_line_of_a_bad_cell(tmp_path, monkeypatch, rate, message):
    monkeypatch.setattr("tollbook.formats.workbooks._LARGE_UNPACKED_BYTES", 0)
    workbook = openpyxl.Workbook()
    for row in ([], [None, "Code", "Rate", "Billing", "From"], [None, 44, rate, "1/1", date(2025, 3, 4)]):
        workbook.active.append(row)
    workbook.save(tmp_path / "deck.xlsx")
    with pytest.raises(InvalidPack, match=f"deck.xlsx:3: .*{message}"):
        deck_pack(tmp_path, None)
