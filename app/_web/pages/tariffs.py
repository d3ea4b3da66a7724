"""The pages that list the tariffs, and show one tariff's products and rates."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import Query, Request, Response

from tollbook._web.access import Reader
from tollbook._web.pages.rendering import render, site
from tollbook._web.params import Day, Form, Id, Text
from tollbook._web.queries import tariff_versions, visible_tariffs
from tollbook.projections.reports import listings
from tollbook.projections.tariffs.rate_sheet import levies, rates, tariff_row, with_decks_narrowed

_RATES_PER_PAGE = 200


class _RatesForm(Form):
    product: Text | None = None
    prefix: Text | None = None
    on: Day | None = None


@site.get("/tariffs")
def tariffs(request: Request, caller: Reader) -> Response:
    return render(request, "tariffs", tariffs=[tariff_row(versions) for versions in visible_tariffs(caller).values()])


@site.get("/tariffs/{id:id}")
def tariff(request: Request, caller: Reader, id: Id, query: Annotated[_RatesForm, Query()]) -> Response:
    """One product's rates on a day or, where no product is chosen, the tariff's taxes and surcharges."""
    versions = tariff_versions(caller, id)
    day = query.on or datetime.now(UTC).date()
    pack = with_decks_narrowed(versions.on(day), query.product, query.prefix or "")
    usage = pack.products[query.product].usage if query.product in pack.products else None
    rates_in_force = rates(pack, day, query.product) if query.product else levies(pack, day)
    names_by_title = sorted(pack.products, key=lambda name: pack.products[name].title)
    return render(
        request,
        "tariff",
        tariff=tariff_row(versions),
        rates=listings.page_of(rates_in_force, query.cursor, _RATES_PER_PAGE),
        products={name: (pack.products[name].title, pack.products[name].clause) for name in names_by_title},
        product=query.product,
        on=day,
        has_deck=bool(usage and usage.deck),
        prefix=query.prefix or "",
    )
