"""Logs on standard error: one JSON object a line for a service, plain lines for a command. Secrets are blanked."""

import logging
import os
import re
import sys
from datetime import UTC, datetime

import orjson

_URL_PASSWORD = re.compile(r"(://[^/\s:]*:)[^\s]*(?=@)|(password=)[^&\s]+", re.IGNORECASE)


def redacted(text: str) -> str:
    for name, value in os.environ.items():
        if value and name.endswith("PASSWORD") and name.startswith(("TOLLBOOK_", "PG")):
            text = text.replace(value, "***")
    return _URL_PASSWORD.sub(r"\1\2***", text)


class _Handler(logging.Handler):
    def __init__(self, service: str | None) -> None:
        super().__init__()
        self.service = service

    def emit(self, record: logging.LogRecord) -> None:
        message = redacted(record.getMessage())
        if not self.service:
            print(f"tollbook: {message}", file=sys.stderr, flush=True)
            return
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self.service,
            "logger": record.name,
            "message": message.encode(errors="replace").decode(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = redacted(logging.Formatter().formatException(record.exc_info))
        print(orjson.dumps(line).decode(), file=sys.stderr, flush=True)


def start_logs(service: str | None = None) -> None:
    """A service also logs its progress, and its libraries' errors."""
    root = logging.getLogger()
    root.handlers = [each for each in root.handlers if not isinstance(each, _Handler)]
    handler = _Handler(service)
    own = logging.Filter("tollbook")
    handler.addFilter(lambda record: bool(own.filter(record) or (service and record.levelno >= logging.ERROR)))
    root.addHandler(handler)
    logging.getLogger("tollbook").setLevel(logging.INFO if service else logging.WARNING)
