"""A service's own term: the one that is running on a day, and those that were given up early."""

from datetime import date
from typing import NamedTuple

from tollbook.domain.aggregates.plans.term import Term, whole_months
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.service_facts import split_at_rate_changes
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.tariff.commitments import MAX_TERM_MONTHS, ServiceTerm


class BrokenTerm(NamedTuple):
    """A chosen term that was given up on a `day` before its end. `calls_until` is the day after its last calls."""

    term: Term
    day: date
    calls_until: date


class _Choice(NamedTuple):
    """The `months` that a customer has chosen, or 0 for none, and the day from which terms of that length run."""

    months: int
    origin: date


class TermHistory:
    """A service's terms through a day. Raises `Unbillable` where the service's attributes cannot be read."""

    def __init__(self, context: BillingContext, service: Service, terms: ServiceTerm, through: date) -> None:
        self._context = context
        self._service = service
        self._terms = terms
        self._through = through
        self._choice = _Choice(self._chosen_months(service.start), service.in_service_since)
        #: The chosen terms that were given up, in order.
        self.broken: list[BrokenTerm] = []

        served = Period(service.start, through + DAY).overlap(service.start, service.end)
        if served:
            for part in split_at_rate_changes(context, service, served):
                self._choose(self._chosen_months(part.start), part.start)
        if service.end and service.end <= through and not service.transfer_to:
            # A service takes calls on the day of its discontinuance too.
            self._give_up(service.end, calls_until=service.end + DAY)

    @property
    def running_since(self) -> date:
        """The first day of the term that is running on the last day or, without one, of the time with no term."""
        term = self._term_on(self._through)
        return term.start if term else self._choice.origin

    def _chosen_months(self, day: date) -> int:
        if not self._terms.chosen_by:
            return 0
        months = self._context.describe(self._service, day).get(self._terms.chosen_by)
        if not isinstance(months, int):
            return 0
        if months > MAX_TERM_MONTHS:
            raise Unbillable(f"attribute {self._terms.chosen_by!r} is a term of over {MAX_TERM_MONTHS} months")
        return months

    def _term_on(self, day: date) -> Term | None:
        """The first term of the current choice, or the renewal of it that holds a day."""
        months = self._choice.months or self._terms.months
        if not months:
            return None
        origin = self._choice.origin
        renewals = whole_months(origin, max(day, origin)) // months
        return Term(origin, offset=renewals * months, months=months, renewed=renewals > 0)

    def _unfinished_term(self, day: date) -> Term | None:
        """The chosen term that was running up to a day, unless it ends on that day."""
        term = self._term_on(day - DAY)
        return term if term and self._choice.months and day < term.end else None

    def _choose(self, months: int, day: date) -> None:
        if months == self._choice.months:
            return
        unfinished = self._unfinished_term(day)
        if unfinished and months > self._choice.months:
            self._choice = _Choice(months, unfinished.start)
        else:
            self._give_up(day, calls_until=day)
            self._choice = _Choice(months, day)

    def _give_up(self, day: date, calls_until: date) -> None:
        if unfinished := self._unfinished_term(day):
            self.broken.append(BrokenTerm(unfinished, day, calls_until))
