"""What became of the calls: those behind a bill's line, and the reconciliation of them all."""
