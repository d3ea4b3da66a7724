"""What keeps a deck from pricing some calls: they have no row with a rate, or a contract replaces its rates."""

from datetime import date

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext, ContractPrice
from tollbook.domain.errors import Unbillable
from tollbook.domain.rules.usage.portions import Dispositions, Portion
from tollbook.domain.tariff.decks import BLOCKED, DeckRate


def with_a_rate(portions: list[Portion], dispositions: Dispositions) -> list[Portion]:
    """The portions but for those that have a deck and no rate in it, which wait."""
    remaining = []
    for portion in portions:
        deck = portion.terms.deck
        row = portion.group.row if portion.group else None
        if deck and (row is None or not row.is_priced):
            reason = f"{_why_no_rate(row, deck.file)} ({portion.terms.clause})"
            advice = "publish a deck that prices them, or void them; `tollbook export calls --account` lists them"
            dispositions.set_aside(portion.service.id, portion.group, portion.share, Unbillable(f"{reason}: {advice}"))
        else:
            remaining.append(portion)
    return remaining


def _why_no_rate(row: DeckRate | None, file: str) -> str:
    if row is None:
        return f"the number called is missing, is not a full number, or is in no row of {file}"
    destination = row.destination or "these numbers"
    if row.rate == BLOCKED:
        return f"{file} blocks calls to {destination}"
    return f"{file} has no rate for {destination} before its row's date"


def deck_contract(context: BillingContext, service: Service, day: date) -> ContractPrice | None:
    """The contract price of the one element that a service's deck prices. It stands for the rate of every row."""
    for name, element in context.product(service, day).call_charges.items():
        if element.rate in context.tariff(day).prefix_tables:
            return context.contract_price(service, name, day)
    return None
