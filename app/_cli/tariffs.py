"""`tollbook tariff`: look at tariffs and at the format that they are written in, and add versions to the ledger."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated

import typer
from msgspec import Struct

from tollbook._cli.base import (
    Db,
    Json,
    app,
    date_option,
    open_for_writing,
    open_ledger,
    print_json,
    print_table,
    say,
    write,
)
from tollbook._cli.what_if import print_effects
from tollbook.domain.errors import NotFound, did_you_mean
from tollbook.domain.tariff.pack import Tariff, TariffPublished
from tollbook.ledger import tariff_versions
from tollbook.packs import read_pack, read_with_warnings
from tollbook.projections.accounts.histories import latest_today
from tollbook.projections.audit.what_if import effects_of_tariff
from tollbook.projections.tariffs import pack_examples
from tollbook.projections.tariffs.rate_sheet import Rate, rates, with_decks_narrowed
from tollbook.projections.tariffs.tariff_diff import differences

_MOST_ROWS_SHOWN = 200
_MOST_DIFFERENCES_SHOWN = 2_000

tariff = typer.Typer(no_args_is_help=True, help="List, show, check, compare and publish tariffs.")
app.add_typer(tariff, name="tariff", rich_help_panel="Billing")
TariffName = Annotated[
    str, typer.Argument(help="A tariff's id for its latest version, ID@N for an earlier one, ID@bundled, or a folder.")
]


class _ListedVersion(Struct, frozen=True):
    """A row of `tariff list`. A bundled pack that the ledger has not taken has no `version`."""

    id: str
    version: int | None
    effective: date | None
    digest: str
    title: str


@tariff.command("list")
def list_(db: Db = None, json: Json = False) -> None:
    """List the versions in the ledger, and the bundled packs that it has not taken."""
    with open_ledger(db, may_be_new=True) as ledger:
        published = tariff_versions.published(ledger)
    versions = [_listed(version) for version in published]
    for name in tariff_versions.bundled():
        bundled = tariff_versions.as_version(tariff_versions.bundled_pack(name), 0, None)
        taken = (version.tariff for version in published if version.tariff.id == name)
        if bundled.digest not in map(tariff_versions.content_digest, taken):
            versions.append(_listed(bundled))
    versions.sort(key=lambda version: version.id)
    if json:
        return print_json(versions)
    print_table(
        ["Tariff", "Version", "Effective", "Digest", "Title"],
        ((row.id, row.version or "bundled", row.effective, row.digest, row.title) for row in versions),
    )


def _listed(published: TariffPublished) -> _ListedVersion:
    pack = published.tariff
    return _ListedVersion(pack.id, published.version or None, published.effective, published.digest[:12], pack.title)


@tariff.command()
def show(
    name: TariffName,
    product: Annotated[str | None, typer.Argument(help="Show this product's attributes and rates.")] = None,
    prefix: Annotated[str, typer.Option(help="Of a deck, show the rows at, above and under this prefix.")] = "",
    db: Db = None,
    json: Json = False,
) -> None:
    """Show a tariff's products and plans, or one product's attributes and rates."""
    with _named_tariff(name, db) as pack:
        if json:
            print_json(pack.product(product) if product else pack)
        elif product:
            _print_product(pack, product, prefix)
        else:
            _print_tariff(pack)


def _print_tariff(pack: Tariff) -> None:
    say(f"{pack.id}: {pack.title}, {pack.carrier}", "bold")
    rows = [(name, "product", product.title, product.clause) for name, product in pack.products.items()]
    rows += [(name, "plan", plan.title, plan.clause) for name, plan in pack.plans.items()]
    rows += [(name, "service levels", plan.title, plan.clause) for name, plan in pack.service_level_plans.items()]
    print_table(["Id", "Kind", "Title", "Clause"], rows)


def _print_product(pack: Tariff, name: str, prefix: str) -> None:
    product = pack.product(name)
    say(f"{product.title} ({product.clause})" if product.clause else product.title, "bold")
    if offer := product.offer:
        # What a new customer would be told once every closing date has passed.
        refusal = offer.refusal("It", date.max, cut_over=date.min, existing=False)
        say(refusal or offer.reason)
    attribute_rows = []
    for attribute_name, attribute in product.attributes.items():
        default = "required" if attribute.required else attribute.default
        attribute_rows.append((attribute_name, attribute.allowed or attribute.type, default, attribute.title))
    print_table(["Attribute", "Type", "Default", "Meaning"], attribute_rows)
    say()
    shown = with_decks_narrowed(pack, name, prefix, _MOST_ROWS_SHOWN)
    rate_rows = map(_rate_row, rates(shown, latest_today(), name))
    print_table(["Element", "Billed", "Where", "Rate today>", "Additional>", "Clause", "Doubt"], rate_rows)
    deck = product.usage.deck if product.usage else None
    if deck and (size := pack.prefix_tables[deck.file].prefixes) > _MOST_ROWS_SHOWN:
        say(f"{deck.file} has {size:,} prefixes, of which {_MOST_ROWS_SHOWN} at most are shown: choose with --prefix.")


def _rate_row(rate: Rate) -> list[object]:
    conditions = ", ".join(f"{fact} {cell}" for fact, cell in rate.where.items())
    price = "by contract" if rate.rate is None else rate.rate
    where = "; ".join(filter(None, [conditions, rate.terms]))
    return [rate.element, rate.billed, where, price, rate.additional, rate.clause, rate.doubt]


@tariff.command()
def check(
    folder: Annotated[
        Path | None, typer.Argument(exists=True, file_okay=False, help="A pack. Default: the bundled ones.")
    ] = None,
) -> None:
    """Validate a tariff pack and run its example cases."""
    pack_folders = [folder] if folder else tariff_versions.bundled().values()
    for pack_folder in pack_folders:
        pack = _read_with_cautions(pack_folder)
        examples = pack_examples.check_examples(pack_folder, pack)
        priced_rows = [row for table in pack.tables.values() for row in table.rows if row.rate is not None]
        rate_count = len(priced_rows) + sum(deck.prefixes for deck in pack.prefix_tables.values())
        say(f"{pack.id}: ok (products {len(pack.products)}, table rates {rate_count:,}, examples {examples})")


def _read_with_cautions(folder: Path) -> Tariff:
    """Read and check a pack, and warn of whatever in it has no effect."""
    pack, warnings = read_with_warnings(folder)
    for warning in warnings:
        say(f"warning: {warning}", "yellow", stderr=True)
    return pack


@tariff.command()
def diff(old: TariffName, new: TariffName, db: Db = None, json: Json = False) -> None:
    """Show every value that differs between two tariffs."""
    with _named_tariff(old, db) as old_pack, _named_tariff(new, db) as new_pack:
        changes = differences(old_pack, new_pack)
    if json:
        print_json(changes)
    elif changes:
        shown = changes[:_MOST_DIFFERENCES_SHOWN]
        print_table(["Value", "Old", "New"], ((change.path, change.old, change.new) for change in shown))
        if len(shown) < len(changes):
            say(f"And {len(changes) - len(shown):,} more, which --json lists.")
    else:
        say("They are the same.")


@tariff.command()
def publish(
    pack: Annotated[str, typer.Argument(help="A folder, or the id of a bundled pack.")],
    effective: Annotated[date | None, date_option("The day that it starts. Without one it corrects the past.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the effect on bills, and store nothing.")] = False,
    db: Db = None,
) -> None:
    """Check a pack and add it to the ledger as a new version. Any difference lands on the next bills."""
    folder = Path(pack) if Path(pack).is_dir() else tariff_versions.bundled().get(pack, Path(pack))
    checked = _read_with_cautions(folder)
    pack_examples.check_examples(folder, checked)
    if dry_run:
        with open_ledger(db, may_be_new=True) as ledger:
            print_effects(list(effects_of_tariff(ledger, checked, effective)))
        return say("Nothing was stored.")
    with open_for_writing(db, may_be_new=True) as ledger:
        version = tariff_versions.publish(ledger, checked, effective, "tariff publish")
    dates = f"dates from {effective}" if effective else "all dates"
    say(f"{checked.id} is at version {version.version}, for {dates}")


@tariff.command()
def reference() -> None:
    """Print every field that a pack's YAML may have, as Markdown."""
    from tollbook.packs.description.reference import markdown

    write([markdown()])


