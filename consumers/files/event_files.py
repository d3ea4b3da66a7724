"""Event files: JSON Lines, or the same events as a JSON array or indented objects."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from tollbook.consumers.intake import validate_many
from tollbook.domain.events.codec import MAX_EVENT_BYTES
from tollbook.formats.text import TextFile, UnreadableFile
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.writer import Reject

#: Some events' bytes, and the line on which each starts.
Block = tuple[Sequence[bytes], Sequence[int]]

_NOT_LINES = re.compile(rb'\s*+(\[\s*+[{\]]|\{[ \t]*+[\r\n]\s*+")')
_BETWEEN = re.compile(rb"[\s,\[\]]*+")
_STRING = rb'"(?:[^"\\\n]++|\\.)*+"'
_TO_BRACE = re.compile(rb'(?:[^"{}]++|%b)*+([{}])' % _STRING)
_SCALAR = re.compile(rb'(?:[^"{,\]\n]++|%b)++(?=[{,\]\n])' % _STRING)


def read_events(file: Path | TextFile) -> Iterator[IncomingEvent | Reject]:
    """Where the file itself is at fault, one last reject says so, and the events before the fault stand."""
    return chain.from_iterable(_validated(file if isinstance(file, TextFile) else TextFile(file)))


def _validated(source: TextFile) -> Iterator[list[IncomingEvent | Reject]]:
    line = 0
    try:
        chunks = source.chunks()
        head = next(chunks, b"")
        if b"{" not in head and head.strip() and (head.count(b"\n") > 100 or source.path.suffix.lower() == ".csv"):
            raise UnreadableFile(f"{source.name}: holds no JSON events: `tollbook import` reads tables")
        for raws, lines in (_objects if _NOT_LINES.match(head) else _lines)(source, chain([head], chunks)):
            yield validate_many(raws, source.name, lines)
            line = lines[-1] if lines else line
    except UnreadableFile as error:
        yield [unread(source, line, error)]


def unread(source: TextFile, line: int, error: UnreadableFile) -> Reject:
    """The rest of a file that was read as far as a line."""
    reason = str(error).removeprefix(f"{source.name}: ")
    return Reject(source.name, f"{reason}; nothing {f'after line {line:,} ' if line else ''}was read", b"")


def _lines(source: TextFile, chunks: Iterable[bytes]) -> Iterator[Block]:
    first = 1
    for lines in source.blocks(chunks):
        numbers: Sequence[int] = range(first, first + len(lines))
        first += len(lines)
        if not all(map(bytes.strip, lines)):
            kept = [at for at, line in enumerate(lines) if line.strip() or len(line) > MAX_EVENT_BYTES]
            lines, numbers = [lines[at] for at in kept], [numbers[at] for at in kept]
        yield lines, numbers


def _objects(source: TextFile, chunks: Iterable[bytes]) -> Iterator[Block]:
    """Events are cut out by their braces, so the file is never held whole, and one bad event spoils no other."""
    text, line, open_arrays = b"", 1, 0
    for chunk in chain(chunks, [b"\n"]):
        text += chunk
        raws, lines, at = [], [], 0
        while gap := _BETWEEN.match(text, at):
            line, at = line + gap[0].count(b"\n"), gap.end()
            open_arrays += gap[0].count(b"[") - gap[0].count(b"]")
            if not (end := _end_of_value(text, at)):
                break
            raws.append(source.utf8(text[at:end]))
            lines.append(line)
            line, at = line + text.count(b"\n", at, end), end
        yield raws, lines
        text = text[at:]
        if len(text) > MAX_EVENT_BYTES:
            raise UnreadableFile(f"the event on line {line:,} is not closed within {MAX_EVENT_BYTES:,} bytes")
    if text:
        raise UnreadableFile(f"the event on line {line:,} has a brace or a quote that is not closed")
    if open_arrays > 0:
        raise UnreadableFile("the array is not closed, so the file may be cut short")


def _end_of_value(text: bytes, at: int) -> int | None:
    if not text.startswith(b"{", at):
        scalar = _SCALAR.match(text, at)
        return scalar.end() if scalar else None
    depth = 0
    while brace := _TO_BRACE.match(text, at):
        at, depth = brace.end(), depth + (1 if brace[1] == b"{" else -1)
        if not depth:
            return at
    return None
