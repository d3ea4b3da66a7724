"""Stacked column charts, laid out for an SVG whose width is the page's to choose."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from tollbook.domain.money import from_cents

_TOP_PIXELS = 10
_HEIGHT_PIXELS = 160
_MOST_STEPS = 4
_ABBREVIATIONS = {10**9: "B", 10**6: "M", 1000: "k"}


@dataclass(frozen=True)
class Bar:
    """One amount in a column, with its top edge and height in pixels."""

    y: int
    height: int
    amount: Decimal


@dataclass(frozen=True)
class Chart:
    """A chart that is ready to draw.

    Each column has a bar for each of `series`. `ticks` are the axis's labels by their y, and `zero` is the y of 0.
    """

    series: Sequence[str]
    columns: dict[str, list[Bar]]
    ticks: dict[int, str]
    zero: int


@dataclass(frozen=True)
class _Axis:
    """The range of the vertical axis and the step between its ticks, in cents."""

    top: int
    bottom: int
    step: int

    def y(self, cents: int) -> int:
        return _TOP_PIXELS + (self.top - cents) * _HEIGHT_PIXELS // (self.top - self.bottom)


def chart(series: Sequence[str], columns: Mapping[str, Sequence[int]]) -> Chart:
    """Lay out columns of amounts in cents, by their labels. Negative amounts hang below the axis."""
    highest = max((sum(cents for cents in column if cents > 0) for column in columns.values()), default=0)
    lowest = min((sum(cents for cents in column if cents < 0) for column in columns.values()), default=0)
    axis = _axis_for(lowest, highest)
    bars = {label: _stack(column, axis) for label, column in columns.items()}
    ticks = {axis.y(cents): _abbreviate(cents // 100) for cents in range(axis.top, axis.bottom - 1, -axis.step)}
    return Chart(series, bars, ticks, axis.y(0))


def _axis_for(lowest: int, highest: int) -> _Axis:
    step = _round_step(highest - lowest)
    steps_above_zero = max((highest + step - 1) // step, 1)
    # A small negative amount gets a little room below it, and not a whole step.
    bottom = max(lowest // step * step, lowest - step // 10) if lowest else 0
    return _Axis(steps_above_zero * step, bottom, step)


def _round_step(span: int) -> int:
    """The least of $1, $2, $5, $10, $20 and so on that covers a span in a few steps, in cents."""
    magnitude = 100
    while True:
        for step in (magnitude, 2 * magnitude, 5 * magnitude):
            if _MOST_STEPS * step >= span:
                return step
        magnitude *= 10


def _stack(column: Sequence[int], axis: _Axis) -> list[Bar]:
    """A column's bars: positive amounts piled up from zero, and negative ones down from it."""
    bars = []
    above = below = 0
    for cents in column:
        if cents > 0:
            top, bottom = above + cents, above
            above += cents
        else:
            top, bottom = below, below + cents
            below += cents
        height = max(axis.y(bottom) - axis.y(top), 1) if cents else 0
        bars.append(Bar(axis.y(top), height, from_cents(cents)))
    return bars


def _abbreviate(dollars: int) -> str:
    """A tick's label, such as `2.5k` for 2,500."""
    for size, suffix in _ABBREVIATIONS.items():
        if abs(dollars) >= size:
            return f"{Decimal(dollars) / size:f}{suffix}"
    return str(dollars)
