"""Values and conditions, compiled: select with an expression, translate a code, and convert to the place's type."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from tollbook.domain.errors import did_you_mean
from tollbook.feeds.converters import Converter, as_text, could_be_base64
from tollbook.feeds.errors import Missing, Undecided
from tollbook.feeds.expressions import Scope, selector
from tollbook.feeds.model import Definition, Reasons, Value, ValueSpec, as_spec
from tollbook.formats.change_events import is_change_event

_DIGITS_OR_BASE64 = (
    "Debezium sends a decimal without its schema in Base64, which this may be: "
    "give `encoding: base64` and its column's `scale`, or `encoding: digits`"
)


class Reader:
    """Reads one value from a scope, or raises `Undecided`.

    `type_name` is the type of the place where the value goes. Without one it takes `as`, or stays as it was sent.
    """

    def __init__(self, value: Value, feed: Definition, type_name: str | None = None) -> None:
        spec = as_spec(value)
        zone = ZoneInfo(feed.timezone) if feed.timezone else None
        type_name = type_name or spec.type
        self._spec = spec
        self._selector = selector(spec.read) if spec.read is not None else None
        self._codes = _by_folded_code(feed.codes[spec.codes]) if spec.codes else None
        self._convert = Converter(spec, zone).to(type_name) if type_name else _unchanged
        self._needs_encoding = type_name in ("decimal", "whole") and not spec.encoding
        # The feed's own words are in the ledger's terms already, so no code, scale or unit applies to them.
        self._convert_own = Converter(ValueSpec(), zone).to(type_name) if type_name else _unchanged

    def __call__(self, scope: Scope) -> Any:
        if self._selector is None:
            return self.own_value()
        value = self._selector.select(scope)
        if value is None or (isinstance(value, str) and not value.strip()):
            return self._in_place_of_missing(self._selector.text)
        try:
            if self._codes is not None:
                return self._convert(self._translated(value, self._codes))
            if self._needs_encoding and could_be_base64(value) and is_change_event(scope.known.get("message")):
                raise ValueError(_DIGITS_OR_BASE64)
            return self._convert(value)
        except (ValueError, OverflowError) as error:
            raise Undecided(f"`{self._selector.text}` is {_shown(value)}: {error}") from None

    def as_sent(self, scope: Scope) -> Any:
        """The value before it is translated or converted."""
        return self._selector.select(scope) if self._selector else self._spec.constant

    def own_value(self) -> Any:
        """The constant or the default."""
        return self._convert_own(self._spec.default if self._selector else self._spec.constant)

    def _in_place_of_missing(self, expression: str) -> Any:
        if self._spec.default is not None:
            return self.own_value()
        if self._spec.optional:
            return None
        raise Missing(self._spec.missing or f"`{expression}` is missing")

    def _translated(self, value: Any, codes: dict[str, str]) -> Any:
        code = folded(as_text(value))
        if code in codes:
            return codes[code]
        if self._spec.unlisted == "keep":
            return value
        raise ValueError(f"the feed's `codes.{self._spec.codes}` do not list it{did_you_mean(code, codes)}")


class Conditions:
    """The conditions under one `reject`, `ignore`, `wait` or `warn`."""

    def __init__(self, reasons: Reasons) -> None:
        # Sorted, since a stored feed does not keep the order of its file.
        self._conditions = [(reason, selector(condition)) for reason, condition in sorted(reasons.items())]

    def reason(self, scope: Scope) -> str:
        """The reason of one that holds, or "". One that cannot be told raises `Undecided` only if no other holds."""
        undecided = None
        for reason, condition in self._conditions:
            try:
                if condition.holds(scope):
                    return reason
            except Undecided as error:
                undecided = undecided or error
        if undecided:
            raise undecided
        return ""


def time_if_given(read: Reader | None, scope: Scope) -> datetime | None:
    try:
        return read(scope) if read else None
    except Missing:
        return None


def named_values(values: dict[str, Value], feed: Definition) -> dict[str, Callable[[Scope], Any]]:
    return {name: Reader(value, feed) for name, value in values.items()}


def folded(code: str) -> str:
    """A code as it is looked up."""
    return code.strip().casefold()


def _by_folded_code(codes: dict[str, str]) -> dict[str, str]:
    return {folded(code): meaning for code, meaning in codes.items()}


def _unchanged(value: Any) -> Any:
    return value


def _shown(value: Any) -> str:
    return f"{value!s:.60}" if isinstance(value, Decimal) else f"{value!r:.60}"
