"""Conditions that name a fact which is never supplied to them, or a value which the fact never has."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tollbook.domain.errors import did_you_mean
from tollbook.domain.tariff.conditions import When, matches, options
from tollbook.domain.tariff.credits import Credit
from tollbook.domain.tariff.decks import DESTINATION, destinations_in
from tollbook.domain.tariff.pack import Product, Tariff
from tollbook.domain.tariff.plans import Liability, Plan
from tollbook.domain.tariff.usage import UsageTerms
from tollbook.packs.cautions import scopes
from tollbook.packs.cautions.caution import Caution, Path
from tollbook.packs.cautions.scopes import FLAG, NUMBER, Scope, can_hold


class _Site(NamedTuple):
    """Some conditions in a pack, and the `scopes` that they are tested in, such as one for each product of a plan."""

    path: Path
    conditions: When
    scopes: Sequence[Scope]


def cautions(tariff: Tariff) -> Iterator[Caution]:
    for site in _sites(tariff):
        for name, cell in site.conditions.items():
            if cause := _fault(name, cell, site.scopes):
                yield Caution((*site.path, name), cause)
    for name, product in tariff.products.items():
        yield from _destination_cautions(tariff, name, product)


def _destination_cautions(tariff: Tariff, product_name: str, product: Product) -> Iterator[Caution]:
    """A caution for each destination that a condition names, and that the product's deck does not have."""
    if not (product.usage and product.usage.deck):
        return
    sites = [site for site in _product_sites(tariff, product_name) if DESTINATION in site.conditions]
    if not sites:
        return
    file = product.usage.deck.file
    known = destinations_in(tariff.prefix_tables[file])
    known.update(call_class.sets.get(DESTINATION, "") for call_class in product.usage.classes)
    for site in sites:
        for option in options(site.conditions[DESTINATION]):
            if option.casefold() != "false" and not any(matches(option, destination) for destination in known):
                cause = f"{file} has no destination {option!r}{did_you_mean(option, known)}"
                yield Caution((*site.path, DESTINATION), cause)


def _fault(name: str, cell: str, tested_in: Sequence[Scope]) -> str | None:
    facts = [scope[name] for scope in tested_in if name in scope]
    if not facts:
        known = {known for scope in tested_in for known in scope}
        return f"this fact is never supplied here{did_you_mean(name, known)}"
    for option in options(cell):
        reasons = [fact.why_never(option) for fact in facts]
        if all(reasons):
            return reasons[0]
    if not any(can_hold(cell, fact) for fact in facts):
        return "can never hold here"
    return None


def _sites(tariff: Tariff) -> Iterator[_Site]:
    if late_fee := tariff.payment.late_fee:
        for number, cap in enumerate(late_fee.caps, 1):
            yield _Site(("payment", "late_fee", "caps", number, "when"), cap.when, [scopes.of_account(tariff)])
    for name in tariff.products:
        yield from _product_sites(tariff, name)
    for name, plan in tariff.plans.items():
        yield from _plan_sites(tariff, plan, ("plans", name))
    for plan_name, credit_plan in tariff.service_level_plans.items():
        for name, credit in credit_plan.credits.items():
            path = ("service_level_plans", plan_name, "credits", name)
            yield from _credit_sites(tariff, credit, credit_plan.products, path)
    for name, levy in tariff.levies.items():
        yield _Site(("levies", name, "when"), levy.when, scopes.of_levied_charges(tariff))


