"""The API's routes about tariffs and their rates."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import Query

from tollbook._web.access import Reader
from tollbook._web.api.routing import route
from tollbook._web.params import Day, Id, Paging, Text
from tollbook._web.queries import (
    tariff_versions,
    visible_tariffs,
)
from tollbook.projections.reports import listings
from tollbook.projections.reports.listings import Page
from tollbook.projections.tariffs.rate_sheet import Rate, TariffRow, rates, tariff_row, with_decks_narrowed


class _RatesParams(Paging):
    on: Day | None = None
    product: Text | None = None
    prefix: Text | None = None


@route("/tariffs", "tariffs")
def list_tariffs(caller: Reader) -> Page[TariffRow]:
    """The tariffs in the log, with their versions."""
    return Page([tariff_row(versions) for versions in visible_tariffs(caller).values()])


@route("/tariffs/{id:id}/rates", "tariffs")
def list_rates(caller: Reader, id: Id, query: Annotated[_RatesParams, Query()]) -> Page[Rate]:
    """The rates that are in force on a day: by default, today. `prefix` keeps a deck's rows above and under it."""
    day = query.on or datetime.now(UTC).date()
    tariff = with_decks_narrowed(tariff_versions(caller, id).on(day), query.product, query.prefix or "")
    rates_in_force = rates(tariff, day, query.product)
    return listings.page_of(rates_in_force, query.cursor, query.limit)
