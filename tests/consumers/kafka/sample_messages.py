"""Parts of messages, for the Kafka tests."""

from random import Random


def binary_mode_headers(event):
    headers = [(f"ce_{name}", value.encode()) for name, value in event.items() if name != "data"]
    return [*headers, ("content-type", b"application/json")]


def noise(size):
    """Text of this size that compresses badly."""
    return Random(1).randbytes(size // 2).hex().encode()