def _product_sites(tariff: Tariff, product_name: str) -> Iterator[_Site]:
    product = tariff.products[product_name]
    path = ("products", product_name)
    service = scopes.of_service(tariff, product_name)
    priced = scopes.of_pricing(tariff, product_name)
    for name, element in product.charges.items():
        yield _Site((*path, "charges", name, "when"), element.when, [scopes.of_element(tariff, product_name, element)])
    for number, limit in enumerate(product.limits, 1):
        yield _Site((*path, "limits", number, "when"), limit.when, [service])
        yield _Site((*path, "limits", number, "require"), limit.require, [service])
    for number, notice in enumerate(product.notice, 1):
        yield _Site((*path, "notice", number, "when"), notice.when, [service])
    for number, period in enumerate(product.minimum_period, 1):
        yield _Site((*path, "minimum_period", number, "when"), period.when, [priced])
    for number, postponement in enumerate(product.ordering.postponement, 1):
        yield _Site((*path, "ordering", "postponement", number, "when"), postponement.when, [service])
    for number, share in enumerate(product.ordering.cancellation, 1):
        cancelled = scopes.of_cancellation(tariff, product_name)
        yield _Site((*path, "ordering", "cancellation", number, "when"), share.when, [cancelled])
    if product.usage:
        yield from _usage_sites(product.usage, scopes.of_call(tariff, product_name), (*path, "usage"))
    if levels := product.service_levels:
        for name, credit in levels.credits.items():
            yield from _credit_sites(tariff, credit, [product_name], (*path, "service_levels", "credits", name))
        ordered = priced | {"held": FLAG, "changed": FLAG}
        for name, exclusion in levels.excluded_orders.items():
            yield _Site((*path, "service_levels", "excluded_orders", name, "when"), exclusion.when, [ordered])


def _usage_sites(terms: UsageTerms, call: Scope, path: Path) -> Iterator[_Site]:
    """Only the facts that exist: `usage_checks` reports the others, and knows in which order rules set them."""
    for section in ("classes", "excluded", "needs", "additions", "thresholds", "splits"):
        for number, rule in enumerate(getattr(terms, section), 1):
            for field in ("when", "require", "of", "among"):
                known = {name: cell for name, cell in getattr(rule, field, {}).items() if name in call}
                yield _Site((*path, section, number, field), known, [call])


def _credit_sites(tariff: Tariff, credit: Credit, products: Sequence[str], path: Path) -> Iterator[_Site]:
    credited = [scopes.of_credit(tariff, product, credit) for product in products]
    yield _Site((*path, "when"), credit.when, credited)
    for number, tier in enumerate(credit.ladder, 1):
        yield _Site((*path, "ladder", number, "when"), tier.when, credited)


def _plan_sites(tariff: Tariff, plan: Plan, path: Path) -> Iterator[_Site]:
    subscription = scopes.declared(plan.attributes)
    yield _Site((*path, "when"), plan.when, [scopes.of_service(tariff, product) for product in plan.products])
    yield _Site(path, {"terms": plan.terms}, [{"terms": NUMBER}])
    if plan.increases and plan.increases.terms:
        yield _Site((*path, "increases"), {"terms": plan.increases.terms}, [{"terms": NUMBER}])
    for name, discount in plan.discounts.items():
        discounted = [scopes.of_pricing(tariff, product) | subscription for product in plan.products]
        yield _Site((*path, "discounts", name, "when"), discount.when, discounted)
    for number, review in enumerate(plan.reviews, 1):
        yield _Site((*path, "reviews", number, "when"), review.when, [subscription])
    for number, conversion in enumerate(plan.conversions, 1):
        change = dict.fromkeys(("term_change", "commitment_change", "beyond"), NUMBER)
        yield _Site((*path, "conversions", number, "when"), conversion.when, [change])
    if plan.liability:
        yield from _liability_sites(plan.liability, subscription, (*path, "liability"))


def _liability_sites(liability: Liability, subscription: Scope, path: Path) -> Iterator[_Site]:
    term = {"term_months": NUMBER}
    month = term | {"renewed": FLAG} | dict.fromkeys(("month", "own_month", "ended_in"), NUMBER)
    for number, step in enumerate(liability.schedule, 1):
        yield _Site((*path, "schedule", number, "when"), step.when, [month])
    start = subscription | term | {"oldest_months": NUMBER}
    for number, credit in enumerate(liability.time_credits, 1):
        yield _Site((*path, "time_credits", number, "when"), credit.when, [start])
    if liability.rate_rise:
        yield _Site((*path, "rate_rise", "when"), liability.rate_rise.when, [subscription])
    for field, rerating in (("cap", liability.cap), ("repays", liability.repays)):
        if rerating:
            yield _Site((*path, field, "when"), rerating.when, [term])
