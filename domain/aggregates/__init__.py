"""Aggregates: the account, and its orders, services, plans, tickets, payments, disputes and deposits.

Each derives its state from its own events by effective time, whatever order they arrived in. `base.py` has the shape
that they share, and `folding.py` folds them all before any rule runs.
"""
