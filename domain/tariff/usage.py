"""How a product's calls are measured."""

from tollbook.domain.tariff.conditions import Terms


class UsageTerms(Terms, frozen=True):
    """Seconds are totalled for a period, then rounded up to minutes once."""

    clause: str
