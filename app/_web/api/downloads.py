"""Answers that are files: their headers, their place in the OpenAPI document, and streamed CSV."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, Literal
from urllib.parse import quote

from fastapi import Response
from fastapi.responses import StreamingResponse

_LINES_PER_CHUNK = 1000


def download(media_type: str) -> dict[str, Any]:
    """The options of a route that answers with a file."""
    return {"response_class": Response, "responses": {200: {"content": {media_type: {}}}}}


def disposition(how: Literal["inline", "attachment"], file_name: str) -> dict[str, str]:
    """The header that tells a browser to show a file or to save it, and under which name."""
    escaped_name = quote(file_name.replace("/", "_"), safe="")
    return {"Content-Disposition": f"{how}; filename*=UTF-8''{escaped_name}"}


def csv_file(file_name: str, lines: Iterable[str]) -> Response:
    """A CSV file that is streamed as its lines are read."""

    def chunks() -> Iterator[str]:
        yield "\ufeff"  # The byte-order mark is what makes Excel read accents rightly.
        remaining = iter(lines)
        while chunk := "".join(islice(remaining, _LINES_PER_CHUNK)):
            yield chunk

    return StreamingResponse(chunks(), media_type="text/csv", headers=disposition("attachment", file_name))
