"""Looking at, checking and publishing tariffs."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, date_option, opened, print_json, print_table, say
from tollbook.domain.errors import NotFound, did_you_mean
from tollbook.domain.tariff.pack import Tariff
from tollbook.ledger import tariff_versions
from tollbook.packs import read_pack
from tollbook.projections.accounts.histories import latest_today
from tollbook.projections.tariffs import pack_examples
from tollbook.projections.tariffs.rate_sheet import rates
from tollbook.projections.tariffs.tariff_diff import differences

tariff = typer.Typer(no_args_is_help=True, help="List, show, check, compare and publish tariffs.")
app.add_typer(tariff, name="tariff", rich_help_panel="Billing")
Named = Annotated[
    str, typer.Argument(help="A tariff's id for its latest version, ID@N for an earlier one, ID@bundled, or a folder.")
]


@tariff.command("list")
def list_(db: Db = None, json: Json = False) -> None:
    """List the versions in the ledger, and the bundled packs that it has not taken."""
    with opened(db, may_be_new=True) as ledger:
        published = tariff_versions.published(ledger)
    rows = [(each.tariff.id, each.version, each.effective, each.digest[:12], each.tariff.title) for each in published]
    for name in tariff_versions.bundled():
        pack = tariff_versions.as_version(tariff_versions.bundled_pack(name), 0, None)
        if pack.digest not in {each.digest for each in published}:
            rows.append((name, 0, None, pack.digest[:12], pack.tariff.title))
    rows.sort(key=lambda row: row[0])
    if json:
        names = ("id", "version", "effective", "digest", "title")
        return print_json([dict(zip(names, row, strict=True)) | {"version": row[1] or None} for row in rows])
    print_table(
        ["Tariff", "Version", "Effective", "Digest", "Title"],
        ((name, n or "bundled", *rest) for name, n, *rest in rows),
    )


@tariff.command()
def show(
    name: Named,
    product: Annotated[str | None, typer.Argument(help="Show this product's attributes and rates.")] = None,
    db: Db = None,
    json: Json = False,
) -> None:
    """Show a tariff's products and plans, or one product's attributes and rates."""
    pack = _find(name, db)
    if json:
        return print_json(pack.product(product) if product else pack)
    if product:
        return _show_product(pack, product)
    say(f"{pack.id}: {pack.title}, {pack.carrier}", "bold")
    rows = [(key, "product", each.title, each.clause) for key, each in pack.products.items()]
    rows += [(key, "plan", each.title, each.clause) for key, each in pack.plans.items()]
    rows += [(key, "service levels", each.title, each.clause) for key, each in pack.service_level_plans.items()]
    print_table(["Id", "Kind", "Title", "Clause"], rows)


def _show_product(pack: Tariff, name: str) -> None:
    product = pack.product(name)
    say(f"{product.title} ({product.clause})", "bold")
    if offer := product.offer:
        say(offer.refusal("It", date.max, cut_over=date.min, existing=False) or offer.reason)
    print_table(
        ["Attribute", "Type", "Default", "Meaning"],
        (
            (key, each.allowed or each.type, "required" if each.required else each.default, each.title)
            for key, each in product.attributes.items()
        ),
    )
    say()
    rows = (
        (
            each.element,
            each.billed,
            ", ".join(f"{fact} {cell}" for fact, cell in each.where.items()),
            "by contract" if each.rate is None else each.rate,
            each.additional,
            each.clause,
            each.doubt,
        )
        for each in rates(pack, latest_today(), name)
    )
    print_table(["Element", "Billed", "Where", "Rate today>", "Additional>", "Clause", "Doubt"], rows)


@tariff.command()
def check(
    folder: Annotated[
        Path | None, typer.Argument(exists=True, file_okay=False, help="A pack. Default: the bundled ones.")
    ] = None,
) -> None:
    """Validate a tariff pack and run its example cases."""
    for each in [folder] if folder else tariff_versions.bundled().values():
        pack = read_pack(each)
        examples = pack_examples.play(each, pack)
        rates = sum(row.rate is not None for table in pack.tables.values() for row in table.rows)
        say(f"{pack.id}: ok (products {len(pack.products)}, table rates {rates:,}, examples {examples})")


@tariff.command()
def diff(old: Named, new: Named, db: Db = None, json: Json = False) -> None:
    """Show every value that differs between two tariffs."""
    found = differences(_find(old, db), _find(new, db))
    if json:
        print_json(found)
    elif found:
        print_table(["Value", "Old", "New"], ((each.path, each.old, each.new) for each in found))
    else:
        say("They are the same.")


@tariff.command()
def publish(
    pack: Annotated[str, typer.Argument(help="A folder, or the id of a bundled pack.")],
    effective: Annotated[date | None, date_option("The day that it starts. Without one it corrects the past.")] = None,
    db: Db = None,
) -> None:
    """Check a pack and add it to the ledger as a new version. Any difference lands on the next bills."""
    folder = Path(pack) if Path(pack).is_dir() else tariff_versions.bundled().get(pack, Path(pack))
    checked = read_pack(folder)
    pack_examples.play(folder, checked)
    with opened(db, may_be_new=True) as ledger:
        version = tariff_versions.publish(ledger, checked, effective, "tariff publish")
    say(f"{checked.id} is at version {version.version}, for {f'dates from {effective}' if effective else 'all dates'}")


def _find(name: str, db: str | None) -> Tariff:
    if (Path(name) / "tariff.yaml").is_file():
        return read_pack(Path(name))
    key, _, wanted = name.partition("@")
    with opened(db, may_be_new=True) as ledger:
        published = tariff_versions.published(ledger)
    versions = [each for each in published if each.tariff.id == key and wanted in ("", str(each.version))]
    if versions:
        return versions[-1].tariff
    if key in tariff_versions.bundled() and wanted in ("", "bundled"):
        return tariff_versions.bundled_pack(key)
    known = {*tariff_versions.bundled(), *(f"{each.tariff.id}@{each.version}" for each in published)}
    raise NotFound(f"there is no tariff or pack folder {name!r}{did_you_mean(name, known)}")
