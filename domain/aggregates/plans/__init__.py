"""An account's subscriptions to plans: their terms, the services that they cover, and their commitments."""
