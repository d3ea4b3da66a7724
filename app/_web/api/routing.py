"""The `route` decorator, which adds an API route that answers with a msgspec value."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, get_type_hints

from fastapi import APIRouter, Response

from tollbook.ledger.entries import TRANSCODER

Handler = TypeVar("Handler", bound=Callable[..., Any])
POSITION_HEADER = "Tollbook-Log-Position"
BEHIND_HEADER = "Tollbook-Accounts-Behind"

api = APIRouter(prefix="/api/v1")
#: What each route returns, by its operation id. FastAPI cannot describe msgspec types, so `openapi.py` does.
answer_types: dict[str, object] = {}


def json_response(value: object, status: int = 200, media_type: str = "application/json") -> Response:
    return Response(TRANSCODER.encode(value), status, media_type=media_type)


def route(path: str, tag: str, method: str = "GET", **options: Any) -> Callable[[Handler], Handler]:
    """Add a function to the API as a route.

    Its name is the operation id, and its return type is the answer's schema. It must have a parameter named
    `caller`, for whom its answer is masked.
    """

    def add(handler: Handler) -> Handler:
        @wraps(handler)
        def respond(**arguments: Any) -> Response:
            answer = handler(**arguments)
            if isinstance(answer, Response):
                return answer
            return json_response(arguments["caller"].mask(answer))

        operation_id = handler.__name__
        answer_types[operation_id] = get_type_hints(handler)["return"]
        api.add_api_route(
            path, respond, methods=[method], tags=[tag], operation_id=operation_id, response_model=None, **options
        )
        return handler

    return add
