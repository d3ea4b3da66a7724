"""Warnings of one contract price for an element that has many: a price for each tier, or for each row of a deck.

Such a price is billed as it stands. A contract of any date clears the warning, by showing that the price is meant.
"""

from collections.abc import Iterator
from datetime import date

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events.accounts import RatesAgreed
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.tariff.elements import Element


def contract_warnings(context: BillingContext) -> Iterator[Note]:
    """A warning for each contract price that may do more, or less, than was meant."""
    account = context.account
    all_agreements = context.events.of(RatesAgreed)
    for service in context.services.values():
        agreements = [event for event in all_agreements if event.data.service in (None, service.name)]
        names = {*account.opening.data.rates, *service.rates}
        names.update(name for event in agreements for name in event.data.rates)
        if not names:
            continue
        first_day = max(service.start, account.opened_on)
        days = {max(account.day(event), first_day) for event in agreements}
        for day in sorted(filter(service.serves, {first_day, *days})):
            yield from _warnings_on(context, service, day, names)


def _warnings_on(context: BillingContext, service: Service, day: date, names: set[str]) -> Iterator[Note]:
    """The warnings on a service's prices of one day. `names` are all that its contracts have ever named."""
    tariff = context.tariff(day)
    product = tariff.products.get(service.product)
    for name, element in product.charges.items() if product else ():
        has_many_prices = element.tiers or element.rate in tariff.prefix_tables
        contract = context.contract_price(service, name, day) if has_many_prices else None
        if contract is None:
            continue
        full_name = f"{service.product}/{name}"
        if left_out := _tiers_left_out(service, name, element, names):
            reason = (
                f"the contract's price for {name!r} is that of its first tier only: send rates.agreed for "
                f'{", ".join(left_out)}, with a price or with "tariff"'
            )
        elif not element.tiers and full_name not in names:
            reason = (
                f"a contract prices {name!r} at {contract.rate} to every destination, in place of the deck's rates: "
                f'if that is meant, agree it as {full_name!r}, and if not, agree "tariff" from the same time'
            )
        else:
            continue
        yield Note("warning", f"account {context.history.id}", reason, sources(contract.event))


def _tiers_left_out(service: Service, name: str, element: Element, names: set[str]) -> list[str]:
    tier_names = [tier.contract_name(name) for tier in element.tiers]
    return [tier for tier in tier_names if names.isdisjoint([tier, f"{service.product}/{tier}"])]
