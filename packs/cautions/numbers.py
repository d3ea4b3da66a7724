"""Numbers that cannot be meant, wherever in a pack they stand."""

from collections.abc import Iterator
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import asdict

from tollbook.domain.tariff.offers import Attachment
from tollbook.domain.tariff.pack import Tariff
from tollbook.domain.tariff.plans import DiscountTier
from tollbook.packs.cautions.caution import Caution, Path

#: Terms whose numbers are only compared, so that an infinite one means no limit.
_BOUNDS = (Attachment, DiscountTier)
#: Prices, which are negative for a credit, and the `nth` weekday, which is -1 for the last.
_MAY_BE_NEGATIVE = ("rate", "additional", "nth")


def cautions(tariff: Tariff) -> Iterator[Caution]:
    """A caution for each count, amount or percentage that is negative."""
    for path, _owner, number in _numbers((), tariff, tariff):
        if number < 0 and path[-1] not in _MAY_BE_NEGATIVE:
            yield Caution(path, "should not be negative")


def incomputable(tariff: Tariff) -> Iterator[Caution]:
    """Each `NaN` or `Infinity` with which no bill could be computed."""
    for path, owner, number in _numbers((), tariff, tariff):
        is_bound = isinstance(owner, _BOUNDS) and "percent" not in path[-2:]
        if number.is_nan() or (number.is_infinite() and not is_bound):
            yield Caution(path, f"expected a number, got {number}")


def _numbers(path: Path, owner: Struct, value: object) -> Iterator[tuple[Path, Struct, Decimal]]:
    """Every number in a value, with its path and the terms that have it. Tables have checks of their own."""
    if isinstance(value, Struct):
        for name, member in asdict(value).items():
            if name not in ("tables", "prefix_tables"):
                yield from _numbers((*path, name), value, member)
    elif isinstance(value, dict):
        for name, member in value.items():
            yield from _numbers((*path, name), owner, member)
    elif isinstance(value, tuple):
        for number, member in enumerate(value, 1):
            yield from _numbers((*path, number), owner, member)
    elif isinstance(value, int | Decimal):
        yield path, owner, Decimal(value)