@tariff.command()
def schema() -> None:
    """Print the JSON Schema of a pack's YAML files, for an editor."""
    from tollbook.packs.description.schema import json_schema

    print_json(json_schema())


@contextmanager
def _named_tariff(name: str, db: str | None) -> Iterator[Tariff]:
    """The tariff that a user named, which may be a pack's folder. The ledger stays open for its decks to be read."""
    if (Path(name) / "tariff.yaml").is_file():
        yield read_pack(Path(name))
    else:
        with open_ledger(db, may_be_new=True) as ledger:
            yield _find_tariff(name, tariff_versions.published(ledger))


def _find_tariff(name: str, published: list[TariffPublished]) -> Tariff:
    """The published version that has a name, or else the bundled pack."""
    tariff_id, _, version_asked = name.partition("@")
    for version in reversed(published):
        if version.tariff.id == tariff_id and version_asked in ("", str(version.version)):
            return version.tariff
    if tariff_id in tariff_versions.bundled() and version_asked in ("", "bundled"):
        return tariff_versions.bundled_pack(tariff_id)
    known_names = {*tariff_versions.bundled(), *(f"{version.tariff.id}@{version.version}" for version in published)}
    raise NotFound(f"there is no tariff or pack folder {name!r}{did_you_mean(name, known_names)}")
