"""Help in a user's words. Left alone, Typer labels each parameter with its Python type."""

from typing import Any

from typer.core import TyperArgument, TyperOption


def without_python_types(command: Any) -> Any:
    """Relabels the parameters of a command and of all beneath it."""
    for each in command.get_params(command.context_class(command)):
        if isinstance(each, TyperOption):
            each.metavar = "" if each.is_flag else each.metavar or _placeholder(each)
        elif isinstance(each, TyperArgument):
            each.metavar = each.metavar or str(each.name).upper()
            each.display_type_rich = lambda ctx: None  # type: ignore[method-assign]
    for beneath in getattr(command, "commands", {}).values():
        without_python_types(beneath)
    return command


def _placeholder(option: TyperOption) -> str:
    described = getattr(option, "type_descriptor", None) or getattr(option, "type", None)  # By Typer's version.
    return "|".join(map(str, getattr(described, "choices", None) or ())) or str(option.name).upper()
