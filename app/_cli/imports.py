"""`tollbook imports` and `imports undo`: list the imports, and take one back."""

from dataclasses import asdict
from typing import Annotated

import typer

from tollbook._cli.base import Db, Json, app, counted, open_for_writing, open_ledger, print_json, print_table, say
from tollbook.consumers.files.imports import ImportSummary, list_imports
from tollbook.consumers.files.undo import undo_import
from tollbook.formats.text import printable

imports = typer.Typer()
app.add_typer(imports, name="imports", rich_help_panel="Events")
_FILES_SHOWN = 3


@imports.callback(invoke_without_command=True)
def list_(context: typer.Context, db: Db = None, json: Json = False) -> None:
    """List the imports and what became of their rows, or undo one."""
    if context.invoked_subcommand:
        if db or json:
            raise typer.BadParameter(f"give --db and --json after `{context.invoked_subcommand}`")
        return
    with open_ledger(db) as ledger:
        summaries = list_imports(ledger)
    if json:
        print_json(summaries)
    elif summaries:
        counts = ["Accepted>", "Duplicate>", "Rejected>", "Ignored>"]
        print_table(["Import>", "Started (UTC)", "Rows", "Files", *counts, "Status"], map(_import_row, summaries))
    else:
        say("There are no imports.")


def _file_names(summary: ImportSummary) -> str:
    files = ", ".join(summary.files[:_FILES_SHOWN])
    if len(summary.files) > _FILES_SHOWN:
        files += f" and {len(summary.files) - _FILES_SHOWN:,} more"
    return files


def _import_row(summary: ImportSummary) -> list[object]:
    files = _file_names(summary)
    counts = [f"{count:,}" for count in (summary.accepted, summary.duplicate, summary.rejected, summary.ignored)]
    return [summary.id, f"{summary.started_at:%Y-%m-%d %H:%M}", summary.kind, files, *counts, summary.status]


@imports.command()
def undo(
    import_id: Annotated[int, typer.Argument(metavar="ID", help="As `tollbook imports` lists it.")],
    db: Db = None,
    json: Json = False,
) -> None:
    """Take back all that an import stored, so that it can be done again. The next bill corrects any that had it."""
    with open_for_writing(db) as ledger:
        undone = undo_import(ledger, import_id)
        others = [summary for summary in list_imports(ledger) if summary.id in undone.import_again]
    if json:
        print_json(asdict(undone))
    else:
        say(f"{counted(undone.withdrawn, 'row')} withdrawn, {counted(undone.rejects, 'reject')} cleared")
    for other in others:
        say(
            f"import {other.id} may have had some of these rows as duplicates, and they are withdrawn too: "
            f"if it was right, import {printable(_file_names(other))} again",
            "yellow",
            stderr=True,
        )
