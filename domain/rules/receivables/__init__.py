"""Receivables: the rules for cash, late fees, disputes, deposits and manual entries."""

from collections.abc import Iterator

from tollbook.domain.billing.charges import Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.rules.receivables import deposits, disputes, late_fees, postings


def charges(context: BillingContext) -> Iterator[Outcome]:
    for rule in (postings, late_fees, disputes, deposits):
        yield from rule.charges(context)
