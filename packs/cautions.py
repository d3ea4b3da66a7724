"""Finding terms that are valid and have no effect. An earlier release accepted them, so they only draw a warning."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from tollbook.domain.tariff.conditions import When, unreachable
from tollbook.domain.tariff.credits import MONTHLY_CHARGES, USAGE_CHARGES, Credit
from tollbook.domain.tariff.lifecycle import CHARGE_GROUPS
from tollbook.domain.tariff.pack import Product, Tariff

_LONGEST_MONTH = 31


class _Conditional(Protocol):
    @property
    def when(self) -> When: ...


def cautions(tariff: Tariff) -> Iterator[str]:
    """Yield a message for each term that does less than it seems to, starting with its path."""
    due = tariff.payment.due
    if due.by_next_bill and due.days > _LONGEST_MONTH:
        yield (
            f"payment: bills fall due on the next bill date, and never after {due.days} days, under `due_days` or "
            f"`by_next_bill`: for the whole time, write `due: {{days: {due.days}}}`"
        )
    for name, product in tariff.products.items():
        yield from _product_cautions(product, f"products.{name}")
    for name, plan in tariff.plans.items():
        if plan.liability:
            yield from _out_of_order(plan.liability.schedule, f"plans.{name}.liability.schedule")
            yield from _out_of_order(plan.liability.time_credits, f"plans.{name}.liability.time_credits")
    for plan_name, credit_plan in tariff.service_level_plans.items():
        products = [tariff.products[name] for name in credit_plan.products]
        for name, credit in credit_plan.credits.items():
            yield from _credit_cautions(credit, products, f"service_level_plans.{plan_name}.credits.{name}")


def _product_cautions(product: Product, path: str) -> Iterator[str]:
    yield from _out_of_order(product.notice, f"{path}.notice")
    yield from _out_of_order(product.minimum_period, f"{path}.minimum_period")
    yield from _out_of_order(product.ordering.postponement, f"{path}.ordering.postponement")
    if product.service_levels:
        for name, credit in product.service_levels.credits.items():
            yield from _credit_cautions(credit, [product], f"{path}.service_levels.credits.{name}")


def _out_of_order(entries: Sequence[_Conditional], path: str) -> Iterator[str]:
    for problem in unreachable([entry.when for entry in entries]):
        yield f"{path}: {problem}"


def _credit_cautions(credit: Credit, products: list[Product], path: str) -> Iterator[str]:
    if credit.averaged and credit.measure != "availability-percent":
        yield f"{path}: `averaged` has an effect only on the measure availability-percent"
    if credit.of and credit.assumed_usage:
        yield f"{path}: `of` has no effect, since `assumed_usage` sets the base"
    elif credit.of and not any(tier.percent is not None or tier.parts for tier in credit.ladder):
        yield f"{path}: `of` has no effect, since no tier has `percent` or `parts`"
    bases = {name for product in products for name in _bases(product)}
    for name in credit.of:
        if name not in bases:
            yield f"{path}.of: {name!r} adds nothing, since it names no recurring or usage charge of the product"
    for index, tier in enumerate(credit.ladder):
        lowest, _is_left_out = tier.floor
        if lowest >= tier.ceiling:
            yield f"{path}.ladder: tier {index + 1} never applies, since no value is within its bounds"
        elif any(earlier.includes(tier) and tier.includes(earlier) for earlier in credit.ladder[:index]):
            yield f"{path}.ladder: tier {index + 1} never applies, since an earlier one has the same bounds"


def _bases(product: Product) -> Iterator[str]:
    """The names by which a credit can take some charge of the product as its base."""
    for name, element in product.billed(*CHARGE_GROUPS[MONTHLY_CHARGES]).items():
        if element.kind in (None, "recurring"):
            yield from (name, MONTHLY_CHARGES)
    for name in product.billed("usage"):
        yield from (name, USAGE_CHARGES)
