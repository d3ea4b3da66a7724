"""How an exception is described to the caller: as a problem with an HTTP status and a reason."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import msgspec
from eventsourcing.persistence import PersistenceError
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException

from tollbook.domain.errors import NotFound, TollbookError
from tollbook.ledger.entries import UnreadableEntry
from tollbook.ledger.retry import Unavailable, root_cause

PROBLEM_MEDIA_TYPE = "application/problem+json"
_MISTAKES_SHOWN = 5
log = logging.getLogger("tollbook.serve")


class Problem(msgspec.Struct, frozen=True):
    """An error, as RFC 9457 has it."""

    title: str
    status: int
    detail: str
    type: str = "about:blank"


class DetailedRefusal(HTTPException):
    """An HTTP error whose problem has more `members` than the standard ones, such as the counts of a batch."""

    def __init__(self, status: int, detail: str, members: dict[str, Any]) -> None:
        super().__init__(status, detail)
        self.members = members


def problem_for(error: Exception) -> Problem:
    """The problem that answers an exception. The details of a failed database go to the server's log alone."""
    if isinstance(error, HTTPException):
        return _problem(error.status_code, error.detail)
    if isinstance(error, RequestValidationError):
        mistakes = error.errors()[:_MISTAKES_SHOWN]
        return _problem(400, "; ".join(f"{mistake['loc'][-1]:.80}: {_cause(mistake)}" for mistake in mistakes))
    if isinstance(error, NotFound):
        return _problem(404, str(error))
    if isinstance(error, UnreadableEntry):
        return _problem(500, str(error))
    if isinstance(error, Unavailable):
        return _problem(503, "the database is unavailable: try again shortly")
    if isinstance(error, TollbookError):
        return _problem(400, str(error))
    if isinstance(error, SQLAlchemyError | PersistenceError):
        log.error("the database failed: %s", root_cause(error))
        return _problem(503, "the database failed: try again shortly")
    return _problem(500, "Tollbook failed: the server's log has the cause")


def _problem(status: int, detail: str) -> Problem:
    return Problem(HTTPStatus(status).phrase, status, detail)


def _cause(mistake: Mapping[str, Any]) -> str:
    """What is wrong with a parameter, in a user's words, from one of pydantic's errors."""
    if mistake["type"] == "extra_forbidden":
        return "there is no such parameter"
    if mistake["type"] == "string_pattern_mismatch":
        return "has a control character"
    if mistake["type"] == "value_error":
        return str(mistake["ctx"]["error"])
    return str(mistake["msg"])
