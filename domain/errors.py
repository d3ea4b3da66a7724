"""Errors that are the user's to read, and the wording that they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class TollbookError(Exception):
    """Something was refused. The message names the place and the cause."""


class NotFound(TollbookError):
    """No such account, bill, line or tariff."""


class Unbillable(TollbookError):
    """An item lacks a price or a fact. It waits in suspense, and the rest of the bill goes out."""


def did_you_mean(name: str, known_names: Iterable[str]) -> str:
    """A hint to append to a message about an unknown name. It is empty where no known name is close."""
    spellings = {known.casefold(): known for known in known_names}
    matches = get_close_matches(name.casefold()[:100], sorted(spellings), n=1)
    return f" (did you mean {spellings[matches[0]]!r}?)" if matches else ""
