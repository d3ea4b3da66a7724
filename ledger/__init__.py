"""Private: the append-only log, its identities and its hash chains."""
