"""Following an entity's status through its messages, to the changes of status that events are made from."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

from tollbook.feeds.converters import as_text
from tollbook.feeds.errors import Missing, Undecided
from tollbook.feeds.expressions import Scope, selector
from tollbook.feeds.model import NO_STATUS, Definition, History
from tollbook.feeds.values import Reader, folded, time_if_given
from tollbook.feeds.versions import Update, Version


@dataclass(frozen=True)
class Report:
    """A status, as one or more messages in a row report it. `code` is the other system's word for it.

    `since` is the time that they state, or why it cannot be read. `fields` are all that they say, the latest winning.
    """

    code: str
    status: str
    since: datetime | Undecided | None
    reported: datetime | None
    version: Version
    fields: dict[str, Any]


class Change(NamedTuple):
    """A change of status at a `time`. `fields` are all that the messages say while the new status lasts."""

    leaving: str
    entering: str
    time: datetime
    fields: dict[str, Any]


class CompiledHistory:
    """An entity's `History`, ready to read its messages."""

    def __init__(self, history: History, feed: Definition) -> None:
        self._status = Reader(history.status, feed, "text")
        self._since = Reader(history.since, feed, "time") if history.since else None
        self._reported = Reader(history.reported, feed, "time") if history.reported else None
        self._earlier = selector(history.earlier) if history.earlier else None
        self._unless_last = history.unless_last

    def after(self, reports: tuple[Report, ...], update: Update) -> tuple[Report, ...]:
        """The reports with what one more update says. Raises `Undecided` for a status that cannot be read."""
        reports = self._with_earlier(reports, update)
        report = self._report(update.scope, update.version)
        if not reports:
            return (report,) if report else ()
        last = reports[-1]
        if report and not _repeats(report, last):
            return (*reports, report)
        since = self._stated_time(update.scope) or last.since
        return (*reports[:-1], replace(last, since=since, fields=last.fields | _given(update.scope.document)))

    def changes(self, reports: tuple[Report, ...]) -> list[Change]:
        """The changes of status in order of time. Raises `Undecided` where one has no time."""
        changes = _without_repeats(sorted(_dated(reports), key=lambda change: change.time))
        for index, change in enumerate(changes[:-1]):
            if stand_in := self._unless_last.get(change.entering):
                changes[index] = change._replace(entering=stand_in)
        return _without_repeats(changes)

    def _report(self, scope: Scope, version: Version) -> Report | None:
        try:
            status = self._status(scope)
        except Missing:
            return None
        code = folded(as_text(self._status.as_sent(scope)))
        reported = time_if_given(self._reported, scope)
        return Report(code, status, self._stated_time(scope), reported, version, _given(scope.document))

    def _stated_time(self, scope: Scope) -> datetime | Undecided | None:
        try:
            return time_if_given(self._since, scope)
        except Undecided as error:
            return error  # A later message may yet correct it.

    def _with_earlier(self, reports: tuple[Report, ...], update: Update) -> tuple[Report, ...]:
        """The reports with a message's own list of past statuses, which replaces them for the time that it covers."""
        entries = self._earlier.select(update.scope) if self._earlier else None
        if not entries or not isinstance(entries, list):
            return reports
        timed = [(change.time, report) for change, report in zip(_dated(reports), reports, strict=True)]
        known_fields = {(report.code, time): report.fields for time, report in timed}
        listed: list[tuple[datetime, Report]] = []
        for entry in entries:
            report = self._report(update.scope.of(entry), version=())
            if report is None or not isinstance(report.since, datetime):
                raise Undecided("an entry in its list of past statuses lacks a status or a readable time")
            fields = known_fields.get((report.code, report.since), {}) | report.fields
            listed.append((report.since, replace(report, fields=fields)))
        listed.sort(key=lambda entry: entry[0])
        before = [entry for entry in timed if entry[0] < listed[0][0]]
        after = [entry for entry in timed if entry[0] > listed[-1][0]]
        return tuple(report for _, report in before + listed + after)


def _repeats(report: Report, last: Report) -> bool:
    """Whether a report repeats or corrects the last. Of two with one version, neither corrects the other."""
    return report.code == last.code and (report.version != last.version or report.since == last.since)


def _given(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        return {}
    return {name: value for name, value in document.items() if value is not None}


def _dated(reports: tuple[Report, ...]) -> list[Change]:
    """Each report with its time. One that states none began when it was reported, and no later than any after it."""
    dated: list[Change] = []
    earliest_after = datetime.max.replace(tzinfo=UTC)
    for report in reversed(reports):
        if isinstance(report.since, Undecided):
            raise report.since
        time = report.since or report.reported
        if time is None:
            raise Missing(f"no message says when its status became {report.code!r}")
        if report.since is None:
            time = min(time, earliest_after)
        earliest_after = min(time, earliest_after)
        dated.append(Change(NO_STATUS, report.status, time, report.fields))
    return dated[::-1]


def _without_repeats(steps: list[Change]) -> list[Change]:
    """Join the steps that have one status in a row, and tell each which status it leaves."""
    changes: list[Change] = []
    for step in steps:
        leaving = changes[-1].entering if changes else NO_STATUS
        if changes and step.entering == leaving:
            changes[-1] = changes[-1]._replace(fields=changes[-1].fields | step.fields)
        else:
            changes.append(step._replace(leaving=leaving))
    return changes
