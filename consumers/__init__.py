"""The ways into the ledger: Kafka topics and files, read into validated events. This package is private."""
