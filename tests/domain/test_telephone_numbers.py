"""A telephone number is read however it is written, and is never guessed at."""

import pytest

from tollbook.domain.telephone_numbers import e164_digits, kind_of_number


@pytest.mark.parametrize(
    "written",
    [
        "3605550117",
        "13605550117",
        "+13605550117",
        "011 1 360 555 0117",
        " (360) 555-0117 ",
        "1.360.555.0117",
        "360\N{EN DASH}555\N{EN DASH}0117",
        "sip:3605550117@192.0.2.1:5060",
        "SIPS:%2B13605550117;npdi;rn=+12065550000@gateway.example",
        '"Desk 4" <sip:+13605550117@pbx.example;user=phone>;tag=77',
        "tel:+1-360-555-0117;ext=12",
        "tel:555-0117;phone-context=+1-360",
        "3605550117@pbx.example",
    ],
)
def test_a_north_american_number_is_the_same_however_it_is_written(written):
    assert e164_digits(written) == "13605550117"
    assert kind_of_number(written) == "full number"


@pytest.mark.parametrize(
    "written",
    ["+442079460999", "011442079460999#", "+44 (0)20 7946 0999", "tel:2079460999;phone-context=+44"],
)
def test_a_foreign_number_keeps_its_country_code(written):
    assert e164_digits(written) == "442079460999"


@pytest.mark.parametrize(
    ("kind", "numbers"),
    [
        ("short code", ["911", "411", "988", "0", "*98", "sip:911@pbx.example"]),
        ("extension", ["7", "204", "61234", "sip:204@pbx.example"]),
        ("not understood", ["", "s", "anonymous", "5550117", "913605550117", "442079460999", "+1360555", "1605550117"]),
        ("not understood", ["+4420794609991234", "\N{ARABIC-INDIC DIGIT THREE}605550117", "3605550117x12"]),
    ],
)
def test_what_is_not_a_full_number_has_no_digits(kind, numbers):
    assert {(kind_of_number(number), e164_digits(number)) for number in numbers} == {(kind, None)}
