"""Scopes: the facts that each kind of condition is given when a bill is computed, and the values that they can have."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple, get_args

from tollbook.domain.tariff.attributes import Attribute
from tollbook.domain.tariff.conditions import matches, options, span
from tollbook.domain.tariff.credits import Credit
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.line_kinds import LineKind
from tollbook.domain.tariff.pack import Tariff
from tollbook.domain.tariff.usage import SECONDS
from tollbook.packs.gaps_and_overlaps import some_value_matches_both


class Fact(NamedTuple):
    """The values that a fact can have: those of a `type` that are `allowed`. Here it may always be `only` one."""

    type: str = "text"
    allowed: str = ""
    only: str | None = None

    @property
    def is_numeric(self) -> bool:
        return self.type in ("integer", "number")

    def why_never(self, option: str) -> str | None:
        """Why one of a condition's alternatives matches none of its values, or None where it can match."""
        if option.casefold() in ("", "*", "false"):
            return None
        bounds = span(option)
        if ".." in option and (bounds is None or bounds[0] > bounds[1]):
            return f"{option!r} is not a range of numbers, such as 1..25 or 26.."
        if self.type == "flag" and option.casefold() != "true":
            return f"a flag is true or false, and never {option!r}"
        if self.is_numeric and bounds is None:
            return f"a number is never {option!r}: write a range as 1..25 or 26.., and a choice as 12|36"
        if not some_value_matches_both(option, self.allowed):
            return f"it is never {option!r}, but only {self.allowed:.80}"
        return None


#: Facts by name.
Scope = dict[str, Fact]
NUMBER = Fact("number")
FLAG = Fact("flag")
_FACTORS = dict.fromkeys(("piu", "plu", "pvu_a", "pvu_b"), NUMBER)


@lru_cache(maxsize=65536)
def can_hold(cell: str, fact: Fact | None) -> bool:
    """Whether a condition holds for some value of a fact. None is a fact that is never supplied."""
    if fact is None:
        return matches(cell, None)
    if fact.only:
        return matches(cell, fact.only)
    return cell.startswith("!") or not all(map(fact.why_never, options(cell)))


def one_of(names: Iterable[str], only: str | None = None) -> Fact:
    return Fact(allowed="|".join(dict.fromkeys(names)) or "false", only=only)


def declared(attributes: Mapping[str, Attribute]) -> Scope:
    return {name: Fact(attribute.type, attribute.allowed) for name, attribute in attributes.items()}


def of_account(tariff: Tariff) -> Scope:
    return {"state": Fact()} | declared(tariff.attributes)


def of_service(tariff: Tariff, product: str) -> Scope:
    """What is known of a service by itself, with no plan and no reported factor."""
    own = {"product": one_of(tariff.products, only=product), "quantity": NUMBER}
    return of_account(tariff) | declared(tariff.products[product].attributes) | own


def of_pricing(tariff: Tariff, product: str) -> Scope:
    """What is known of a service when it is priced."""
    plans = one_of(name for name, plan in tariff.plans.items() if product in plan.products)
    return {"plan": plans, "term_months": NUMBER, "commitment": NUMBER} | _FACTORS | of_service(tariff, product)


def of_cancellation(tariff: Tariff, product: str) -> Scope:
    milestones = one_of(tariff.products[product].ordering.milestones)
    return {"days": NUMBER, "milestone": milestones} | of_pricing(tariff, product)


def of_call(tariff: Tariff, product: str) -> Scope:
    """What is known of a call and its service. A fact that a rule `sets` may have that value too."""
    scope = of_pricing(tariff, product)
    terms = tariff.products[product].usage
    if terms is None:
        return scope
    scope = dict.fromkeys([*terms.facts, *terms.from_numbers], Fact()) | scope | declared(terms.fields)
    if scope[SECONDS] == Fact():
        scope[SECONDS] = Fact("integer", allowed="1..")  # A call of no seconds is never rated.
    scope["rate_period"] = one_of(period.name for period in (terms.per_call.rate_periods if terms.per_call else ()))
    sets = [call_class.sets for call_class in terms.classes] + [threshold.sets for threshold in terms.thresholds]
    for split in terms.splits:
        sets += [split.sets, split.rest]
    return scope | {name: Fact() for facts in sets for name in facts}


def of_element(tariff: Tariff, product: str, element: Element) -> Scope:
    if element.bill == "cancellation":
        return of_cancellation(tariff, product)
    if element.bill == "usage" and not element.meters:
        return of_call(tariff, product)
    scope = of_pricing(tariff, product)
    if element.bill == "expedite":
        scope["expedite_days"] = NUMBER
    return scope


def of_credit(tariff: Tariff, product: str, credit: Credit) -> Scope:
    scope = of_pricing(tariff, product)
    if credit.for_outages:
        scope["nxx_isolation"] = FLAG
        if bookable := tariff.products[product].billed("request"):
            scope["element"] = one_of(bookable)
    return scope


def of_levied_charges(tariff: Tariff) -> list[Scope]:
    """What a levy knows of a charge: one scope for the account's own, and one for those of each product."""
    tags = [tag for product in tariff.products.values() for element in product.charges.values() for tag in element.tags]
    own = {"element": Fact(), "tags": one_of(tags), "kind": one_of(get_args(LineKind))}
    return [of_account(tariff) | own, *(_FACTORS | of_service(tariff, name) | own for name in tariff.products)]
