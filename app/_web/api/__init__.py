"""The HTTP API under /api/v1. Importing this package adds every module's routes to `routing.api`."""

from tollbook._web.api import accounts, audit, bills, events, lists, tariffs

__all__ = ["accounts", "audit", "bills", "events", "lists", "tariffs"]
