"""The parameters that a request may carry in its path and query, and how each is checked."""

import re
from datetime import date, datetime
from typing import Annotated, Any
from urllib.parse import quote, unquote

from fastapi import Path
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator
from starlette.convertors import Convertor, register_url_convertor

from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR

_PRINTABLE = r"^[^\x00-\x1f\x7f-\x9f]*$"


class _IdConvertor(Convertor[str]):
    """The `{name:id}` part of a route's path: an id, which may hold slashes.

    An escaped slash is never taken for one of the path's own: see `routed_path`.
    """

    regex = ".+"

    def convert(self, value: str) -> str:
        return unquote(value)

    def to_string(self, value: str) -> str:
        return quote(value, safe="")


register_url_convertor("id", _IdConvertor())


def routed_path(raw: bytes) -> str:
    """The path by which a request is routed: all is decoded but its escaped slashes and percent signs."""
    segments = raw.decode(errors="replace").split("/")
    return "/".join(unquote(segment).replace("%", "%25").replace("/", "%2F") for segment in segments)


def _parse_day(text: object) -> date:
    try:
        if not re.fullmatch(r"\d{4}-\d\d-\d\d", str(text)):
            raise ValueError
        day = date.fromisoformat(str(text))
    except ValueError:
        raise ValueError("expected a date such as 2025-03-01") from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"must be in the years {FIRST_YEAR} to {LAST_YEAR}")
    return day


def _parse_known_at(given: object) -> datetime | date | str:
    """Read `known_at`, which is a date, a time, or else a bill's number."""
    text = str(given)
    looks_like_date = re.fullmatch(r"[\d/-]{0,10}", text) and not re.search(r"-\d{4}$", text)
    if looks_like_date:
        return _parse_day(text)
    if re.match(r"\d{4}-\d\d-\d\dT", text):
        return _parse_time(text)
    is_bill_number = len(text) <= 300 and re.fullmatch(_PRINTABLE, text) and re.search(r"-\d{4,}$", text)
    if not is_bill_number:
        raise ValueError("expected a date, a time or a bill's number")
    return text


def _parse_time(text: str) -> datetime:
    _parse_day(text.partition("T")[0])  # Refuses a year that is out of range.
    try:
        # An offset's plus sign arrives as a space unless it was escaped.
        return datetime.fromisoformat(text.replace(" ", "+"))
    except ValueError:
        raise ValueError("expected a time such as 2025-03-01T09:15:00Z") from None


Id = Annotated[str, Path(min_length=1, max_length=300, pattern=_PRINTABLE)]
Text = Annotated[str, Field(min_length=1, max_length=300, pattern=_PRINTABLE)]
Day = Annotated[date, BeforeValidator(_parse_day)]
KnownAtParam = Annotated[datetime | date | str, PlainValidator(_parse_known_at, json_schema_input_type=str)]
KNOWN_AT_HELP = "Use only what was recorded by the end of this date, by this time, or for the bill of this number."


class Params(BaseModel):
    """The query of an API route.

    A misspelt filter is refused: ignoring it would give a wrong answer that looks right.
    """

    model_config = ConfigDict(extra="forbid")


class Form(BaseModel):
    """The query of a dashboard page.

    Blank and unknown parameters are dropped: a browser sends a field that was left blank, and a link may gain
    parameters on its way.
    """

    cursor: str | None = Field(None, max_length=20_000)

    @model_validator(mode="before")
    @classmethod
    def _drop_blank_and_unknown(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in given.items() if value not in ("", None) and name in cls.model_fields}


class Paging(Params):
    """The query of a list that comes in pages."""

    cursor: str | None = Field(None, max_length=20_000, description="The `next` of the page before.")
    limit: int = Field(100, ge=1, le=1000)

    def filters(self) -> dict[str, Any]:
        """The parameters that select rows. The account is not among them: it goes through `Caller.scope`."""
        return self.model_dump(exclude={"cursor", "limit", "account"})


class AccountPaging(Paging):
    """The query of a list that can be narrowed to one account."""

    account: Text | None = None


class DatedPaging(AccountPaging):
    """The query of a list that can also be narrowed to a range of dates."""

    since: Day | None = Field(None, description="The first date to include.")
    until: Day | None = Field(None, description="The last date to include.")


class AsOfParams(Params):
    """The two times of a look back: the day to show, and when the knowledge of it is cut off."""

    on: Day | None = Field(None, description="Show the account at the end of this day. Default: the day of `known_at`.")
    known_at: KnownAtParam | None = Field(None, description=KNOWN_AT_HELP)


class QuoteParams(Params):
    """What a quote is for: the order, service or plan that would end, and when."""

    on: Day | None = Field(None, description="The day on which it would end. Default: today.")
    order: Text | None = None
    service: Text | None = None
    plan: Text | None = None
    requested_on: Day | None = Field(None, description="The date of the customer's notice.")
    waiver: Text | None = Field(None, description="A waiver of the tariff's that applies.")
