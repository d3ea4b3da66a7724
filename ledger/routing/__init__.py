"""Routing in the store: placing what names no account, as part of the transaction that stores it.

An event is stored as it was sent: in its account's chain, or in the waiting chain while it has none. To move, it is
withdrawn and stored again. `domain/routing/` decides where it belongs. Here, `rows.py` keeps the index by which
`lookups.py` reads only the events that a write concerns, and `router.py` works out what is to be stored and moved.
"""
