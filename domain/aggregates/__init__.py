"""Aggregates: each derives its state from its events by effective time, whatever order they came in."""
