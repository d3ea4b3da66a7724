"""Stacked column charts, laid out for an SVG whose width is the page's to choose."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import count

from tollbook.domain.money import from_cents

_TOP, _HEIGHT = 10, 160


@dataclass(frozen=True)
class Bar:
    y: int
    height: int
    amount: Decimal


@dataclass(frozen=True)
class Chart:
    """Each column has a bar for each of `series`. `ticks` are the axis's labels by their height."""

    series: Sequence[str]
    columns: dict[str, list[Bar]]
    ticks: dict[int, str]
    zero: int


def chart(series: Sequence[str], columns: Mapping[str, Sequence[int]]) -> Chart:
    """Amounts are in cents. Negative ones hang below the axis."""
    most = max((sum(each for each in column if each > 0) for column in columns.values()), default=0)
    least = min((sum(each for each in column if each < 0) for column in columns.values()), default=0)
    step: int = next(
        each * 10**power for power in count(2) for each in (1, 2, 5) if 4 * each * 10**power >= most - least
    )
    top = max(-(-most // step) * step, step)
    bottom = max(least // step * step, least - step // 10) if least else 0

    def y(cents: int) -> int:
        return _TOP + (top - cents) * _HEIGHT // (top - bottom)

    laid: dict[str, list[Bar]] = {}
    for label, column in columns.items():
        laid[label], reached = [], {True: 0, False: 0}
        for cents in column:
            start = reached[cents > 0]
            reached[cents > 0] += cents
            upper, lower = sorted((y(start), y(start + cents)))
            laid[label].append(Bar(upper, max(lower - upper, 1) if cents else 0, from_cents(cents)))
    return Chart(series, laid, {y(cents): _short(cents // 100) for cents in range(top, bottom - 1, -step)}, y(0))


def _short(dollars: int) -> str:
    size, suffix = next(
        (each for each in ((10**9, "B"), (10**6, "M"), (1000, "k")) if abs(dollars) >= each[0]), (1, "")
    )
    return f"{Decimal(dollars) / size:f}{suffix}"
