"""The dashboard's router, and the rendering of a page from its template."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tollbook._web.pages.formatting import FILTERS, FUNCTIONS, query_string
from tollbook._web.problems import Problem

site = APIRouter(include_in_schema=False)
_templates = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    auto_reload=False,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: "" if value is None else value,
)
_templates.globals |= FUNCTIONS
_templates.filters |= FILTERS


def render(request: Request, template: str, status: int = 200, /, **values: Any) -> Response:
    """A page, from its template and values. The values are masked for the caller first."""
    caller = getattr(request.state, "caller", None)
    if caller:
        values = caller.mask(values)

    def here(**changes: object) -> str:
        """This page's address with other parameters. It starts again from the first page unless given a cursor."""
        return "?" + query_string({**request.query_params, "cursor": None} | changes)

    common = {"caller": caller, "here": here, "request": request, "now": datetime.now(UTC)}
    html = _templates.get_template(f"{template}.html").render(common | values)
    return HTMLResponse(html, status)


def error_page(request: Request, problem: Problem) -> Response:
    """The page for a problem. For a missing token it is the sign-in form, which leads back to what was asked for."""
    if problem.status != 401:
        return render(request, "error", problem.status, problem=problem)
    path = request.scope["raw_path"].decode(errors="replace")
    query = request.scope["query_string"].decode(errors="replace")
    return render(request, "sign_in", 401, back=f"{path}?{query}" if query else path, refusal=None)
