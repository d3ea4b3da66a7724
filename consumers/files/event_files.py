"""Reading files of events: JSON Lines, or the same events as a JSON array or as indented objects."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from pathlib import Path

from tollbook.consumers.files.workers import Workers
from tollbook.consumers.intake import CHUNK_EVENTS, Chunk, validate, validate_many
from tollbook.domain.events.codec import MAX_EVENT_BYTES, InvalidEvent
from tollbook.formats.text import LineBlock, TextFile, UnreadableFile
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.columns import ValidCalls
from tollbook.ledger.writer import Reject

# The quantifiers `*+` and `++` never backtrack, so damaged input cannot make these patterns slow.

#: The start of a file that does not have one event a line.
_ARRAY_OR_INDENTED = re.compile(
    rb"""
    \s*+
    (?: \[ \s*+ [{\]]                   # an array of objects, or an empty one: `[{` or `[]`
      | \{ [ \t]*+ [\r\n] \s*+ "        # an object whose first key is on a later line
    )
    """,
    re.VERBOSE,
)
#: What stands between two events, such as `,\n  `, and the brackets of an array around them.
_SEPARATORS = re.compile(rb"[\s,\[\]]*+")
#: A JSON string, such as `"a \"}\" b"`.
_STRING = rb'"(?:[^"\\\n]++|\\.)*+"'
#: Everything up to the next brace that is not in a string, such as `"id": "{7}", "data": {`.
_UP_TO_BRACE = re.compile(rb'(?:[^"{}]++|%b)*+(?P<brace>[{}])' % _STRING)
#: Something other than an object where an event should be, such as the `7` of `[7, {}]`. What ends it must follow.
_STRAY_VALUE = re.compile(rb'(?:[^"{,\]\n]++|%b)++(?=[{,\]\n])' % _STRING)


def read_events(file: Path | TextFile) -> Iterator[IncomingEvent | Reject]:
    """A file's events as they are read, each validated or rejected.

    Where the file itself is at fault, one last reject says so, and the events before the fault stand.
    """
    source = file if isinstance(file, TextFile) else TextFile(file)
    return chain.from_iterable(
        [block] if isinstance(block, Reject) else validate_many(block.lines, source.name, block.numbers)
        for block in read_json_values(source)
    )


class EventReader:
    """Reads files of events as `read_events` does, but in chunks to be stored. Its `workers` read the calls."""

    def __init__(self) -> None:
        self.workers = Workers(_calls_in)

    def chunks(self, sources: Iterable[TextFile]) -> Iterator[Chunk]:
        for source in sources:
            last_line_read = 0
            try:
                for block, calls in self.workers.results(source.name, _in_small_blocks(json_blocks(source))):
                    yield calls or list(map(validate, block.lines, repeat(source.name), block.numbers))
                    last_line_read = block.numbers[-1]
            except UnreadableFile as error:
                yield [reject_rest_of_file(source, last_line_read, error)]


def _calls_in(place: str, block: LineBlock) -> ValidCalls | None:
    """A block's events, if all are plainly valid calls."""
    try:
        return ValidCalls.parse(block.lines, place, block.numbers)
    except InvalidEvent:
        return None


def _in_small_blocks(blocks: Iterable[LineBlock]) -> Iterator[LineBlock]:
    """Cut blocks small, so that one event that is no valid call slows few others."""
    for lines, numbers in blocks:
        for start in range(0, len(lines), CHUNK_EVENTS):
            yield LineBlock(lines[start : start + CHUNK_EVENTS], numbers[start : start + CHUNK_EVENTS])


def reject_rest_of_file(source: TextFile, last_line_read: int, error: UnreadableFile) -> Reject:
    """The one reject that stands for all of a file after a fault. `last_line_read` is 0 if none was."""
    extent = f"nothing after line {last_line_read:,}" if last_line_read else "nothing"
    return Reject(source.name, f"{error.cause}; {extent} was read", b"")


def read_json_values(source: TextFile) -> Iterator[LineBlock | Reject]:
    """The text of a file's events or messages, in blocks. A fault of the file ends them with a reject."""
    last_line_read = 0
    try:
        for block in json_blocks(source):
            yield block
            if block.numbers:
                last_line_read = block.numbers[-1]
    except UnreadableFile as error:
        yield reject_rest_of_file(source, last_line_read, error)


def json_blocks(source: TextFile) -> Iterator[LineBlock]:
    """Split a file into events, in the way that its beginning calls for."""
    chunks = source.chunks()
    head = next(chunks, b"")
    if _looks_like_a_table(source, head):
        raise UnreadableFile("holds no JSON events: `tollbook import` reads tables", source.name)
    split = _split_by_braces if _ARRAY_OR_INDENTED.match(head) else _split_by_lines
    return split(source, chain([head], chunks))


def _looks_like_a_table(source: TextFile, head: bytes) -> bool:
    """Whether a file is better refused whole than with a reject for each of its lines."""
    if b"{" in head or not head.strip():
        return False
    return head.count(b"\n") > 100 or source.path.suffix.lower() == ".csv"


def _split_by_lines(source: TextFile, chunks: Iterable[bytes]) -> Iterator[LineBlock]:
    """Each line that is not blank, as an event's text."""
    next_line_number = 1
    for lines in source.line_blocks(chunks):
        line_numbers = range(next_line_number, next_line_number + len(lines))
        next_line_number += len(lines)
        if all(map(bytes.strip, lines)):
            yield LineBlock(lines, line_numbers)
        else:
            # A line over the limit was cut short, so it may only seem blank. It stays, to be rejected.
            indexes = [index for index, line in enumerate(lines) if line.strip() or len(line) > MAX_EVENT_BYTES]
            yield LineBlock([lines[index] for index in indexes], [line_numbers[index] for index in indexes])


def _split_by_braces(source: TextFile, chunks: Iterable[bytes]) -> Iterator[LineBlock]:
    """Cut events out by their braces, so that the file is never held whole, and one bad event spoils no other."""
    buffer = b""
    line_number = 1
    open_arrays = 0
    for chunk in chain(chunks, [b"\n"]):  # The added line end closes a stray value at the end of the file.
        buffer += chunk
        raw_events = []
        line_numbers = []
        start = 0
        while separators := _SEPARATORS.match(buffer, start):
            skipped = separators[0]
            line_number += skipped.count(b"\n")
            open_arrays += skipped.count(b"[") - skipped.count(b"]")
            start = separators.end()
            end = _end_of_value(buffer, start)
            if end is None:
                break
            raw_events.append(source.as_utf8(buffer[start:end]))
            line_numbers.append(line_number)
            line_number += buffer.count(b"\n", start, end)
            start = end
        source.count_records(len(raw_events))
        yield LineBlock(raw_events, line_numbers)
        buffer = buffer[start:]
        if len(buffer) > MAX_EVENT_BYTES:
            cause = f"the event on line {line_number:,} is not closed within {MAX_EVENT_BYTES:,} bytes"
            raise UnreadableFile(cause, source.name)
    if buffer:
        raise UnreadableFile(
            f"the event on line {line_number:,} has a brace or a quote that is not closed", source.name
        )
    if open_arrays > 0:
        raise UnreadableFile("the array is not closed, so the file may be cut short", source.name)


def _end_of_value(buffer: bytes, start: int) -> int | None:
    """The index just after the value that begins at `start`, or None if the buffer does not hold all of it."""
    if not buffer.startswith(b"{", start):
        stray = _STRAY_VALUE.match(buffer, start)
        return stray.end() if stray else None
    depth = 0
    end = start
    while match := _UP_TO_BRACE.match(buffer, end):
        end = match.end()
        depth += 1 if match["brace"] == b"{" else -1
        if depth == 0:
            return end
    return None
