"""Kafka: reaching the brokers, consuming topics into the ledger, and sending messages.

`consumer` is the place to start. It reads a `batch` of `records`, decodes them as `messages`, and stores the batch
together with its `offsets` and its `dead_letters`. `bookmarks` notice a partition that has lost its tail, and `blame`
tells an event's fault from the store's. `settings`, `brokers`, `topics` and `sending` deal with the cluster.
"""
