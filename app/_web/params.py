"""What a request may carry in its path and query."""

import re
from datetime import date, datetime
from typing import Annotated, Any
from urllib.parse import quote, unquote

from fastapi import Path
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator
from starlette.convertors import Convertor, register_url_convertor

from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR

_PRINTABLE = r"^[^\x00-\x1f\x7f-\x9f]*$"


class _Id(Convertor[str]):
    """An id may hold slashes. Escaped, they are never taken for the path's own: see `routed_path`."""

    regex = ".+"

    def convert(self, value: str) -> str:
        return unquote(value)

    def to_string(self, value: str) -> str:
        return quote(value, safe="")


register_url_convertor("id", _Id())


def routed_path(raw: bytes) -> str:
    """A path with all but its escaped slashes and percent signs decoded."""
    segments = raw.decode(errors="replace").split("/")
    return "/".join(unquote(each).replace("%", "%25").replace("/", "%2F") for each in segments)


def _day(text: object) -> date:
    try:
        if not re.fullmatch(r"\d{4}-\d\d-\d\d", str(text)):
            raise ValueError
        day = date.fromisoformat(str(text))
    except ValueError:
        raise ValueError("expected a date such as 2025-03-01") from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"must be in the years {FIRST_YEAR} to {LAST_YEAR}")
    return day


def _known(text: object) -> datetime | date | str:
    """A date, a time, or else a bill's number."""
    if re.fullmatch(r"[\d/-]{0,10}", name := str(text)) and not re.search(r"-\d{4}$", name):
        return _day(name)
    if re.match(r"\d{4}-\d\d-\d\dT", name):
        _day(name[:10])
        try:
            # An offset's plus sign arrives as a space unless it was escaped.
            return datetime.fromisoformat(name.replace(" ", "+"))
        except ValueError:
            raise ValueError("expected a time such as 2025-03-01T09:15:00Z") from None
    if len(name) > 300 or not re.fullmatch(_PRINTABLE, name) or not re.search(r"-\d{4,}$", name):
        raise ValueError("expected a date, a time or a bill's number")
    return name


Id = Annotated[str, Path(min_length=1, max_length=300, pattern=_PRINTABLE)]
Text = Annotated[str, Field(min_length=1, max_length=300, pattern=_PRINTABLE)]
Day = Annotated[date, BeforeValidator(_day)]
Known = Annotated[datetime | date | str, PlainValidator(_known, json_schema_input_type=str)]
KNOWN = "Use only what was recorded by the end of this date, by this time, or for the bill of this number."


class Params(BaseModel):
    """A misspelt filter is refused: ignoring it would give a wrong answer that looks right."""

    model_config = ConfigDict(extra="forbid")


class Form(BaseModel):
    """A page's parameters. A browser sends a field that was left blank, and a link may gain parameters on its way."""

    cursor: str | None = Field(None, max_length=20_000)

    @model_validator(mode="before")
    @classmethod
    def _known_and_filled(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in given.items() if value not in ("", None) and name in cls.model_fields}


class Paging(Params):
    cursor: str | None = Field(None, max_length=20_000, description="The `next` of the page before.")
    limit: int = Field(100, ge=1, le=1000)

    def filters(self) -> dict[str, Any]:
        return self.model_dump(exclude={"cursor", "limit", "account"})


class OfAccount(Paging):
    account: Text | None = None


class Dated(OfAccount):
    since: Day | None = Field(None, description="The first date to include.")
    until: Day | None = Field(None, description="The last date to include.")


class Clocks(Params):
    on: Day | None = Field(None, description="Show the account at the end of this day. Default: the day of `known_at`.")
    known_at: Known | None = Field(None, description=KNOWN)


class Quoting(Params):
    on: Day | None = Field(None, description="The day on which it would end. Default: today.")
    order: Text | None = None
    service: Text | None = None
    plan: Text | None = None
    requested_on: Day | None = Field(None, description="The date of the customer's notice.")
    waiver: Text | None = Field(None, description="A waiver of the tariff's that applies.")
