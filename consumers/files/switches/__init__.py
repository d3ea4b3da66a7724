"""Reading the calls of Asterisk, FreeSWITCH and Cisco's CallManager, in the switch's own file or in any table."""

from collections import Counter

from tollbook.consumers.files.layouts import Layout
from tollbook.consumers.files.switches import asterisk, freeswitch
from tollbook.consumers.files.switches.base import Switch
from tollbook.consumers.files.switches.call_manager import CallManager
from tollbook.formats.tables import Table, column_name
from tollbook.formats.text import TextFile

_SWITCHES: tuple[type[Switch], ...] = asterisk.Asterisk, freeswitch.FreeSwitch, CallManager
#: The names by which the header of any switch's table is found.
KNOWN_COLUMNS = {column for switch in _SWITCHES for column in (*switch.KNOWN_BY, *switch.FIELD_BY_COLUMN)}


def open_file(source: TextFile, layout: Layout, left_out: Counter[str]) -> Table:
    """Open a switch's own file, whose `--format` is given. Records that are no calls are counted in `left_out`."""
    if layout.format == "asterisk":
        return asterisk.open_file(source, layout)
    return freeswitch.open_file(source, layout, left_out)


def switch_of(columns: list[str], layout: Layout) -> type[Switch] | None:
    """Return the switch that `--format` names, or else the one whose columns a table has."""
    if layout.format != "csv":
        return next(switch for switch in _SWITCHES if layout.format == switch.FORMAT)
    usable_columns = set(columns) - set(map(column_name, layout.ignore))
    return next((switch for switch in _SWITCHES if switch.has_written(set(switch.own_names(usable_columns)))), None)
