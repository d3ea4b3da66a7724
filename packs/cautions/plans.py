"""Terms of a term or volume plan that have no effect."""

from collections.abc import Iterator

from tollbook.domain.tariff.conditions import covers, matches, options
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.pack import Product, Tariff
from tollbook.domain.tariff.plans import Commitment, Discount, Liability, Plan, Reset, Review
from tollbook.packs.cautions import scopes
from tollbook.packs.cautions.caution import Caution, Path, idle, idle_if_given, out_of_order, unknown
from tollbook.packs.cautions.products import (
    attribute_cautions,
    minimum_period_cautions,
    notice_cautions,
    offer_cautions,
    selection_cautions,
)

_WHOLE = 100


def cautions(tariff: Tariff) -> Iterator[Caution]:
    for plan_name, plan in tariff.plans.items():
        path = ("plans", plan_name)
        products = [tariff.products[name] for name in plan.products]
        if not products:
            yield Caution((*path, "products"), "is empty, so the plan covers nothing")
            continue
        yield from attribute_cautions(tariff, plan.attributes, plan.attributes, (*path, "attributes"))
        yield from _term_cautions(plan, path)
        yield from _leaving_cautions(plan, products, path)
        yield from _conversion_cautions(tariff, plan, (*path, "conversions"))
        if plan.commitment:
            yield from _commitment_cautions(tariff, plan, plan.commitment, (*path, "commitment"))
        for number, review in enumerate(plan.reviews, 1):
            yield from _review_cautions(plan, review, (*path, "reviews", number))
        if plan.liability:
            yield from _liability_cautions(tariff, plan, plan.liability, (*path, "liability"))
        for name, discount in plan.discounts.items():
            yield from _discount_cautions(plan, discount, (*path, "discounts", name))
            yield from _base_cautions(discount, products, (*path, "discounts", name))


def _term_cautions(plan: Plan, path: Path) -> Iterator[Caution]:
    if plan.offer:
        yield from offer_cautions(plan.offer, (*path, "offer"))
    expiry = plan.expiry
    may_lengthen = bool(plan.increases and plan.increases.terms)
    if expiry.months and expiry.then != "renew":
        yield idle((*path, "expiry"), "months", "without `then: renew`")
    if expiry.then == "continue" and not may_lengthen:
        yield from idle_if_given((*path, "expiry"), expiry, ("grace_days", "grace_months"), "under `then: continue`")
    if plan.increases and not (may_lengthen or plan.commitment):
        yield idle(path, "increases", "without its `terms`, or a `commitment`")


def _leaving_cautions(plan: Plan, products: list[Product], path: Path) -> Iterator[Caution]:
    by_spend = any(discount.by == "spend" for discount in plan.discounts.values())
    if plan.elements and not (plan.reviews or plan.liability or by_spend):
        yield idle(path, "elements", "without a review, a liability or a discount `by: spend`")
    yield from selection_cautions(plan.elements, products, (*path, "elements"))
    for field, notice in (("notice", plan.notice), ("service_notice", plan.service_notice)):
        if notice:
            yield from notice_cautions(notice, (*path, field))
            if notice.when:
                yield idle((*path, field), "when", "in a plan: it chooses among a product's entries")
    if period := plan.minimum_period:
        yield from minimum_period_cautions(period, products, (*path, "minimum_period"))
        if period.when:
            yield idle((*path, "minimum_period"), "when", "in a plan: it chooses among a product's entries")
    costs_to_leave = plan.liability or any(discount.clawback for discount in plan.discounts.values())
    for name, waiver in plan.waivers.items():
        if waiver.still_counts and not plan.reviews:
            yield idle((*path, "waivers", name), "still_counts", "without a review")
        elif not (costs_to_leave or waiver.still_counts):
            yield idle((*path, "waivers"), name, "without a `liability` or a `clawback` to waive")


def _conversion_cautions(tariff: Tariff, plan: Plan, path: Path) -> Iterator[Caution]:
    for number, conversion in enumerate(plan.conversions, 1):
        earlier = [other for other in plan.conversions[: number - 1] if covers(other.when, conversion.when)]
        if set(conversion.to) <= {name for other in earlier for name in other.to}:
            yield Caution((*path, number), "never applies, since it names no plan that an earlier entry leaves to it")
        if conversion.paid_months is not None and not plan.liability:
            yield idle((*path, number), "paid_months", "without a `liability`")
        if conversion.credits_time and not any(tariff.plans[name].liability for name in conversion.to):
            yield idle((*path, number), "credits_time", "unless the new plan has a `liability`")


def _commitment_cautions(tariff: Tariff, plan: Plan, terms: Commitment, path: Path) -> Iterator[Caution]:
    sets_liability = plan.liability and plan.liability.on_commitment
    sets_discount = any(discount.tiers and discount.by == "commitment" for discount in plan.discounts.values())
    if not (plan.reviews or sets_liability or sets_discount or _prices_depend_on(tariff, plan, "commitment")):
        yield Caution(path, "changes no bill: no review, liability, discount or price depends on it")
    yield from unknown((*path, "also_counts"), terms.also_counts, tariff.products, "product")
    if terms.also_counts and all(review.count == "whole-months" for review in plan.reviews):
        yield idle(path, "also_counts", "without a review that counts the `last-day` or `month-ends`")
    if terms.per:
        services = [scopes.of_service(tariff, name) for name in plan.products]
        counts = {name for scope in services for name, fact in scope.items() if fact.is_numeric}
        yield from unknown((*path, "per"), [terms.per], counts, "numeric attribute")


