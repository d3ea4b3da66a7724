"""`tollbook schema`: print the events' JSON Schema."""

from tollbook._cli.base import app, print_json
from tollbook.domain.events.codec import json_schema


@app.command(rich_help_panel="Events")
def schema() -> None:
    """Print the JSON Schema of every event."""
    print_json(json_schema())
