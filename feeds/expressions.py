"""Expressions: JMESPath that keeps decimals exact, and has `$names` for what lies outside the object that it reads."""

import operator
import re
import threading
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache, partial
from typing import Any

import jmespath
from jmespath.exceptions import JMESPathError, JMESPathTypeError
from jmespath.functions import Functions, signature
from jmespath.visitor import Options, TreeInterpreter

from tollbook.domain.errors import did_you_mean
from tollbook.feeds.converters import is_number
from tollbook.feeds.errors import Undecided

#: A node of JMESPath's syntax tree.
_Node = dict[str, Any]
_Select = Callable[["Scope"], Any]
#: A `$name`, or else a quoted stretch, in which a dollar sign is only text.
_NAME_OR_QUOTED = re.compile(r"""\$(?P<name>[A-Za-z_]\w*)|(?P<quote>['"`])(?:\\.|(?!(?P=quote)).)*(?P=quote)""", re.S)
#: JMESPath has no variables, so it parses a `$name` as a field whose name starts with this.
_NAME_MARK = "\0"
#: These would pass a number through a float.
_INEXACT_FUNCTIONS = ("to_number", "avg")
#: The nodes that step into what their first child gives.
_STEPS_INTO = ("subexpression", "projection", "filter_projection", "value_projection", "flatten")
_EQUALITIES = {"eq": operator.eq, "ne": operator.ne}
_ORDERINGS = {"lt": operator.lt, "lte": operator.le, "gt": operator.gt, "gte": operator.ge}


class Scope:
    """What an expression sees: a `document`, the `$names` that are `known`, and those `computed` on first use."""

    __slots__ = ("computed", "document", "known")

    def __init__(self, document: Any, known: dict[str, Any], computed: dict[str, _Select]) -> None:
        self.document = document
        self.known = known
        self.computed = computed

    def named(self, name: str) -> Any:
        if name not in self.known:
            self.known[name] = self.computed[name](self)
        return self.known[name]

    def of(self, document: Any) -> "Scope":
        """The scope of a document within this one's, such as an item of a list."""
        known = {name: value for name, value in self.known.items() if name not in self.computed}
        return Scope(document, known, self.computed)


class Selector:
    """A compiled expression. Raises `ValueError` for a fault in its text.

    `names` are the `$names` that it uses, and `members` pairs each with a field that is taken of it. `bare_words` are
    the fields that it compares with, as in `state == closed`, which are most likely text that lacks its quotes.
    `negates_too_little` marks such as `!a.b`, which is always null, since JMESPath reads it as `(!a).b`.
    """

    def __init__(self, text: str) -> None:
        self.text = " ".join(text.split())
        try:
            parsed = jmespath.compile(_NAME_OR_QUOTED.sub(_marked, text)).parsed
            self._tree = _prepared(dict(parsed))
        except (JMESPathError, RecursionError):
            raise ValueError(
                f"{self.text!r:.80} is not valid JMESPath: text is written 'so', a number `1`, and equality =="
            ) from None
        nodes = list(_nodes(self._tree))
        self.names = {node["value"] for node in nodes if node["type"] == "name"}
        paths = [node["children"] for node in nodes if node["type"] == "subexpression"]
        self.members = {
            (steps[0]["value"], steps[1]["value"])
            for steps in paths
            if steps[0]["type"] == "name" and steps[1]["type"] == "field"
        }
        compared = [
            node["children"][1] for node in nodes if node["type"] == "comparator" and node["value"] in _EQUALITIES
        ]
        self.bare_words = [node["value"] for node in compared if node["type"] == "field"]
        self.negates_too_little = any(
            node["type"] in _STEPS_INTO and node["children"][0]["type"] == "not_expression" for node in nodes
        )
        self.select = self._compiled(self._tree)

    def holds(self, scope: Scope) -> bool:
        return _is_true(self.select(scope))

    def _compiled(self, node: _Node) -> _Select:
        """A function for a node. The commonest, which are read for every call record, need no interpreter."""
        kind = node["type"]
        if path := _path_reader(node):
            return path
        if kind == "literal":
            return lambda _: node["value"]
        if kind == "not_expression":
            negated = self._compiled(node["children"][0])
            return lambda scope: not _is_true(negated(scope))
        if kind == "or_expression":
            left, right = map(self._compiled, node["children"])
            return lambda scope: value if _is_true(value := left(scope)) else right(scope)
        if kind == "and_expression":
            left, right = map(self._compiled, node["children"])
            return lambda scope: right(scope) if _is_true(value := left(scope)) else value
        if (
            kind == "comparator"
            and node["value"] in _EQUALITIES
            and isinstance(text := _literal(node["children"][1]), str)
            and not is_number(text)
        ):
            left, compare = self._compiled(node["children"][0]), _EQUALITIES[node["value"]]
            return lambda scope: compare(left(scope), text)
        return partial(self._interpret, node)

    def _interpret(self, node: _Node, scope: Scope) -> Any:
        try:
            return _PER_THREAD.interpreter.evaluate(node, scope)
        except JMESPathTypeError as error:
            cause = f"{error.function_name}() cannot take {error.current_value!r:.60}"
        except (JMESPathError, TypeError, ValueError, ArithmeticError, RecursionError) as error:
            cause = str(error)
        raise Undecided(f"`{self.text}` fails: {cause:.200}")


@cache
def selector(text: str) -> Selector:
    return Selector(text)


