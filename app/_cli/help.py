"""Makes `--help` show a value's name, such as ACCOUNT, where Typer would show its Python type."""

from typing import Any

from typer.core import TyperArgument, TyperOption


def without_python_types(command: Any) -> Any:
    """Relabel the parameters of a command and of all its subcommands, and return the command."""
    for parameter in command.get_params(command.context_class(command)):
        if isinstance(parameter, TyperOption):
            parameter.metavar = _placeholder(parameter)
        elif isinstance(parameter, TyperArgument):
            parameter.metavar = parameter.metavar or str(parameter.name).upper()
            parameter.display_type_rich = lambda ctx: None  # type: ignore[method-assign]
    for subcommand in getattr(command, "commands", {}).values():
        without_python_types(subcommand)
    return command


def _placeholder(option: TyperOption) -> str:
    """What stands for an option's value: its own placeholder, or else its choices, or else its name."""
    if option.is_flag:
        return ""
    if option.metavar:
        return option.metavar
    value_type = getattr(option, "type_descriptor", None) or getattr(option, "type", None)  # Typer's versions differ.
    if choices := getattr(value_type, "choices", None):
        return "|".join(map(str, choices))
    return str(option.name).upper()
