"""Counting the units that a rate element is charged on, and the shares of its amount that are billed."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.billing.prices import Price
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import format_number, percent
from tollbook.domain.tariff.conditions import Facts, format_value
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.scales import Graduated, Scale, Step, Volume


class Share(NamedTuple):
    """The part of an element's amount that is billed, and how a formula shows it."""

    fraction: Fraction
    shown: str


def numeric_fact(facts: Facts, name: str, element: Element) -> Fraction:
    """The value of a fact that an element needs as a number. Raises `Unbillable` where it is absent or no number."""
    value = facts.get(name)
    if isinstance(value, bool) or not isinstance(value, int | Decimal):
        raise Unbillable(f"{element.title} ({element.clause}) needs a number for the attribute {name!r}")
    return Fraction(value)


def items_of(element: Element, facts: Facts) -> int:
    """How many times a service has an element: its quantity, or once."""
    return 1 if element.flat else int(numeric_fact(facts, "quantity", element))


def allowance_of_one(element: Element, facts: Facts) -> Fraction:
    """The units that one item is not charged for."""
    if element.less and element.less in facts:
        return element.free + numeric_fact(facts, element.less, element)
    return Fraction(element.free)


def units_of_one(element: Element, facts: Facts) -> Fraction:
    """The units of an element that one item is charged for. On usage, they multiply the price of each unit used."""
    if element.counts_usage:
        return Fraction(1)
    units = Fraction(element.units)
    for name in element.per:
        units *= numeric_fact(facts, name, element)
    return element.counted(units - allowance_of_one(element, facts))


def scale_of(
    element: Element, unit_price: Price, allowance: Fraction, items: Fraction, part: Fraction = Fraction(1)
) -> Scale:
    """An element's scale in billed units, for some items that have this allowance in all, and a `part` of a month.

    A tier's bound counts the free units too, and is not in blocks. `additional` comes after the first billed unit.
    """
    times = items if element.tiers_each else Fraction(1)
    if not unit_price.tiers:
        steps = [Step(Fraction(0), unit_price.rate)]
        if unit_price.additional is not None and element.bill != "usage":
            steps.append(Step(times, unit_price.additional))
        return Graduated(steps)
    block = element.usage_block if element.bill == "usage" else element.block or 1
    steps = [
        Step(max(Fraction(tier.above) * times * part - allowance, Fraction(0)) / block, tier.rate)
        for tier in unit_price.tiers
    ]
    return Volume(steps) if element.volume else Graduated(steps)


def shares_of(element: Element, facts: Facts) -> list[Share]:
    """What the amount is multiplied by: each percentage in `share`, then the part of the channels that is kept."""
    shares = [
        Share(percent(numeric_fact(facts, name, element)), f"{format_value(facts[name])}%") for name in element.share
    ]
    if element.shared:
        given_up_name, channels_name = element.shared
        if facts.get(given_up_name):
            given_up = numeric_fact(facts, given_up_name, element)
            channels = numeric_fact(facts, channels_name, element)
            if given_up > channels:
                excess = f"{given_up_name} is more than {format_number(channels)}"
                raise Unbillable(f"{element.title} ({element.clause}): {excess}")
            remaining = channels - given_up
            shares.append(Share(remaining / channels, f"{format_number(remaining)}/{format_number(channels)}"))
    return shares
