"""Reads a telephone number, however a switch or a person wrote it.

A number with no `+` is read as it is dialled in North America. Nothing is guessed: 912125550188 may be New York after
a 9 for an outside line, or India without its `+`, so it is not understood.
"""

import re
from typing import Literal

#: A full number can be dialled from anywhere. A short code, such as 911, 0 or *97, reaches a service of the network or
#: of the switch. An extension is a telephone on the same switch.
NumberKind = Literal["full number", "short code", "extension", "not understood"]

#: The groups are the ten digits of a North American number, and all the digits of any other.
_match_full_number = re.compile(
    r"(?:\+1|1|0111)?([2-9][0-9]{2}[2-9][0-9]{6})|(?:\+|011)([2-9][0-9]{6,14})#?",
).fullmatch
_match_short_code = re.compile(r"[2-9]11|988|00?|[*#][0-9*#]{1,6}").fullmatch
_match_extension = re.compile(r"[0-9]{1,6}").fullmatch

#: The area codes of North America's toll-free numbers.
TOLL_FREE_AREA_CODES = frozenset({"800", "833", "844", "855", "866", "877", "888"})

#: An address, such as `"Desk" <sip:201@pbx;user=phone>` or `tel:+1-206-555-0101`. The group is its user.
_match_address = re.compile(r"(?:[^<]*<)?(?:sips?:|tel:)?([^@;>]*).*", re.IGNORECASE | re.DOTALL).fullmatch
#: In an address, the digits that go before a local number (RFC 3966).
_search_phone_context = re.compile(r";phone-context=(\+[0-9.-]+)", re.IGNORECASE).search
#: A bracketed 0, as in +44 (0)20, is dialled only inside its country.
_PUNCTUATION = re.compile(r"\(0\)|[\s().\N{HYPHEN}-\N{EM DASH}-]")


def e164_digits(written: str) -> str | None:
    """A full number's country code and national number, with no `+`. None for anything else.

    "(206) 555-0101" and "sip:+12065550101@pbx" give "12065550101", and "011 44 20 7946 0123" gives "442079460123".
    """
    match = _match_full_number(written) or _match_full_number(_dialled(written))
    if match is None:
        return None
    north_american = match[1]
    return "1" + north_american if north_american else match[2]


def kind_of_number(written: str) -> NumberKind:
    """What a written number is. Only a full number has `e164_digits`."""
    dialled = _dialled(written)
    if _match_full_number(dialled):
        return "full number"
    if _match_short_code(dialled):
        return "short code"
    if _match_extension(dialled):
        return "extension"
    return "not understood"


def _dialled(written: str) -> str:
    """A number without its punctuation, and without the address around it."""
    address = _match_address(written.strip())
    user = address[1] if address else written
    dialled = _PUNCTUATION.sub("", user).replace("%2B", "+").replace("%2b", "+")
    context = _search_phone_context(written)
    if context and not dialled.startswith("+"):
        return _PUNCTUATION.sub("", context[1]) + dialled
    return dialled
