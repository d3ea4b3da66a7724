"""Giving a document its types, and naming the file, line and field where it does not fit them."""

from collections.abc import Iterator
from decimal import Decimal
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

import msgspec

from tollbook.domain.errors import did_you_mean
from tollbook.domain.events.fields import Number
from tollbook.formats.yaml_documents import InvalidPack, place_of

T = TypeVar("T")


def typed(document: Any, kind: type[T], place: str) -> T:
    try:
        return convert(document, kind)
    except msgspec.ValidationError:
        raise InvalidPack(*dict.fromkeys(_misfits(document, kind, place, ""))) from None


def convert(value: Any, kind: type[T]) -> T:
    return msgspec.convert(_plain(value), kind, strict=False, dec_hook=_number)


def _number(kind: type[Number], value: object) -> Decimal:
    return kind.read(value)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    return list(map(_plain, value)) if isinstance(value, list) else str(value) if isinstance(value, str) else value


def _misfits(value: Any, kind: Any, place: str, path: str) -> Iterator[str]:
    """The innermost places at which a value does not fit."""
    try:
        convert(value, kind)
        return
    except msgspec.ValidationError as error:
        cause = str(error).partition(" - at `")[0]
    inner = []
    for key, each, wanted in _parts(value, kind):
        if wanted is None:
            known = (field.encode_name for field in msgspec.structs.fields(_bare(kind)))
            inner.append(f"{place_of(key, place)}: {path or 'tariff'}: unknown field {key!r}{did_you_mean(key, known)}")
        else:
            inner += _misfits(each, wanted, place_of(key, place_of(each, place)), f"{path}.{key}".lstrip("."))
    if isinstance(value, str):
        options = [each for each in get_args(_bare(kind)) if isinstance(each, str)]
        cause = (
            f"{value!r:.60} is not one of {', '.join(options)}"
            if options
            else f"{cause.removesuffix(', got `str`')}, got {value!r:.60}"
        )
        place = place_of(value, place)
    yield from inner or [f"{place}: {path or 'tariff'}: {cause}"]


def _bare(kind: Any) -> Any:
    """A type without its constraints and its option of None."""
    while get_origin(kind) in (Annotated, Union, UnionType):
        kind = get_args(kind)[0]
    return kind


def _parts(value: Any, kind: Any) -> list[tuple[Any, Any, Any]]:
    """Each member's key, value and type. The type is None where the key is unknown."""
    kind = _bare(kind)
    origin, arguments = get_origin(kind), get_args(kind)
    if isinstance(value, dict) and isinstance(kind, type) and issubclass(kind, msgspec.Struct):
        fields = {field.encode_name: field.type for field in msgspec.structs.fields(kind)}
        return [(key, each, fields.get(key)) for key, each in value.items()]
    if isinstance(value, dict) and origin is dict:
        return [(key, each, arguments[1]) for key, each in value.items()]
    if isinstance(value, list) and (origin is list or arguments[1:] == (...,)):
        return [(number, each, arguments[0]) for number, each in enumerate(value, 1)]
    return []
