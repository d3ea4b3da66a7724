"""Converting YAML to typed objects, and naming the file, line and field of each value that does not fit."""

import re
from collections.abc import Iterator
from functools import cache
from types import UnionType
from typing import Annotated, Any, NamedTuple, TypeVar, Union, get_args, get_origin

import msgspec

from tollbook.domain.errors import did_you_mean
from tollbook.formats.yaml_documents import Document, place_of

T = TypeVar("T")
_NULLS = ("null", "~")
#: What the author of a YAML file calls each of the types that msgspec's messages name.
_TYPE_WORDS = {
    "array": "a list in [ ]",
    "object": "fields in { }",
    "str": "a single value",
    "int": "a whole number",
    "decimal": "a number",
    "bool": "true or false",
    "date": "a date",
}
_TYPE_NAME = re.compile(rf"(Expected|got) `({'|'.join(_TYPE_WORDS)})(?: \| null)?`")


class _Member(NamedTuple):
    """An entry of a mapping, or an item of a list with its number as `key`. An unknown field has no `annotation`."""

    key: str | int
    value: object
    annotation: Any


class _Problem(NamedTuple):
    place: str
    path: str
    cause: str


def problems(document: Document, target: Any, default_place: str, document_name: str) -> list[str]:
    """Return a message, with its place, for every value in a document that does not fit the target type."""
    located = _problems(document, target, default_place, path="")
    return list(dict.fromkeys(f"{place}: {path or document_name}: {cause}" for place, path, cause in located))


def convert(value: object, target: type[T]) -> T:
    """Return a value from YAML as the target type, or raise `msgspec.ValidationError` at the first fault."""
    return msgspec.convert(_without_places(value), target, strict=False, dec_hook=_read_custom_type)


def drop_nulls(value: object, annotation: Any) -> None:
    """Remove each optional field that is written as null, at any depth, so that it counts as not given.

    YAML is read as text, so null would otherwise pass for a clause or a name, or be mistaken for a mapping.
    """
    base = _base_type(annotation)
    if isinstance(value, dict) and _is_struct(base):
        for field in _fields(base):
            if not field.required and is_null(value.get(field.encode_name), field.type):
                del value[field.encode_name]
    for member in _members(value, annotation):
        drop_nulls(member.value, member.annotation)


def is_null(value: object, annotation: Any) -> bool:
    """Whether a value is spelled as null, or is left blank where a mapping or a list belongs."""
    if not isinstance(value, str):
        return False
    base = _base_type(annotation)
    has_members = _is_struct(base) or get_origin(base) in (dict, list, tuple)
    if has_members and not value:
        return True
    return value.casefold() in _NULLS


def _is_struct(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, msgspec.Struct)


def _read_custom_type(custom_type: Any, value: object) -> object:
    """A type that msgspec does not know, such as an amount of money, reads itself."""
    return custom_type.read(value)


def _without_places(value: object) -> object:
    """Return a copy in which every scalar is a plain `str`."""
    if isinstance(value, dict):
        return {str(key): _without_places(member) for key, member in value.items()}
    if isinstance(value, list):
        return [_without_places(member) for member in value]
    if isinstance(value, str):
        return str(value)
    return value


def _problems(value: object, annotation: Any, place: str, path: str) -> Iterator[_Problem]:
    """Yield a problem for each of the innermost values that do not fit their types.

    msgspec stops at the first fault and knows no lines, so each member of a value that fails is tried by itself.
    """
    try:
        convert(value, annotation)
        return
    except msgspec.ValidationError as error:
        cause = _cause(error, value, annotation)
    member_problems: list[_Problem] = []
    for member in _members(value, annotation):
        if member.annotation is None:
            hint = did_you_mean(str(member.key), _field_annotations(_base_type(annotation)))
            member_problems.append(_Problem(place_of(member.key, place), path, f"unknown field {member.key!r}{hint}"))
        else:
            member_place = place_of(member.key) or place_of(member.value, place)
            member_path = f"{path}.{member.key}".lstrip(".")
            member_problems.extend(_problems(member.value, member.annotation, member_place, member_path))
    if member_problems:
        yield from member_problems
    elif isinstance(value, str):
        yield _Problem(place_of(value, place), path, cause)
    else:
        yield _Problem(place, path, cause)


def _cause(error: msgspec.ValidationError, value: object, annotation: Any) -> str:
    """Word msgspec's refusal of a value for the file's author.

    msgspec gives only text, such as "Expected `int`, got `str` - at `$.due.days`". Its path is cut off, since the
    caller has a better one. So is "got `str`", which is true of every scalar, in favour of the scalar itself.
    """
    cause = str(error).partition(" - at `")[0]
    if not isinstance(value, str):
        return _in_plain_words(cause)
    choices = [argument for argument in get_args(_base_type(annotation)) if isinstance(argument, str)]
    if choices:
        return f"{value!r:.60} is not one of {', '.join(choices)}"
    return f"{_in_plain_words(cause.removesuffix(', got `str`'))}, got {value!r:.60}"


def _in_plain_words(cause: str) -> str:
    """A refusal with its types in the author's words, such as "a whole number" for `int | null`."""
    return _TYPE_NAME.sub(lambda named: f"{named[1].lower()} {_TYPE_WORDS[named[2]]}", cause)


def _base_type(annotation: Any) -> Any:
    """Return a type without its constraints and its option of None."""
    while get_origin(annotation) in (Annotated, Union, UnionType):
        annotation = get_args(annotation)[0]
    return annotation


@cache
def _fields(struct: type) -> tuple[msgspec.structs.FieldInfo, ...]:
    return msgspec.structs.fields(struct)


def _field_annotations(struct: type[msgspec.Struct]) -> dict[str, Any]:
    return {field.encode_name: field.type for field in _fields(struct)}


def _members(value: object, annotation: Any) -> list[_Member]:
    """Return the members of a mapping or list, each with the type that it should have."""
    base = _base_type(annotation)
    container = get_origin(base)
    arguments = get_args(base)
    if isinstance(value, dict) and _is_struct(base):
        fields = _field_annotations(base)
        return [_Member(key, member, fields.get(key)) for key, member in value.items()]
    if isinstance(value, dict) and container is dict:
        return [_Member(key, member, arguments[1]) for key, member in value.items()]
    is_tuple_of_any_length = arguments[1:] == (...,)
    if isinstance(value, list) and (container is list or is_tuple_of_any_length):
        return [_Member(number, member, arguments[0]) for number, member in enumerate(value, 1)]
    return []
