"""Records that are too long to be one call.

Where calls are rounded one by one, such a record waits. Where the tariff totals seconds, it may be a true summary
that leaves out `calls`, so it is billed with a warning.
"""

from datetime import timedelta

from tollbook.domain.rules.usage.call_groups import Tally
from tollbook.domain.tariff.usage import UsageTerms


def why_too_long(tally: Tally, terms: UsageTerms) -> str:
    """What suspense says of a group's long calls: the longest as the example, its likely cause, and what to do."""
    assert tally.longest
    seconds, (source, call_id) = tally.longest
    calls = "a call is" if tally.long_calls == 1 else f"{tally.long_calls:,} calls are"
    billed = "" if terms.per_call else ", and billed as sent"
    causes = "a missed hang-up" if terms.per_call else "a missed hang-up, or a summary without `calls`"
    if seconds // 1000 <= terms.longest_call_hours * 3600:
        causes = f"milliseconds for seconds ({timedelta(seconds=seconds // 1000)}), or {causes}"
    return (
        f"{calls} over the limit of {terms.longest_call_hours} hours{billed}: {source} {call_id} lasts "
        f"{timedelta(seconds=seconds)}, probably {causes}. Void what is wrong and send it again, or raise the "
        "product's `longest_call_hours`"
    )
