"""The call detail records of Cisco's Unified Communications Manager."""

from typing import ClassVar

from tollbook.consumers.files.switches.base import Switch
from tollbook.formats.text import TableRow


class CallManager(Switch):
    """A call is charged from when it connects. One that never does has 0 for that time, and is a free call."""

    NAME = "CallManager"
    KNOWN_BY = frozenset({"datetimeorigination", "datetimeconnect", "duration"})
    FIELD_BY_COLUMN: ClassVar = {
        "pkid": "id",
        "datetimeconnect": "time",
        "duration": "seconds",
        "callingpartynumber": "calling",
        "finalcalledpartynumber": "called",
    }
    COLUMNS = ("datetimeorigination", *FIELD_BY_COLUMN)

    def calls(self, records: list[TableRow]) -> list[TableRow]:
        dialled_at = self.columns.index("datetimeorigination")
        connected_at = self.columns.index("datetimeconnect")
        duration = self.columns.index("duration")
        calls = []
        for line, cells, problem in records:
            if not problem and cells[connected_at] in ("0", ""):
                cells = cells.copy()
                cells[connected_at] = cells[dialled_at]
                cells[duration] = "0"
            calls.append(TableRow(line, cells, problem))
        return calls