def _prices_depend_on(tariff: Tariff, plan: Plan, *facts: str) -> bool:
    """Whether a charge of the plan's products, or one of its discounts, tests any of some facts."""
    tested = {fact for discount in plan.discounts.values() for fact in discount.when}
    for name in plan.products:
        for element in tariff.products[name].charges.values():
            tested.update(tariff.facts_tested_by(element), element.per, [element.less or ""])
    return not tested.isdisjoint(facts)


def _review_cautions(plan: Plan, review: Review, path: Path) -> Iterator[Caution]:
    if review.paid_only and review.count != "whole-months":
        yield idle(path, "paid_only", "without `count: whole-months`")
    if review.whole_units and not review.allowance:
        yield idle(path, "whole_units", "without an `allowance`")
    if review.months == 0:
        yield idle(path, "months", "at 0: the months measured are charged")
    if review.allowance >= _WHOLE:
        yield Caution((*path, "allowance"), "is the whole commitment, so nothing is ever short")
    if review.buy_down and not plan.increases:
        yield idle(path, "buy_down", "without the plan's `increases`, which lets a commitment change")
    if review.reset:
        yield from _reset_cautions(review.reset, (*path, "reset"))


def _reset_cautions(reset: Reset, path: Path) -> Iterator[Caution]:
    if reset.over_percent is None:
        if reset.to_count_after_days is None:
            yield Caution(path, "moves nothing without `to_count_after_days` or `over_percent`")
        if reset.adds_percent != _WHOLE:
            yield idle(path, "adds_percent", "without `over_percent`")
    elif reset.to_count_after_days is not None:
        yield idle(path, "over_percent", "beside `to_count_after_days`")


def _liability_cautions(tariff: Tariff, plan: Plan, terms: Liability, path: Path) -> Iterator[Caution]:
    yield from out_of_order((*path, "schedule"), terms.schedule)
    yield from out_of_order((*path, "time_credits"), terms.time_credits)
    if not (terms.schedule or "liability_percent" in plan.attributes):
        yield Caution(path, "can never be priced without a `schedule`, or the plan's attribute `liability_percent`")
    if terms.own_term and terms.on == "plan":
        yield idle(path, "own_term", "without `on: service`")
    if terms.from_last_service and terms.on == "service" and not plan.reviews:
        yield idle(path, "from_last_service", "without `on: plan`, or a review")
    for field, rerating in (("cap", terms.cap), ("repays", terms.repays)):
        if rerating and not rerating.terms:
            yield idle(path, field, "without `terms` to rate at")
        elif rerating and not _prices_depend_on(tariff, plan, "term_months", "plan"):
            yield Caution((*path, field), "comes to nothing, since no charge's `when` or table tests the term")


def _discount_cautions(plan: Plan, terms: Discount, path: Path) -> Iterator[Caution]:
    if terms.holds_rate:
        yield from idle_if_given(path, terms, ("percent", "tiers"), "beside `holds_rate`: write a second discount")
    elif not (terms.percent or terms.tiers):
        yield Caution(path, "takes nothing off without `percent`, `tiers` or `holds_rate`")
    if terms.percent > _WHOLE:
        yield Caution((*path, "percent"), "takes off more than the whole charge")
    if terms.clawback and plan.liability and plan.liability.on == "service":
        cause = "waits for the whole plan to end, though the liability is on each service: send `plan.terminated` too"
        yield Caution((*path, "clawback"), cause)
    for months in options(terms.when.get("term_months", "")):
        if months.isdecimal() and not _may_run_for(plan, months):
            yield Caution((*path, "when", "term_months"), f"no term of the plan has {months} months")
    if terms.by == "spend" and not terms.tiers:
        yield idle(path, "by", "without `tiers`")
    if terms.by == "commitment" and not plan.commitment and any(tier.least > 0 for tier in terms.tiers):
        yield Caution((*path, "tiers"), "are never reached: give the plan a `commitment`, or write `by: spend`")
    for number, tier in enumerate(terms.tiers, 1):
        if any(earlier.least == tier.least for earlier in terms.tiers[: number - 1]):
            yield Caution((*path, "tiers", number), "never applies, since an earlier tier has the same `least`")
        for months in tier.percent:
            if not _may_run_for(plan, months):
                yield idle((*path, "tiers", number, "percent"), months, "since no term of the plan has so many months")


def _may_run_for(plan: Plan, months: str) -> bool:
    """Whether a first term, a lengthened one or a renewal may have a length."""
    if not months.isdecimal() or months.startswith("0"):
        return False
    may_grow_to = plan.increases and plan.increases.terms and matches(plan.increases.terms, months)
    return bool(matches(plan.terms, months) or may_grow_to or int(months) == plan.expiry.months)


def _base_cautions(terms: Discount, products: list[Product], path: Path) -> Iterator[Caution]:
    """Cautions about the charges that a discount is taken off."""
    kinds = ("recurring",) if terms.holds_rate else terms.on
    bases = [
        element
        for product in products
        for name, element in product.charges.items()
        if element.is_among(name, terms.elements) and element.line_kind in kinds and element.line_kind in terms.on
    ]
    if not bases:
        yield Caution(path, f"applies to nothing: none of its elements is of the kind {' or '.join(kinds)}")
    elif all(map(_is_periodic, bases)):
        yield from idle_if_given(path, terms, ("most", "most_each", "clawback"), "except on one-time charges")
    for field, cap in (("most", terms.most), ("most_each", terms.most_each)):
        if cap == 0:
            yield idle(path, field, "at 0: the discount has no cap")


def _is_periodic(element: Element) -> bool:
    return element.bill in ("monthly-in-advance", "monthly-in-arrears", "usage")
