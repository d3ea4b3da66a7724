"""A feed for tables: the options of an import, kept in a YAML file.

    id: pbx
    import: {rows: usage, format: asterisk, timezone: America/Denver, where: [dcontext=outbound]}

Unlike a feed of messages it is not published, since rows are not kept to be derived again. An import is undone instead.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import msgspec
import yaml
from msgspec.structs import replace

from tollbook.consumers.files.cells import RepeatedHour, zone
from tollbook.consumers.files.columns import event_fields
from tollbook.consumers.files.layouts import Condition, Format, Headings, Layout, NeedsOption
from tollbook.consumers.files.rows import USAGE_KINDS, RowKind
from tollbook.domain.errors import TollbookError
from tollbook.formats.notation import Notation
from tollbook.formats.text import check_encoding
from tollbook.formats.yaml_documents import place_of


class ImportOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, kw_only=True):
    """The options of `tollbook import`, under their names there. `rows` says what each row is."""

    rows: RowKind
    format: Format | None = None
    source: str | None = None
    timezone: str | None = None
    repeated_hour: RepeatedHour | None = None
    outside_line: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    dates: Literal["mdy", "dmy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    columns: tuple[str, ...] = ()
    map: dict[str, str] = {}
    set: dict[str, str] = {}
    ignore: tuple[str, ...] = ()
    where: tuple[str, ...] = ()

    def with_more(self, more: "ImportOptions") -> "ImportOptions":
        """These options with others laid over them. Those that may be repeated add up."""
        given = {name: value for name, value in msgspec.structs.asdict(more).items() if value}
        return replace(
            replace(self, **given),
            map=self.map | more.map,
            set=self.set | more.set,
            ignore=tuple(dict.fromkeys(self.ignore + more.ignore)),
            where=tuple(dict.fromkeys(self.where + more.where)),
        )

    def layout(self) -> Layout:
        return Layout(
            format=self.format or "csv",
            map=self.map,
            set=self.set,
            ignore=self.ignore,
            columns=self.columns,
            source=self.source,
            timezone=self.timezone,
            repeated_hour=self.repeated_hour,
            notation=Notation(self.decimal, self.dates),
            sheet=self.sheet,
            where=self.where,
            outside_line=self.outside_line,
        )

    def problems(self) -> Iterator[tuple[str, str]]:
        """The name of each option that cannot be used, whatever the file, and why."""
        if self.rows != "usage" and self.format not in (None, "csv"):
            yield "format", "it is for usage only"
        if self.outside_line and self.rows != "usage":
            yield "outside_line", "it is for usage only"
        if self.outside_line and not re.fullmatch("[0-9*#]+", self.outside_line):
            yield "outside_line", f"expected digits, got {self.outside_line!r}"
        for name, value in ("timezone", self.timezone), ("repeated_hour", self.repeated_hour):
            if value and self.rows not in USAGE_KINDS:
                yield name, "it is for usage only, of calls or readings"
        checks = [("timezone", zone, self.timezone), ("encoding", check_encoding, self.encoding)]
        for name, check, value in [*checks, *(("where", Condition.parse, text) for text in self.where)]:
            try:
                if value is not None:
                    check(value)
            except (ValueError, NeedsOption) as error:
                yield name, str(error)


class TableFeed(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, kw_only=True):
    """A feed whose `import` has the options for one system's tables."""

    id: str
    title: str = ""
    options: ImportOptions = msgspec.field(name="import")


def is_table_feed(file: Path) -> bool:
    """Whether there is such a file, and it is a feed for tables, sound or not."""
    from tollbook.feeds.loading import read_document

    try:
        return file.is_file() and "import" in read_document(file)
    except TollbookError:
        return False


def load_table_feed(file: Path) -> TableFeed:
    """The checked feed in a file. Raises `InvalidFeed`, with the line and field of each fault."""
    from tollbook.feeds.errors import InvalidFeed
    from tollbook.feeds.loading import converted, read_document

    document = read_document(file)
    if "import" not in document:
        raise InvalidFeed(f"{file}: it has no `import`, so it is no feed for tables: --save-feed writes one")
    feed = converted(document, TableFeed, file)
    written = document["import"]
    places = {name: place_of(name, str(file)) for name in written}
    problems = [f"{places[name]}: import.{name}: {problem}" for name, problem in feed.options.problems()]
    # The fields of accounts and circuits depend on a ledger's tariffs, so only an import can check those.
    if feed.options.rows not in ("accounts", "circuits"):
        headings = Headings(event_fields(feed.options.rows))
        for option in ("map", "set"):
            for name in written.get(option, ()):
                try:
                    headings.field_in_option(name, f"{place_of(name)}: import.{option}")
                except NeedsOption as error:
                    problems.append(str(error))
    if problems:
        raise InvalidFeed(*problems)
    return feed


def save_table_feed(options: ImportOptions, file: Path) -> None:
    """Write options as a feed. It keeps the id and title of the one that it replaces, or else is named for its file."""
    from tollbook.feeds.loading import read_document

    earlier = read_document(file) if file.exists() else {}
    feed = TableFeed(id=str(earlier.get("id", file.stem)), title=str(earlier.get("title", "")), options=options)
    plain = msgspec.json.decode(msgspec.json.encode(feed))
    file.write_text(yaml.safe_dump(plain, sort_keys=False, allow_unicode=True), "utf-8")
