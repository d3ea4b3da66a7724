"""Writing small feeds and TM Forum notifications, and reading what a feed makes of them."""

from textwrap import dedent

from tollbook.feeds import SourceMessage, from_content, load
from tollbook.feeds.dry_run import dry_run


def feed_of(folder, text):
    """The feed in some YAML, as a ledger would read it back."""
    file = folder / "feed.yaml"
    file.write_text(dedent(text))
    return from_content(load(file).content)


def results_of(feed, *values):
    messages = [value if isinstance(value, SourceMessage) else SourceMessage(None, value) for value in values]
    return dry_run(feed, [(str(number), message) for number, message in enumerate(messages, 1)])


def result_of(feed, *values):
    [result] = results_of(feed, *values)
    return result


def at(hour):
    return f"2025-03-10T{hour:02}:00:00Z"


def timeline(result):
    """A result's events, such as `["opened 8", "closed 13"]`, by their hours."""
    return [f"{event['type'].partition('.')[2]} {int(event['time'][11:13])}" for event in result.events]


def notice(resource, hour, change="AttributeValueChange", **fields):
    event_type = f"{resource[0].upper()}{resource[1:]}{change}Event"
    return {"eventType": event_type, "eventTime": at(hour), "event": {resource: {"id": "X"} | fields}}
