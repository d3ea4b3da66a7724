"""Service-level credits."""

from tollbook.domain.tariff.conditions import Terms


class ServiceLevels(Terms, frozen=True):
    """The credits that a product earns with no plan."""

    missed_date_clause: str | None = None


class ServiceLevelPlan(Terms, frozen=True):
    """Credits that a customer subscribes to."""

    title: str
    clause: str
