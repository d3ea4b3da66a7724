"""Following chosen values through an entity's versions, to tell what each first was from how it was later amended."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from tollbook.feeds.errors import Missing, Undecided
from tollbook.feeds.expressions import Scope
from tollbook.feeds.model import Amendments, Definition
from tollbook.feeds.values import Reader, time_if_given


class Snapshot(NamedTuple):
    """The followed `values` that one version has, and the `time` at which it was reported."""

    time: datetime
    values: dict[str, Any]


class Timeline(NamedTuple):
    """By each followed value's name: its `original`, and its `amendments`, as mappings of `time`, `old` and `new`."""

    original: dict[str, Any]
    amendments: dict[str, list[dict[str, Any]]]


class CompiledAmendments:
    """An entity's `Amendments`, ready to read its versions."""

    def __init__(self, amendments: Amendments, feed: Definition) -> None:
        self._values = {name: Reader(value, feed) for name, value in sorted(amendments.values.items())}
        self._reported = Reader(amendments.reported, feed, "time")
        self._start = Reader(amendments.start, feed, "time") if amendments.start else None
        self._correction_time = timedelta(hours=amendments.correction_hours)

    def snapshot(self, version: Scope) -> Snapshot:
        """What a version has. A value that cannot be read is left out, since a later version may mend it."""
        values = {}
        for name, read in self._values.items():
            with suppress(Undecided):
                values[name] = read(version)
        return Snapshot(self._reported(version), values)

    def timeline(self, snapshots: Sequence[Snapshot], latest: Scope) -> Timeline:
        """The timeline of all versions, oldest first. Raises `Undecided` if the latest has an unreadable value."""
        start = time_if_given(self._start, latest)
        timeline = Timeline({}, {})
        for name, read in self._values.items():
            if name not in snapshots[-1].values:
                with suppress(Missing):
                    read(latest)
            steps = self._steps(name, snapshots, start)
            timeline.original[name] = steps[0].values[name] if steps else None
            timeline.amendments[name] = [
                {"time": new.time, "old": old.values, "new": new.values} for old, new in pairwise(steps)
            ]
        return timeline

    def _steps(self, name: str, snapshots: Sequence[Snapshot], start: datetime | None) -> list[Snapshot]:
        """One snapshot for a value's original and one for each amendment, each as last corrected."""
        steps: list[Snapshot] = []
        for snapshot in snapshots:
            if name not in snapshot.values:
                continue
            time = snapshot.time
            if steps and self._corrects(snapshot, steps[-1], start):
                time = steps.pop().time
            if not steps or snapshot.values[name] != steps[-1].values[name]:
                steps.append(Snapshot(time, snapshot.values))
        return steps

    def _corrects(self, snapshot: Snapshot, step: Snapshot, start: datetime | None) -> bool:
        in_force_from = max(step.time, start or step.time)
        return snapshot.time - in_force_from <= self._correction_time
