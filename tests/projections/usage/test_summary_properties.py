"""Random histories, with every kind of event in any order: summaries give what a reading of every record gives."""

from random import Random

import pytest

from tests.support.random_histories import SEEDS, RandomHistory
from tests.support.summary_checks import (
    check_reconciliation,
    drafts_from_summaries,
    with_other_usage_terms,
    withdraw_some,
)
from tollbook.ledger.tariff_versions import publish

STEPS = 6


def history_with_usage(seed):
    """The first history from a seed on that has a fair number of calls or readings."""
    while True:
        history = RandomHistory(seed)
        if sum(event["type"].startswith("usage.") for event in history.events) >= 20:
            return history
        seed += 1001


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_summaries_that_grow_in_random_steps_equal_the_full_recomputation(sqlite_story, seed):
    history, random = history_with_usage(seed), Random(seed)
    book, ledger, account = sqlite_story.book, sqlite_story.ledger, history.account
    by_id = {event["id"]: event for event in history.events}
    arrivals = [[] for _ in range(STEPS)]
    for event in history.events:
        is_early = event["type"] in ("account.opened", "service.installed") and random.random() < 0.85
        arrivals[0 if is_early else random.randrange(STEPS)].append(event)

    withdrawn = []
    for step, events in enumerate(arrivals):
        for part in (events[::2], events[1::2], [by_id[id] for id in withdrawn]):
            assert book.record(part).problems == []
        withdrawn = withdraw_some(ledger, account, random) if random.random() < 0.3 else []
        if step and random.random() < 0.25:
            publish(ledger, with_other_usage_terms(history.pack, random), history.day(), "test")
        drafts_from_summaries(ledger, account, history.bill_dates[min(step, len(history.bill_dates) - 1)])
        check_reconciliation(ledger, account)
        if random.random() < 0.6:
            book.bill(history.bill_dates[min(step, len(history.bill_dates) - 1)])
    assert book.verify().problems == []
