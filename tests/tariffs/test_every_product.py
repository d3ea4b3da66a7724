"""Every product of every bundled pack is billed once from events, or refused as withdrawn.

The amounts are checked by each subject's own tests; this one catches a product that cannot be billed at all.
"""

import pytest

from tollbook.ledger.tariff_versions import bundled, bundled_pack

STATES = {"ziply-fia": "WA", "swbt-tiptop": "TX", "nevada-bell-tiptop": "NV"}
#: What a product needs beyond the first allowed value of each required attribute, where it has that attribute.
USUAL = {
    "piu": 100,
    "zone": 1,
    "far_zone": 1,
    "setup_seconds": 6,
    "route": "direct",
    "end_office": "EVRTWAXC",
    "owns": ["end_office"],
    "days": 1,
    "hours": 1,
}
ATTRIBUTES = {
    "splice-terminal": {"fibers": 72},
    "one-wan-port": {"speed": "ds3"},
    "one-wan-pvc": {"kbps": 64},
}
QUANTITIES = {"dial-up-1": 24, "dial-up-2": 144, "one-way-port": 6, "two-way-port": 6}
BY_THE_YEAR = {"term_months": 12, "commitment": 24_000}
PLANS = {
    "e1": {"product": "e1-term", "term_months": 60},
    "fiberconnect": {"product": "opp", "term_months": 60},
    "dial-up-1": {"product": "dial-up-term", "term_months": 60},
    "large-business-1": {"product": "large-business-1"} | BY_THE_YEAR,
    "large-business-2": {"product": "large-business-2"} | BY_THE_YEAR,
    "enterprise-connections": {"product": "enterprise-connections"} | BY_THE_YEAR,
    "flat-rate-10k": {"product": "flat-rate-10k"} | BY_THE_YEAR,
}
CALL = {
    "direction": "originating",
    "calling": "2065550100",
    "called": "5035550100",
    "scope": "interlata",
    "seconds": 6000,
}
PRODUCTS = [(tariff, name) for tariff in bundled() for name in bundled_pack(tariff).products]


def first_allowed(attribute):
    return attribute.allowed.split("|")[0].split("..")[0] or "1"


@pytest.mark.parametrize(("tariff", "name"), PRODUCTS)
def test_a_product_is_billed_or_refused_as_withdrawn(story, tariff, name):
    pack = bundled_pack(tariff)
    product = pack.products[name]
    unprinted = {element: "10.00" for element, terms in product.charges.items() if terms.rate is None}
    story.open(tariff=tariff, state=STATES.get(tariff, "WA"), rates=unprinted)
    attributes = {key: first_allowed(attribute) for key, attribute in product.attributes.items() if attribute.required}
    attributes |= {key: value for key, value in USUAL.items() if key in product.attributes} | ATTRIBUTES.get(name, {})

    if product.charges and product.billed("request") == product.charges:
        element = next(iter(product.charges))
        story.tell("2025-01-15", "charge.incurred", product=name, element=element, quantity=100, attributes=attributes)
    else:
        # A closed product is held from before the cut-over.
        day = "2016-01-01" if product.offer and not product.offer.withdrawn else "2025-01-01"
        quantity = QUANTITIES.get(name, 1)
        story.tell(day, "service.installed", service="S1", product=name, quantity=quantity, attributes=attributes)
        if name in PLANS:
            story.tell(day, "plan.started", plan="P1", **PLANS[name])
        if product.usage and product.usage.prepaid:
            story.tell(day, "charge.incurred", service="S1", element=product.usage.prepaid.top_up, quantity=100)
        if product.usage:
            fields = {key: first_allowed(field) for key, field in product.usage.fields.items() if field.required}
            call = fields | CALL | {"jurisdiction": "interstate" if tariff == "ziply-fia" else "intrastate"}
            story.tell("2025-01-15T10:00", "usage.recorded", service="S1", **call)

    billed = {line.element for line in story.bill("2025-02-01").lines if line.amount > 0}
    if product.offer and product.offer.withdrawn:
        assert not billed
        [reason] = story.suspense()
        assert f"is withdrawn ({product.offer.clause})" in reason
    else:
        assert story.suspense() == []
        assert billed
        assert billed <= set(product.charges) | {
            element for shared in product.shares for element in pack.products[shared].charges
        }
