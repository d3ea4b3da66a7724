"""Receivables: the rules for cash, late fees, disputes, deposits and manual entries."""

from collections.abc import Iterator

from tollbook.domain.billing.charges import Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.rules.receivables import deposits, disputes, late_fees, postings
from tollbook.domain.rules.receivables.billed_charges import proposal_of
from tollbook.domain.rules.receivables.cash_warnings import cash_warnings

__all__ = ["cash_warnings", "charges", "proposal_of"]


def charges(context: BillingContext) -> Iterator[Outcome]:
    for rule in (postings, late_fees, disputes, deposits):
        yield from rule.charges(context)
