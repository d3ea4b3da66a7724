"""The help pages."""

import re

import pytest

from tollbook._cli import load_commands

pytestmark = pytest.mark.usefixtures("billed_folder")


def paths(command, path=()):
    yield path
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from paths(subcommand, (*path, name))


def test_no_help_page_shows_a_python_type(cli):
    for path in paths(load_commands()):
        status, out, _ = cli(*path, "--help")
        assert status == 0
        assert not re.search(r"<(bool|str|int|path|list|date)|\[\]|\[\[", out, re.IGNORECASE), path
    assert "beancount|csv" in cli("export", "journal", "--help")[1]
