"""Proving the ledger: verification, checkpoints, bundles, the two clocks, what-ifs and rebuilding."""
