"""Proving the ledger, and looking back through it.

Verification checks the hash chains, recomputes the bills, and compares the read tables with the log. Checkpoints and
bundles carry that proof outside the database. Timelines, as-of views and what-ifs show one account's past.
"""
