"""The one place where a file's bytes become text: gzip, byte-order marks, UTF-16, code pages and line ends."""

import codecs
import gzip
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from io import BufferedIOBase, BufferedReader
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from tollbook.domain.errors import TollbookError

MAX_LINE_BYTES = 1_000_000
MAX_TEXT_BYTES = 20_000_000
_CHUNK_BYTES = 1 << 18
#: UTF-32's marks come first, since one starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file: save it as .xlsx or CSV",
    b"%PDF-": "a PDF",
    b"BZh91AY": "compressed with bzip2: use gzip",
    b"\xfd7zXZ": "compressed with xz: use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: use gzip",
    b"SQLite format 3": "an SQLite database",
}
#: A letter in UTF-8, or more letters in a row outside ASCII than Western languages have.
_NOT_WESTERN = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\x80-\x9f\xa1-\xff]{4}")


class UnreadableFile(TollbookError):
    """A file cannot be read, from the place that the message names."""


class TableRow(NamedTuple):
    """A row that is not blank, with its cells trimmed. One with a `problem` could not be read, and must not be used."""

    line: int
    cells: list[str]
    problem: str = ""


def printable(text: str) -> str:
    """Text that any database and terminal can take: control characters and stray bytes are spelled out."""
    if text.isprintable():
        return text
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", lambda found: ascii(found[0])[1:-1], text)


class TextFile:
    """A file that is read once, from the top, so it may be a pipe. `advance` is told of the bytes read from disk."""

    def __init__(self, path: Path, encoding: str | None = None, advance: Callable[[int], None] | None = None) -> None:
        self.path, self.name, self.encoding = path, printable(str(path)), encoding
        #: True once text that is not UTF-8, and whose encoding nothing names, has been read as Windows-1252.
        self.assumed_code_page = False
        self._advance = advance or (lambda _: None)
        self._is_utf8 = False

    def chunks(self) -> Iterator[bytes]:
        """The text in pieces of any length. Pass each line or record of it through `utf8`."""
        stored = self._stored()
        head = next(stored, b"")
        for start, kind in _NOT_TEXT.items():
            if head.startswith(start):
                raise UnreadableFile(f"{self.name}: expected text, but this is {kind}")
        encoding = _marked(head) or self.encoding
        self._is_utf8 = encoding is not None
        try:
            if encoding is None or codecs.lookup(encoding).name in ("utf-8", "utf-8-sig"):
                yield from chain([head.removeprefix(codecs.BOM_UTF8)], stored)
            else:
                b"a".decode(encoding, "ignore")  # Refuses the codecs that are not for text.
                yield from (text.encode() for text in codecs.iterdecode(chain([head], stored), encoding))
        except LookupError:
            raise UnreadableFile(f"unknown encoding {encoding!r}: try utf-8, utf-16 or windows-1252") from None
        except UnicodeError as error:
            raise UnreadableFile(f"{self.name}: not valid {encoding}: {getattr(error, 'reason', error)}") from None

    def utf8(self, raw: bytes) -> bytes:
        """Windows-1252 as UTF-8. Other code pages, and damage in a UTF-8 file, stay for the reader to refuse."""
        if self._is_utf8 or raw.isascii():
            return raw
        try:
            raw.decode()
        except UnicodeDecodeError:
            if not _NOT_WESTERN.search(raw):
                try:
                    raw, self.assumed_code_page = raw.decode("cp1252").encode(), True
                except UnicodeDecodeError:
                    return raw
        else:
            self._is_utf8 = not self.assumed_code_page
        return raw

    def blocks(self, chunks: Iterable[bytes]) -> Iterator[list[bytes]]:
        """Lines of UTF-8 without their ends, many at a time. One over the limit is cut to a byte more than it."""
        rest, after_return = b"", False
        for chunk in filter(None, chunks):
            if after_return:
                chunk = chunk.removeprefix(b"\n")
            after_return = chunk.endswith(b"\r")
            if not chunk:
                continue
            lines = chunk.splitlines() if b"\r" in chunk else chunk.removesuffix(b"\n").split(b"\n")
            plain = chunk.isascii() and rest.isascii()
            lines[0] = (rest + lines[0])[: MAX_LINE_BYTES + 1]
            rest = b"" if chunk.endswith((b"\n", b"\r")) else lines.pop()
            yield lines if plain else [self.utf8(line.removeprefix(codecs.BOM_UTF8)) for line in lines]
        if rest:
            yield [self.utf8(rest)]

    def _stored(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            assert isinstance(file, BufferedReader)
            stream: BufferedIOBase = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
            done = 0
            try:
                for chunk in iter(partial(stream.read, _CHUNK_BYTES), b""):
                    position = file.tell() if file.seekable() else done + len(chunk)
                    self._advance(position - done)
                    done = position
                    yield chunk
            except (EOFError, gzip.BadGzipFile, zlib.error) as error:
                raise UnreadableFile(f"{self.name}: the gzip data is cut short or damaged ({error})") from None


def _marked(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or that UTF-16 shows by the zero bytes beside its first letters."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){2}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){2}", head) else None


def read_text(path: Path) -> str:
    """The whole of a small file, such as a pack's YAML."""
    source, lines, size = TextFile(path), [], 0
    for number, line in enumerate(chain.from_iterable(source.blocks(source.chunks())), 1):
        size += len(line) + 1
        if size > MAX_TEXT_BYTES:
            raise UnreadableFile(f"{source.name}: over the limit of {MAX_TEXT_BYTES:,} bytes")
        if len(line) > MAX_LINE_BYTES:
            raise UnreadableFile(f"{source.name}:{number}: the line is over the limit of {MAX_LINE_BYTES:,} bytes")
        try:
            lines.append(line.decode() + "\n")
        except UnicodeDecodeError:
            raise UnreadableFile(f"{source.name}:{number}: not valid UTF-8") from None
    return "".join(lines)
