"""Logs on standard error: one JSON object a line for a daemon, plain lines for a command. Secrets are blanked."""

import logging
import os
import re
import sys
from datetime import UTC, datetime

import orjson

from tollbook.formats.text import without_control_codes

_URL_PASSWORD = re.compile(r"(://[^/\s:]*:)[^\s]*(?=@)|(password=)[^&\s]+", re.IGNORECASE)


def redacted(text: str) -> str:
    """A text with every password blanked: those in the environment, and any in a URL."""
    for name, value in os.environ.items():
        if value and name.endswith("PASSWORD") and name.startswith(("TOLLBOOK_", "PG")):
            text = text.replace(value, "***")
    return _URL_PASSWORD.sub(r"\1\2***", text)


class _Handler(logging.Handler):
    """Writes a command's records as plain lines, and those of a named daemon as JSON."""

    def __init__(self, daemon: str | None) -> None:
        super().__init__()
        self.daemon = daemon

    def emit(self, record: logging.LogRecord) -> None:
        message = redacted(record.getMessage())
        line = self._as_json(record, message) if self.daemon else f"tollbook: {message}"
        print(without_control_codes(line), file=sys.stderr, flush=True)

    def _as_json(self, record: logging.LogRecord, message: str) -> str:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self.daemon,
            "logger": record.name,
            "message": message.encode(errors="replace").decode(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            fields["traceback"] = redacted(logging.Formatter().formatException(record.exc_info))
        return orjson.dumps(fields).decode()


def start_logs(daemon: str | None = None) -> None:
    """Send Tollbook's warnings to standard error. A named daemon also logs its progress, and its libraries' errors."""
    from_tollbook = logging.Filter("tollbook")

    def is_shown(record: logging.LogRecord) -> bool:
        if from_tollbook.filter(record):
            return True
        return bool(daemon) and record.levelno >= logging.ERROR

    handler = _Handler(daemon)
    handler.addFilter(is_shown)
    root = logging.getLogger()
    root.handlers = [earlier for earlier in root.handlers if not isinstance(earlier, _Handler)]
    root.addHandler(handler)
    logging.getLogger("tollbook").setLevel(logging.INFO if daemon else logging.WARNING)
