"""Routing in the store: placing what names no account, as part of the transaction that stores it.

An event is stored as it was sent: in its account's chain, or in the waiting chain while it has none. To move, it is
withdrawn and stored again. `domain/routing/` decides where it belongs.

Say that line L1 is on account A, which has been billed for January's calls from its number. In February the news
comes that L1 went to account B on 15 January: a discontinuance on A, and an install on B.

1. The writer calls `plans.plan_write`, before it stores anything.
2. `router.Router` notes the names that the two events touch, L1 and its number, and finds the stored events that were
   routed by those, such as a ticket of 20 January. It reads only these, through `lookups.py` and the index that
   `rows.py` keeps. It places them again, and the ticket's answer is B.
3. Calls are too many to index. So the planner compares the number's holders before and after the write, finds that
   they differ from 15 January on, and reads A's batches from that day for calls that belong elsewhere.
4. The writer withdraws the ticket and those calls from A's chain, and stores them on B's, in the same transaction.
5. The next bill run finds both chains changed, credits A and charges B, as for any late event.

Had only the discontinuance come, they would have moved to the waiting chain (`waiting.py`), until the install.
`timeline_cache.py` and `plain_numbers.py` are there for speed alone, and change no answer.
"""
