"""Kafka as input: the consumer, its offsets and its dead letters."""
