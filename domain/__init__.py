"""Private: billing rules and the facts that they read. No I/O and no clock."""
