"""Private: the HTTP API and the dashboard."""
