"""Translating the fields of an earlier release's packs into today's, as a pack loads from a folder or from a ledger.

A translation keeps the pack's meaning, and changes nothing that is stored. It works on plain mappings and lists that
are not validated yet, so it passes over whatever has the wrong shape and leaves the refusal to the conversion. A
folder's scalars are all text, and a stored pack's are JSON values. Both accept what a translation writes as JSON would
store it: a decimal as a string, and a count or a flag as itself.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.lifecycle import Ordering
from tollbook.domain.tariff.payment import PaymentTerms
from tollbook.formats.typed_yaml import is_null
from tollbook.formats.yaml_documents import Document, Scalar

#: The old fields of each class, and what is written today in their place.
OLD_FIELDS: dict[type, dict[str, str]] = {
    PaymentTerms: {
        "due_days": "`due: {days: N, by_next_bill: true, moves: forward-from-sunday-or-monday}`",
        "late_fee_clause": "`late_fee: {method: simple}`, with that clause",
    },
    Element: {"first_each": "`tiers_each`"},
    Ordering: {
        "prorated_cancellation": (
            "`cancellation: [{percent_of: {installation-charges: 100}, prorated: true, in_full: [order-charges]}]`, "
            "with that clause"
        ),
        "partial_cancellation": "that entry's `partial_clause`",
    },
}


def translate(pack: Document) -> None:
    """Rewrite a pack's old spellings in place. Its templates must have been applied."""
    payment = _section(pack, "payment")
    _due_days(payment)
    _late_fee_clause(payment)
    for product in _entries(pack, "products"):
        _prorated_cancellation(_section(product, "ordering"))
        for element in _entries(product, "charges"):
            _first_each(element)
    for plan in _entries(pack, "plans"):
        _null_terms(plan)


def translate_stored(pack: Document) -> None:
    """The same for a ledger's pack. Only release 1.0.0 stored `late_fee_clause`, so that field dates a pack."""
    if "late_fee_clause" in _section(pack, "payment"):
        for product in _entries(pack, "products"):
            for element in _entries(product, "charges"):
                _idle_usage_fields(element)
    translate(pack)


def _idle_usage_fields(element: Document) -> None:
    """Drop the fields that release 1.0.0 passed over on usage, so that an upgrade does not rate past calls anew.

    It applied the counting fields to each minute or call by itself. There `block`, `most` and `least: 1` changed
    nothing. But `free`, `less` and a greater `least` made every minute free or multiplied its price. An element with
    one of those was billed wrongly, so it keeps all its counting fields, and they count the period's usage.
    """
    if element.get("bill") != "usage":
        return
    element.pop("shared", None)
    counts_usage = Decimal(element.get("units", 1)) == 1 and set(element.get("per", ())) <= {"calls"}
    was_wrong = element.get("free") or element.get("less") or element.get("least", 0) > 1
    if counts_usage and not was_wrong:
        for name in ("block", "most", "least"):
            element.pop(name, None)


def _due_days(payment: Document) -> None:
    """`due_days` ran to the next bill date at most, and the due date then moved to a business day."""
    if "due" not in payment and (days := _take(payment, "due_days")) is not None:
        payment["due"] = {"days": days, "by_next_bill": True, "moves": "forward-from-sunday-or-monday"}


def _late_fee_clause(payment: Document) -> None:
    """`late_fee_clause` stood for simple interest at the account's rate. As a required field, it was never null."""
    if "late_fee" not in payment and "late_fee_clause" in payment:
        payment["late_fee"] = {"method": "simple", "clause": payment.pop("late_fee_clause")}


def _first_each(element: Document) -> None:
    """`first_each` gave each item the one tier that there was: its first unit."""
    if (value := _take(element, "first_each")) is not None:
        element.setdefault("tiers_each", value)


def _null_terms(plan: Document) -> None:
    """A plan with a review needs `terms`, and a folder's null passed for some. It stands for a term of any length."""
    terms = plan.get("terms")
    has_reviews = isinstance(plan.get("reviews"), list) and plan["reviews"]
    if has_reviews and isinstance(terms, Scalar) and is_null(terms, str):
        plan["terms"] = Scalar.at("*", terms.place)


def _prorated_cancellation(ordering: Document) -> None:
    """`prorated_cancellation` and `partial_cancellation` held the clauses of one particular share."""
    clause = _take(ordering, "prorated_cancellation")
    partial_clause = _take(ordering, "partial_cancellation")
    shares = ordering.get("cancellation", [])
    if not clause or not isinstance(shares, list):
        return
    share = {
        "percent_of": {"installation-charges": "100"},
        "prorated": True,
        "in_full": ["order-charges"],
        "clause": clause,
        "partial_clause": partial_clause or "",
    }
    ordering["cancellation"] = [*shares, share]


def _section(parent: Document, name: str) -> Document:
    """The mapping under a name, ready to be changed. Where there is none, an empty one that is no part of the pack.

    It is a copy that takes the original's place, since entries that share a template or a YAML anchor share its values.
    """
    section = parent.get(name)
    if not isinstance(section, dict):
        return {}
    copy = parent[name] = dict(section)
    return copy


def _entries(parent: Document, name: str) -> Iterator[Document]:
    """The mappings in a section that holds them by name, as `products` does."""
    section = _section(parent, name)
    for key in section:
        yield _section(section, key)


def _take(section: Document, name: str) -> Any:
    """Remove an old field, and return its value. That is None where it is absent, or is written as null."""
    value = section.pop(name, None)
    if isinstance(value, Scalar) and is_null(value, str):
        return None
    return value
