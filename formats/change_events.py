"""Recognizing Debezium's change events."""

from typing import Any, TypeGuard


def is_change_event(value: object) -> TypeGuard[dict[str, Any]]:
    """Whether a value is Debezium's envelope around a row."""
    if not isinstance(value, dict) or not isinstance(value.get("source"), dict):
        return False
    return "op" in value and ("before" in value or "after" in value)
