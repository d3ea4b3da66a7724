"""Term and volume plans."""

from tollbook.domain.tariff.conditions import Terms
from tollbook.domain.tariff.offers import Offer


class Plan(Terms, frozen=True):
    title: str
    clause: str
    products: tuple[str, ...]
    offer: Offer | None = None
