"""The store: the append-only log with its hash chains, the identities of its events, and all tables. It is private."""
