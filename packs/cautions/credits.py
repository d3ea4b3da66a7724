"""Service-level terms that have no effect."""

import re
from collections.abc import Iterator

from tollbook.domain.tariff.credits import (
    MONTHLY_CHARGES,
    USAGE_CHARGES,
    Credit,
    CreditTier,
    ServiceLevelPlan,
    ServiceLevels,
)
from tollbook.domain.tariff.pack import Product, Tariff
from tollbook.packs.cautions.caution import Caution, Path, idle, idle_if_given, unknown

#: A `cap` such as `50` or `50%`, which is more likely a share than a clause.
_LIKE_A_PERCENTAGE = re.compile(r"[1-9][05]|[\d.]+ ?%")


def cautions(tariff: Tariff) -> Iterator[Caution]:
    for product_name, product in tariff.products.items():
        if levels := product.service_levels:
            path: Path = ("products", product_name, "service_levels")
            plans = [plan for plan in tariff.service_level_plans.values() if product_name in plan.products]
            from_plans = [credit for plan in plans for credit in plan.credits.values()]
            yield from _limit_cautions(levels, [*levels.credits.values(), *from_plans], path)
            yield from _cap_cautions(levels, path)
            for name, credit in levels.credits.items():
                yield from _credit_cautions(credit, [product], (*path, "credits", name))
    for plan_name, plan in tariff.service_level_plans.items():
        path = ("service_level_plans", plan_name)
        products = [tariff.products[name] for name in plan.products]
        yield from _plan_cautions(plan, products, path)
        for name, credit in plan.credits.items():
            yield from _credit_cautions(credit, products, (*path, "credits", name))


def _limit_cautions(levels: ServiceLevels, credits: list[Credit], path: Path) -> Iterator[Caution]:
    """Limits on a kind of credit that neither the product nor any of its plans has."""
    if levels.least and all(credit.for_late_install for credit in credits):
        yield idle(path, "least", "without a credit for outages or for a reported measure")
    if levels.joining and not any(credit.per_outage or credit.measure == "repair-hours" for credit in credits):
        yield idle(path, "joining", "without a credit that measures single outages")
    if levels.outage_exclusions and not any(credit.for_outages for credit in credits):
        yield idle(path, "outage_exclusions", "without a credit for outages")
    if not any(credit.for_late_install for credit in credits):
        yield from idle_if_given(path, levels, ("delay_exclusions", "excluded_orders"), "without a credit for lateness")


def _cap_cautions(levels: ServiceLevels, path: Path) -> Iterator[Caution]:
    if levels.cap and not any(credit.under_period_cap for credit in levels.credits.values()):
        yield idle(path, "cap", "without a credit of the product's own that is `capped`")
    if levels.cap and levels.cap_percent == 100 and _LIKE_A_PERCENTAGE.fullmatch(levels.cap):
        yield Caution((*path, "cap"), "is the clause to cite, and the cap is at 100%: a share goes in `cap_percent`")
    for name, credit in levels.credits.items():
        credit_path = (*path, "credits", name)
        if credit.capped and not levels.cap:
            yield idle(credit_path, "capped", "without the product's `cap`")
        if levels.cap and credit.capped is None and not credit.under_period_cap:
            cause = "is outside the product's `cap` unless it says `capped: true`: write that, or `capped: false`"
            yield Caution((*credit_path, "capped"), cause)


def _plan_cautions(plan: ServiceLevelPlan, products: list[Product], path: Path) -> Iterator[Caution]:
    own_credits = {name for product in products if product.service_levels for name in product.service_levels.credits}
    if plan.since and plan.until and plan.until < plan.since:
        yield Caution((*path, "until"), f"is before {plan.since}, so the plan never runs")
    for name, credit in plan.credits.items():
        if credit.capped is not None:
            yield idle((*path, "credits", name), "capped", "in a plan, whose own `cap` is on every credit")
        if credit.unless:
            yield from unknown((*path, "credits", name, "unless"), [credit.unless], own_credits, "product's credit")
    if terms := plan.eligibility:
        if terms.grace_months and not terms.transactions:
            yield idle((*path, "eligibility"), "grace_months", "without `transactions`")
        if terms.enrolment_days and not terms.enrolment:
            yield idle((*path, "eligibility"), "enrolment_days", "without `enrolment`")


def _credit_cautions(credit: Credit, products: list[Product], path: Path) -> Iterator[Caution]:
    if credit.averaged and credit.measure != "availability-percent":
        yield idle(path, "averaged", "except on the measure availability-percent")
    if not credit.causes:
        yield Caution((*path, "causes"), "is empty, so the credit is never given")
    if credit.assumed_usage and not any(product.usage and product.usage.assumed for product in products):
        yield Caution((*path, "assumed_usage"), "the credit is never given, since no minutes are `assumed`")
    if credit.of and credit.assumed_usage:
        yield idle(path, "of", "beside `assumed_usage`, which sets the base")
    elif credit.of and not any(tier.percent is not None or tier.parts for tier in credit.ladder):
        yield idle(path, "of", "where no tier has `percent` or `parts`")
    bases = {name for product in products for name in _bases(product)}
    for name in credit.of:
        if name not in bases:
            yield Caution((*path, "of"), f"{name!r} adds nothing, since it names no recurring or usage charge")
    yield from _ladder_cautions(credit, (*path, "ladder"))


def _ladder_cautions(credit: Credit, path: Path) -> Iterator[Caution]:
    for number, tier in enumerate(credit.ladder, 1):
        lowest, _is_left_out = tier.floor
        if lowest >= tier.ceiling:
            yield Caution(path, f"tier {number} never applies, since no value is within its bounds")
        elif any(earlier.includes(tier) and tier.includes(earlier) for earlier in credit.ladder[: number - 1]):
            yield Caution(path, f"tier {number} never applies, since an earlier one has the same bounds")
        if credit.measure == "availability-percent":
            yield from _availability_cautions(tier, (*path, number))
        if tier.remainder and tier.every and tier.remainder >= tier.every:
            yield idle((*path, number), "remainder", "unless it is less than `every`")


def _availability_cautions(tier: CreditTier, path: Path) -> Iterator[Caution]:
    """Unlike the other measures of outages, availability is the worse the lower it is."""
    if tier.every:
        yield Caution((*path, "every"), "counts the percentage that was up: measure `downtime-minutes`")
    has_floor = tier.at_least or tier.above
    if has_floor and tier.below is None and (tier.percent or tier.amount):
        yield Caution(path, "credits a month that was better than its bound: for a missed target, write `below`")
    if tier.below is not None and tier.below <= 1:
        yield Caution((*path, "below"), "is a percentage, such as 99.9, and not a fraction")


def _bases(product: Product) -> Iterator[str]:
    """The names by which a credit can take some charge of the product as its base."""
    for name in product.recurring_charges:
        yield from (name, MONTHLY_CHARGES)
    for name in product.billed("usage"):
        yield from (name, USAGE_CHARGES)
