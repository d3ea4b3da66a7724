"""A cell's text as the value of an event's field."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, tzinfo
from functools import cache, cached_property
from zoneinfo import ZoneInfo, available_timezones

from msgspec.inspect import BoolType, CustomType, DateType, IntType, LiteralType, Type

from tollbook.domain.errors import did_you_mean
from tollbook.domain.events import Event
from tollbook.domain.events.accounts import AccountOpened
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR, Percent
from tollbook.domain.tariff.attributes import Attribute
from tollbook.domain.tariff.pack import Tariff
from tollbook.formats.notation import Ambiguous, Exact, Notation
from tollbook.formats.tables import column_name
from tollbook.ledger import tariff_versions
from tollbook.ledger.store import Ledger

Reader = Callable[[str], object]
_SHORTENED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]{2}")


def text(cell: str) -> str:
    if ("E+" in cell and _SHORTENED.fullmatch(cell)) or (type(cell) is Exact and len(cell) > 15 and "." not in cell):
        raise ValueError(f"a spreadsheet has cut digits from {cell!r}: export the column as text")
    if not cell.isprintable() and re.search(r"[\x00-\x1f\x7f-\x9f]", cell):
        raise ValueError("line breaks and other control characters are not allowed")
    return str(cell).replace("\N{NO-BREAK SPACE}", " ")


def telephone(cell: str) -> str:
    """Undoes what a spreadsheet does to a telephone number that it takes for an amount."""
    amount = None if cell.isdigit() else re.fullmatch(r"([0-9]+|[0-9]{1,3}(?:[,\xa0][0-9]{3})+)(?:\.00?)?", cell)
    return re.sub(r"\D", "", amount[1]) if amount else text(cell)


def reader(kind: Type, notation: Notation) -> Reader:
    if isinstance(kind, BoolType):
        return notation.flag
    if isinstance(kind, IntType):
        return notation.whole
    if isinstance(kind, DateType):
        return notation.day
    if isinstance(kind, CustomType) and kind.cls is Percent:
        return lambda cell: notation.number(cell.removesuffix("%") if cell.endswith("%") else cell)
    if isinstance(kind, CustomType):
        return notation.number
    if isinstance(kind, LiteralType):
        return one_of(map(str, kind.values))
    return text


def one_of(names: Iterable[str], what: str = "value") -> Callable[[str], str]:
    """Reads a name in any letter case."""
    exact = set(names)
    spellings = {column_name(name): name for name in sorted(exact)}

    def read(cell: str) -> str:
        if cell in exact:
            return str(cell)
        if column_name(cell) not in spellings:
            choices = f": try {', '.join(sorted(exact))}" if len(exact) < 10 else ""
            raise ValueError(f"unknown {what} {cell!r:.80}{did_you_mean(cell, exact) or choices}")
        return spellings[column_name(cell)]

    return read


@cache
def _zone_name() -> Callable[[str], str]:
    return one_of(available_timezones(), "time zone")


def zone(name: str) -> ZoneInfo:
    return ZoneInfo(_zone_name()(name))


def seconds(cell: str, notation: Notation) -> int:
    if ":" not in cell:
        return notation.whole(cell)
    if clock := re.fullmatch(r"([0-9]{1,6}):([0-5][0-9]):([0-5][0-9])", cell):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])
    raise ValueError(f"expected seconds or H:MM:SS, got {cell!r:.60}")


def moment(cell: str, notation: Notation) -> datetime:
    if len(cell) == 10 and cell.isascii() and cell.isdigit() and cell[0] == "1":
        return datetime.fromtimestamp(int(cell), UTC)
    found = notation.moment(cell)
    if not FIRST_YEAR <= found.year <= LAST_YEAR:
        raise ValueError(f"must be in the years {FIRST_YEAR} to {LAST_YEAR}")
    return found


def placed(local: datetime, where: tzinfo, repeated_hour: str | None) -> datetime:
    """A wall-clock time in a zone, where clocks may skip it or show it twice."""
    first, second = local.replace(tzinfo=where), local.replace(tzinfo=where, fold=1)
    if first.utcoffset() == second.utcoffset():
        return first
    if first.timestamp() > second.timestamp():
        raise ValueError(f"clocks in {where} skip {local}: is that the file's time zone?")
    if repeated_hour is None:
        raise Ambiguous(f"clocks in {where} show {local} twice: add its offset", "--repeated-hour first|second")
    return first if repeated_hour == "first" else second


class Known:
    """What the ledger and the bundled tariffs know, by which a sheet's names and types are read."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._zones: dict[str, ZoneInfo] = {}

    @cached_property
    def tariffs(self) -> list[Tariff]:
        published = [each.tariff for each in tariff_versions.published(self._ledger)]
        return published + [tariff_versions.bundled_pack(name) for name in tariff_versions.bundled()]

    @cached_property
    def attributes(self) -> dict[str, dict[str | None, Attribute]]:
        """Each attribute by the product that has it. An account's own are under None."""
        found: dict[str, dict[str | None, Attribute]] = {}
        for tariff in reversed(self.tariffs):
            flags = {levy.opt_in: Attribute(type="flag") for levy in tariff.levies.values() if levy.opt_in}
            owners = {None: tariff.attributes | flags} | {id: each.attributes for id, each in tariff.products.items()}
            for owner, attributes in owners.items():
                for name, attribute in attributes.items():
                    found.setdefault(name, {})[owner] = attribute
        return found

    @cached_property
    def _accounts(self) -> list[str]:
        return self._ledger.accounts()

    def zone_of(self, account: str) -> ZoneInfo:
        if account not in self._zones:
            stored = self._ledger.stream(account, "account") if account.isprintable() else []
            openings = EffectiveEvents(each.body for each in stored if isinstance(each.body, Event)).of(AccountOpened)
            if not openings:
                others = [each for each in self._accounts if each != account]
                hint = did_you_mean(account, others) if len(others) < 5000 else ""
                hint += ": import the accounts first"
                raise ValueError(f"account {account!r:.80} is not open, so its time zone is unknown{hint}")
            self._zones[account] = ZoneInfo(openings[0].data.timezone)
        return self._zones[account]

    def attribute(self, name: str, product: str | None, cell: str, notation: Notation) -> object:
        owners = self.attributes.get(name, {})
        declared = owners.get(product) or owners.get(None) or next(iter(owners.values()), Attribute())
        if declared.type == "flag":
            return notation.flag(cell)
        if declared.type == "integer":
            return notation.whole(cell)
        if declared.type == "number":
            number = notation.number(cell.removesuffix("%") if cell.endswith("%") else cell)
            return int(number) if number == number.to_integral_value() else f"{number.normalize():f}"
        spellings = {each.casefold(): each for each in declared.allowed.split("|")}
        cell = text(cell)
        if declared.type == "list":
            return [spellings.get(each.casefold(), each) for each in re.split(r"\s*[|,;]\s*", cell)]
        return spellings.get(cell.casefold(), cell)
