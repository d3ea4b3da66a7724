"""Drafting a bill: what the rules say is owed, less what earlier bills already charged.

`bills` has the steps in order, and each of the other modules does one of them:

- `window` says which periods must be computed again;
- `adjustments` compares the proposed items (what is owed) with the existing items (what was billed);
- `corrections` words and explains an adjustment to something that was billed before, or that was billed too soon;
- `lines` puts the result in order and numbers it.
"""
