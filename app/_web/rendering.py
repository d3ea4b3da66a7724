"""Templates, and how they write amounts, dates and links."""

from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

import orjson
from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tollbook._web.routing import Problem
from tollbook.domain.calendar import DAY
from tollbook.domain.money import from_cents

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


def render(request: Request, template: str, status: int = 200, /, **values: Any) -> Response:
    """Whatever a page is given is masked for its reader first."""
    caller = getattr(request.state, "caller", None)
    shown = caller.shown(values) if caller else values

    def here(**changes: object) -> str:
        """This page's address with other parameters. It starts again from the first page unless given a cursor."""
        return "?" + _query({**request.query_params, "cursor": None} | changes)

    common = {"caller": caller, "here": here, "request": request, "now": datetime.now(UTC)}
    return HTMLResponse(_templates.get_template(f"{template}.html").render(common | shown), status)


def error_page(request: Request, problem: Problem) -> Response:
    if problem.status == 401:
        path = request.scope["raw_path"].decode(errors="replace")
        back = f"{path}?{query}" if (query := request.scope["query_string"].decode(errors="replace")) else path
        return render(request, "sign_in", 401, back=back, refusal=None)
    return render(request, "error", problem.status, problem=problem)


def link(path: str, id: str = "", **parameters: object) -> str:
    """`path` with an id in place of its braces, and the parameters that have a value."""
    query = _query(parameters)
    return path.replace("{}", quote(id, safe="")) + (query and f"?{query}")


def line_link(line: str) -> str:
    bill, _, ordinal = line.rpartition(".")
    return f"{link('/bills/{}', bill, line=ordinal)}#line-{ordinal}"


def _query(parameters: dict[str, object]) -> str:
    given = {name: value for name, value in parameters.items() if value not in (None, "")}
    return urlencode({name: value.isoformat() if isinstance(value, date) else value for name, value in given.items()})


def _figure(value: Decimal | int | None) -> str:
    return "" if value is None else f"{Decimal(value) + 0:,f}"


def _dollars(amount: Decimal) -> str:
    return f"{'-' * (amount < 0)}${abs(amount):,f}"


def _day(day: date | None) -> str:
    return f"{day:%b}\xa0{day.day},\xa0{day.year}" if day else ""


def _instant(time: datetime) -> str:
    offset = f"{time:%z}"
    return f"{_day(time)} {time:%H:%M}\xa0UTC" + ("" if offset in ("+0000", "") else f"{offset[:3]}:{offset[3:5]}")


def _days(start: date | None, end: date | None) -> str:
    """`end` is the day after the last."""
    if not (start and end):
        return ""
    return f"{_day(start).removesuffix(f',{chr(0xA0)}{(end - DAY).year}')} to {_day(end - DAY)}"


def _minutes(minutes: int | None) -> str:
    return "" if minutes is None else f"{minutes // 60:,}\xa0h {minutes % 60:02}\xa0min".replace(" ", "\xa0")


def _condition(cell: str) -> str:
    """A rate table's cell in words."""
    if cell.startswith("!"):
        return f"not {_condition(cell[1:])}"
    if "|" in cell:
        return " or ".join(map(_condition, cell.split("|")))
    low, dots, high = cell.partition("..")
    if dots:
        return f"{low} to {high}" if low and high else f"up to {high}" if high else f"{low} or more"
    return {"true": "yes", "false": "no", "*": "any"}.get(cell, cell)


_templates.globals |= {"link": link, "line_link": line_link, "days": _days, "today": lambda: datetime.now(UTC).date()}
_templates.filters |= {
    "figure": _figure,
    "dollars": _dollars,
    "cents": from_cents,
    "day": _day,
    "instant": _instant,
    "minutes": _minutes,
    "words": lambda name: (name or "").replace("_", " ").replace("-", " "),
    "sentence": lambda text: text[:1].upper() + text[1:],
    "condition": _condition,
    "pretty": lambda value: orjson.dumps(value, option=orjson.OPT_INDENT_2).decode(),
}
