"""Two spellings of an event's `time` that Python cannot hold: more than six decimal places, and a leap second.

Both are read as an earlier microsecond, never a later one, so that an event stays in its day and on its bill.
"""

import re
from datetime import timedelta

import msgspec

MICROSECOND = timedelta(microseconds=1)

#: A fraction that msgspec rounds up to the next microsecond.
_ROUNDS_UP = r"\.[0-9]{6}[5-9]"
_ROUNDS_UP_IN_TIME = re.compile(_ROUNDS_UP)
_ROUNDS_UP_IN_JSON = re.compile(_ROUNDS_UP.encode())
#: A leap second ends an hour of UTC, and so a quarter of an hour in any time zone.
_LEAP_SECOND = re.compile(r"(?<=[Tt ][0-9]{2}:(?:14|29|44|59):)60(?:\.[0-9]+)?(?=[Zz+-])")


class _TimeOnly(msgspec.Struct, gc=False):
    time: str


_decode_time = msgspec.json.Decoder(_TimeOnly).decode


def may_round_up(text: bytes, *, has_fractions: bool) -> bool:
    """A quick look at the JSON of many events together. False means that none of their times was rounded up.

    `has_fractions` is whether any time, as it was decoded, has a fraction of a second.
    """
    if b"\\" in text and b"\\u00" in text:  # An escape could hide a digit.
        return True
    if has_fractions:
        return _ROUNDS_UP_IN_JSON.search(text) is not None
    # Only nines round up to a whole second. From the right, the search goes by the rare point and is the faster.
    return text.rfind(b".999999") >= 0


def rounds_up(raw: bytes) -> bool:
    """Whether decoding this valid event gives a time a microsecond later than cutting its decimals does."""
    return _ROUNDS_UP_IN_TIME.search(_decode_time(raw).time) is not None


def without_leap_second(time: str) -> str:
    """The same time, with a leap second such as 23:59:60 as the last microsecond of its minute."""
    return _LEAP_SECOND.sub("59.999999", time)
