"""An element's measure, allowance, tiers and bounds in a few words, as a rate sheet prints them beside its price."""

from tollbook.domain.tariff.elements import CALLS, Element
from tollbook.domain.tariff.pack import Product
from tollbook.domain.tariff.scales import Tier


def describe_terms(product: Product, element: Element) -> str:
    """Such as `GB by the sum of gb-out; 1000 GB free`. It is empty for a plain price."""
    unit = _unit(product, element)
    terms = []
    if element.meters:
        meter = product.meters[element.meters[0]]
        measure = f"percentile {meter.percentile}" if meter.percentile else f"the {meter.measure}"
        names = " and ".join(element.meters)
        terms.append(f"{unit} by {measure} of {names}" + (f", the {element.take}" if element.take else ""))
    if element.counts_usage:
        terms += _counting(element, unit)
    else:
        terms += _multipliers(element)
        terms += _counting(element, "units")
    if element.least_charge is not None:
        terms.append(f"least charge {element.least_charge:f}")
    if element.most_charge is not None:
        terms.append(f"greatest charge {element.most_charge:f}")
    if element.prorated:
        terms.append("prorated")
    return "; ".join(terms)


def describe_tier(product: Product, element: Element, tier: Tier) -> str:
    """Such as `each above 10000 GB`."""
    which = "all, once above" if element.volume else "each above"
    for_whom = " for each unit of the quantity" if element.tiers_each else ""
    return f"{which} {tier.above:f} {_unit(product, element)}{for_whom}"


def _multipliers(element: Element) -> list[str]:
    """What one item's units are, such as `times miles`."""
    factors = [name for name in element.per if name != CALLS]
    if element.units != 1:
        factors.insert(0, f"{element.units:f}")
    return [f"times {' x '.join(factors)}"] if factors else []


def _counting(element: Element, unit: str) -> list[str]:
    counted_unit = f"blocks of {element.block} {unit}" if element.block and element.block > 1 else unit
    terms = []
    if element.free:
        terms.append(f"{element.free} {unit} free")
    if element.less:
        terms.append(f"less {element.less}")
    if element.block:
        terms.append(f"rounded up to whole {counted_unit}")
    if element.least:
        terms.append(f"at least {element.least} {counted_unit}")
    if element.most:
        terms.append(f"at most {element.most} {counted_unit}")
    return terms


def _unit(product: Product, element: Element) -> str:
    if element.meters:
        return product.meters[element.meters[0]].unit
    if element.bill == "usage":
        return "calls" if element.by_the_call else "min"
    return "units"
