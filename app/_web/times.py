"""Times as the database returns them."""

from datetime import UTC, datetime


def as_utc(stored: datetime) -> datetime:
    """A stored time in UTC. PostgreSQL returns it in the session's zone, and SQLite with no zone at all."""
    if stored.tzinfo is None:
        return stored.replace(tzinfo=UTC)
    return stored.astimezone(UTC)
