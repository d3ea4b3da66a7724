"""A short cut for the usual number, which was installed once and has not changed since: the index alone answers.

Reading and folding a number's events costs as much as storing twenty calls, and a carrier has very many numbers.
Any name with more of a history is left to the directory.
"""

from collections.abc import Collection
from datetime import datetime
from sys import intern
from typing import Any

import orjson
from sqlalchemy import Connection, text

from tollbook.domain.routing.assignments import Timeline
from tollbook.domain.routing.directory import Placement, timeline_since
from tollbook.domain.routing.names import CLOSING
from tollbook.ledger.entries import WAITING_CHAIN
from tollbook.ledger.routing.rows import pairs_table

#: The row `other` is of another entry than the row `own`, and gives the same name. An order is no change of holder.
_GIVES_IT_TOO = """
    other.role = 'gives' AND other.name = own.name AND (other.chain <> own.chain OR other.sequence <> own.sequence)
    AND NOT EXISTS (
        SELECT 1 FROM directory AS mark
        WHERE mark.chain = other.chain AND mark.sequence = other.sequence AND mark.role = 'orders'
    )
"""
#: For each name that one install gives and no other event: the install's place and its time.
_SOLE_INSTALLS = f"""
    SELECT own.name, own.chain, own.sequence, install.name
    FROM {{pairs}} AS pairs CROSS JOIN directory AS own CROSS JOIN directory AS install
    WHERE own.role = 'gives' AND own.name = one AND own.chain <> '{WAITING_CHAIN}'
        AND install.chain = own.chain AND install.sequence = own.sequence AND install.role = 'installs'
        AND NOT EXISTS (SELECT 1 FROM directory AS other WHERE {_GIVES_IT_TOO})
"""
#: Those of some installs whose service has another event, whose account has closed, or that a void names.
_CHANGED_INSTALLS = f"""
    SELECT own.chain, own.sequence FROM {{pairs}} AS pairs CROSS JOIN directory AS own
    WHERE own.chain = one AND own.sequence = CAST(pairs.other AS bigint) AND CASE own.role
        WHEN 'gives' THEN EXISTS (SELECT 1 FROM directory AS other WHERE other.chain = own.chain AND {_GIVES_IT_TOO})
        WHEN 'installs' THEN EXISTS (
            SELECT 1 FROM directory WHERE role = 'gives' AND name = '{CLOSING}' AND chain = own.chain
        )
        WHEN 'is' THEN EXISTS (SELECT 1 FROM directory WHERE role IN ('voids', 'follows') AND name = own.name)
    END
"""


def timelines_of(connection: Connection, names: Collection[str]) -> dict[str, Timeline[Placement]]:
    """The timelines of those names that have no history but one install."""

    def rows(query: str, pairs: list[tuple[str, int | None]]) -> list[Any]:
        statement = text(query.format(pairs=pairs_table(connection)))
        return list(connection.execute(statement, {"pairs": orjson.dumps(pairs).decode()}).all()) if pairs else []

    installs = rows(_SOLE_INSTALLS, [(name, None) for name in sorted(names)])
    places = {(account, sequence) for _, account, sequence, _ in installs}
    changed = set(map(tuple, rows(_CHANGED_INSTALLS, sorted(places))))
    return {
        name: timeline_since(name, intern(account), datetime.fromisoformat(time))
        for name, account, sequence, time in installs
        if (account, sequence) not in changed
    }
