"""Intake of another system's messages through a feed, from files, Kafka or HTTP, and publishing a feed."""
