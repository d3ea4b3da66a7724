"""Private: Kafka and files, read into validated events."""