def _path_reader(node: _Node) -> _Select | None:
    """A function for a plain path such as `event.usage.id` or `$key.id`. None for any other expression."""
    steps = node["children"] if node["type"] == "subexpression" else [node]
    name = steps[0]["value"] if steps[0]["type"] == "name" else None
    field_steps = steps[1:] if name else steps
    if any(step["type"] != "field" for step in field_steps):
        return None
    fields = [step["value"] for step in field_steps]

    def follow(scope: Scope) -> Any:
        value = scope.named(name) if name else scope.document
        for field in fields:
            if not isinstance(value, dict):
                return None
            value = value.get(field)
        return value

    return follow


def _literal(node: _Node) -> Any:
    return node["value"] if node["type"] == "literal" else None


def _is_true(value: Any) -> bool:
    """JMESPath's truth, in which zero is true."""
    return bool(value) or (value is not False and value == 0)


def _marked(match: re.Match[str]) -> str:
    return f'"\\u0000{match["name"]}"' if match["name"] else match[0]


def _prepared(node: _Node) -> _Node:
    """A copy of a syntax tree with its `$names` as nodes of their own, and with no float."""
    kind, value = node["type"], node.get("value")
    if kind == "field" and str(value).startswith(_NAME_MARK):
        return {"type": "name", "value": str(value).removeprefix(_NAME_MARK), "children": []}
    if kind == "literal":
        return node | {"value": _exact(value)}
    if kind == "function_expression":
        _check_call(str(value), len(node["children"]))
    return node | {"children": [_prepared(child) if isinstance(child, dict) else child for child in node["children"]]}


def _exact(literal: Any) -> Any:
    if isinstance(literal, list):
        return [_exact(member) for member in literal]
    if isinstance(literal, dict):
        return {name: _exact(member) for name, member in literal.items()}
    return Decimal(repr(literal)) if isinstance(literal, float) else literal


def _check_call(name: str, argument_count: int) -> None:
    functions: dict[str, Any] = _Functions.FUNCTION_TABLE
    if name in _INEXACT_FUNCTIONS:
        raise ValueError(f"{name}() is not exact: select the number as it is, and read it with `as: decimal`")
    if name not in functions:
        raise ValueError(f"there is no function {name}(){did_you_mean(name, functions)}")
    parameters = functions[name]["signature"]
    takes_more = parameters[-1].get("variadic") and argument_count > len(parameters)
    if argument_count != len(parameters) and not takes_more:
        raise ValueError(f"{name}() takes {len(parameters)} arguments, not {argument_count}")


def _nodes(node: _Node) -> Iterator[_Node]:
    yield node
    for child in node["children"]:
        if isinstance(child, dict):
            yield from _nodes(child)


class _Functions(Functions):
    """JMESPath's functions, with `from_items` of its community edition, and a `to_string` that knows decimals."""

    @signature({"types": ["array", "null"]})
    def _func_from_items(self, pairs: list[Any] | None) -> dict[str, Any] | None:
        if pairs is None:
            return None
        return {str(name): value for name, value in pairs if value is not None}

    @signature({"types": ["string", "number", "boolean", "null"]})
    def _func_to_string(self, value: object) -> str | None:
        if isinstance(value, bool):
            return str(value).lower()
        return None if value is None else str(value)

    def _type_check(self, actual: list[Any], signature: Any, function_name: str) -> None:
        """JMESPath knows a number by its Python type, so an integer stands in for each decimal."""
        stand_ins = [
            list(map(_without_decimal, argument)) if isinstance(argument, list) else _without_decimal(argument)
            for argument in actual
        ]
        super()._type_check(stand_ins, signature, function_name)  # type: ignore[misc]


def _without_decimal(value: Any) -> Any:
    return 0 if isinstance(value, Decimal) else value


_OPTIONS = Options(custom_functions=_Functions())


class _Interpreter(TreeInterpreter):
    def __init__(self) -> None:
        super().__init__(_OPTIONS)
        #: The innermost is last: a `$name` that one expression uses may be computed by another.
        self._scopes: list[Scope] = []

    def evaluate(self, tree: Any, scope: Scope) -> Any:
        self._scopes.append(scope)
        try:
            return self.visit(tree, scope.document)
        finally:
            self._scopes.pop()

    def visit_name(self, node: _Node, _: object) -> Any:
        return self._scopes[-1].named(node["value"])

    def visit_comparator(self, node: Any, value: Any) -> Any:
        """As JMESPath's own, except that dates and times have an order, and that a comparison in doubt fails."""
        left, right = (self.visit(child, value) for child in node["children"])
        if isinstance(left, str) != isinstance(right, str) and is_number(left) and is_number(right):
            raise ValueError("it compares text with a number: convert one under `let`, with `as`")
        if node["value"] in _EQUALITIES:
            is_equal = left == right and isinstance(left, bool) == isinstance(right, bool)
            return is_equal if node["value"] == "eq" else not is_equal
        if left is None or right is None:
            return None
        try:
            return _ORDERINGS[node["value"]](left, right)
        except TypeError:
            raise ValueError(f"{left!s:.60} and {right!s:.60} have no order") from None


class _PerThread(threading.local):
    """Each thread keeps one interpreter, since making one for each message costs more than most expressions do."""

    def __init__(self) -> None:
        self.interpreter = _Interpreter()


_PER_THREAD = _PerThread()
