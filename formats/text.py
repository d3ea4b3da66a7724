"""The one place where a file's bytes become text: gzip, byte-order marks, UTF-16, code pages and line ends."""

import codecs
import gzip
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from io import BufferedReader
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

from tollbook.domain.errors import TollbookError

MAX_LINE_BYTES = 1_000_000
MAX_TEXT_BYTES = 20_000_000
#: Each stretch of a gzip file may unpack to no more than this. Real events come to a small part of it, while blank
#: lines and other filler come to more, and would keep a reader busy for hours with nothing to show.
GZIP_STRETCH_BYTES = 400_000
MAX_STRETCH_TEXT_BYTES = 100_000_000
MAX_STRETCH_RECORDS = 1_000_000
ZIP_SIGNATURE = b"PK\x03\x04"
_GZIP_SIGNATURE = b"\x1f\x8b"
_CHUNK_BYTES = 1 << 18
_GZIP_READ_BYTES = 1 << 14
#: UTF-32's marks come first, since one starts with UTF-16's.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
#: How files that are not text begin, and what to tell the user that they are.
_BINARY_SIGNATURES = {
    ZIP_SIGNATURE: "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file: save it as .xlsx or CSV",
    b"%PDF-": "a PDF",
    b"BZh91AY": "compressed with bzip2: use gzip",
    b"\xfd7zXZ": "compressed with xz: use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: use gzip",
    b"SQLite format 3": "an SQLite database",
}
#: Signs that bytes which are not valid UTF-8 are not Windows-1252 either.
_NOT_WINDOWS_1252 = re.compile(
    rb"""
      [\xc2-\xdf] [\x80-\xbf]       # a letter of two bytes in UTF-8
    | [\xe0-\xef] [\x80-\xbf]{2}    # a letter of three bytes in UTF-8
    | [\x80-\x9f\xa1-\xff]{4}       # more letters in a row outside ASCII than Western languages have
    """,
    re.VERBOSE,
)
#: Control characters, and the surrogates in which Python keeps bytes that it could not decode.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
#: The control characters that a terminal may act on: all but a tab and a line end.
_CONTROL_CODE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)")
T = TypeVar("T")


class UnreadableFile(TollbookError):
    """A file cannot be read, or cannot be read any further.

    The message starts with `place`, a file's name and perhaps a line. `cause` is the rest of it.
    """

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause = cause


class LineBlock(NamedTuple):
    """Some of a file's lines, or of its longer records, and the number of the line on which each starts."""

    lines: Sequence[bytes]
    numbers: Sequence[int]


class TableRow(NamedTuple):
    """A row that is not blank, with its cells trimmed. One with a `problem` could not be read, and must not be used."""

    line: int
    cells: list[str]
    problem: str = ""


#: Makes a row from a tuple of its three fields, in a third of the time that `TableRow(...)` takes.
row_from_fields: Callable[[tuple[int, list[str], str]], TableRow] = partial(tuple.__new__, TableRow)


class DamagedCell(str):
    """A cell that could not be read, in a row whose other cells could. `problem` says why.

    Its text starts with a control character, so that nothing takes it for a name, a number or a date.
    """

    problem: str

    def __new__(cls, text: str, problem: str) -> Self:
        cell = super().__new__(cls, "\N{SUBSTITUTE}" + printable(text))
        cell.problem = problem
        return cell


def in_lists(records: Iterator[T], size: int) -> Iterator[list[T]]:
    """Yield a file's lines or rows so many at a time. Where the file is at fault, those before the fault come first."""
    while True:
        block: list[T] = []
        try:
            block.extend(islice(records, size))
        except UnreadableFile:
            if block:
                yield block
            raise
        if not block:
            return
        yield block


def damage_in(cells: Iterable[str]) -> str:
    """Return the problem of the first damaged cell, or "" if there is none."""
    return next((cell.problem for cell in cells if isinstance(cell, DamagedCell)), "")


def printable(text: str) -> str:
    """Return text that any database and terminal can take: control characters and stray bytes are spelled out."""
    if text.isprintable():
        return text
    return _UNPRINTABLE.sub(lambda character: ascii(character[0])[1:-1], text)


def without_control_codes(text: str) -> str:
    """Return output that a terminal only shows. Tabs and line ends stay, and JSON keeps its meaning."""
    return _CONTROL_CODE.sub(lambda code: f"\\u{ord(code[0]):04x}", text)


class _CountingReader:
    """A file that counts the bytes read from it, as a pipe cannot. It gives few at a time, to keep the count close."""

    def __init__(self, file: BufferedReader) -> None:
        self._file = file
        self.bytes_read = 0

    def read(self, size: int) -> bytes:
        data = self._file.read(min(size, _GZIP_READ_BYTES))
        self.bytes_read += len(data)
        return data

    def seek(self, offset: int) -> int:
        return self._file.seek(offset)


@dataclass
class _GzipStretch:
    """What has come of a gzip file since its byte `start`: bytes of text, and lines or other records."""

    start: int = 0
    text_bytes: int = 0
    records: int = 0


class TextFile:
    """A text file in any common encoding, gzipped or not. It is read once, from the top, so it may be a pipe.

    `advance` is called with each number of bytes read from disk, for a progress bar.
    """

    def __init__(self, path: Path, encoding: str | None = None, advance: Callable[[int], None] | None = None) -> None:
        self.path = path
        self.name = printable(str(path))
        self.encoding = encoding
        #: True once text that is not UTF-8, and whose encoding nothing names, has been read as Windows-1252.
        self.assumed_code_page = False
        self._advance = advance or (lambda _: None)
        self._chunks_are_utf8 = False
        self._gzip_stretch: _GzipStretch | None = None
        self._peeked_chunks: Iterator[bytes] | None = None

    def peek(self) -> bytes:
        """Return the first of the `chunks`, which will still be among them."""
        chunks = self.chunks()
        head = next(chunks, b"")
        self._peeked_chunks = chain([head], chunks)
        return head

    def chunks(self) -> Iterator[bytes]:
        """Return the text in pieces of any length.

        They are UTF-8 if the encoding is marked or named. Otherwise they are as the file has them, so pass each line
        or record through `as_utf8`.
        """
        peeked_chunks, self._peeked_chunks = self._peeked_chunks, None
        return peeked_chunks or self._decoded_chunks()

    def _decoded_chunks(self) -> Iterator[bytes]:
        chunks = self._decompressed_chunks()
        head = next(chunks, b"")
        for signature, description in _BINARY_SIGNATURES.items():
            if head.startswith(signature):
                raise UnreadableFile(f"expected text, but this is {description}", self.name)
        encoding = _evident_encoding(head) or self.encoding
        self._chunks_are_utf8 = encoding is not None
        try:
            if encoding is None or codecs.lookup(encoding).name in ("utf-8", "utf-8-sig"):
                yield head.removeprefix(codecs.BOM_UTF8)
                yield from chunks
            else:
                b"a".decode(encoding, "ignore")  # Raises LookupError for a codec that is not for text, such as zip.
                for text in codecs.iterdecode(chain([head], chunks), encoding):
                    yield text.encode()
        except LookupError:
            raise UnreadableFile(f"unknown encoding {encoding!r}: try utf-8, utf-16 or windows-1252") from None
        except UnicodeError as error:
            reason = getattr(error, "reason", error)
            raise UnreadableFile(f"not valid {encoding}: {reason}", self.name) from None

    def as_utf8(self, raw: bytes) -> bytes:
        """Return a line or record in UTF-8, converted from Windows-1252 if that is what it seems to be.

        Other code pages, and damage in a UTF-8 file, are returned as they are, for the caller to refuse.
        """
        if self._chunks_are_utf8 or raw.isascii():
            return raw
        try:
            raw.decode()
        except UnicodeDecodeError:
            return self._from_windows_1252(raw)
        # Valid UTF-8 outside ASCII settles the encoding, unless earlier lines were in the code page.
        self._chunks_are_utf8 = not self.assumed_code_page
        return raw

    def _from_windows_1252(self, raw: bytes) -> bytes:
        if _NOT_WINDOWS_1252.search(raw):
            return raw
        try:
            text = raw.decode("cp1252")
        except UnicodeDecodeError:
            return raw
        self.assumed_code_page = True
        return text.encode()

    def lines(self) -> Iterator[bytes]:
        """Return the file's lines one at a time, as `line_blocks` gives them."""
        return chain.from_iterable(self.line_blocks(self.chunks()))

    def line_blocks(self, chunks: Iterable[bytes]) -> Iterator[list[bytes]]:
        """Split chunks into lines of UTF-8 without their line ends, and yield many at a time.

        A line over the limit is cut to one byte more than the limit, so that it is noticed but never held whole.
        """
        unfinished_line = b""
        ended_with_return = False
        for chunk in filter(None, chunks):
            if ended_with_return:
                chunk = chunk.removeprefix(b"\n")  # The second half of a CR LF that fell between two chunks.
            ended_with_return = chunk.endswith(b"\r")
            if not chunk:
                continue
            # `split` is the faster, but knows only one kind of line end.
            lines = chunk.splitlines() if b"\r" in chunk else chunk.removesuffix(b"\n").split(b"\n")
            is_ascii = chunk.isascii() and unfinished_line.isascii()
            lines[0] = (unfinished_line + lines[0])[: MAX_LINE_BYTES + 1]
            unfinished_line = b"" if chunk.endswith((b"\n", b"\r")) else lines.pop()
            self.count_records(len(lines))
            if is_ascii:
                yield lines
            else:
                # Where files were joined, a byte-order mark may start any line.
                yield [self.as_utf8(line.removeprefix(codecs.BOM_UTF8)) for line in lines]
        if unfinished_line:
            yield [self.as_utf8(unfinished_line)]

    def count_records(self, records: int) -> None:
        """Note that some lines, or other records, were cut from the text. Refuses a gzip file that gives too many."""
        if self._gzip_stretch:
            self._gzip_stretch.records += records
            if self._gzip_stretch.records > MAX_STRETCH_RECORDS:
                raise self._expands_too_far(f"{MAX_STRETCH_RECORDS:,} lines or events")

    def _decompressed_chunks(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            assert isinstance(file, BufferedReader)
            if file.peek(2).startswith(_GZIP_SIGNATURE):
                yield from self._unpacked_chunks(_CountingReader(file))
                return
            for chunk in iter(partial(file.read, _CHUNK_BYTES), b""):
                self._advance(len(chunk))
                yield chunk

    def _unpacked_chunks(self, packed: _CountingReader) -> Iterator[bytes]:
        stream = gzip.GzipFile(fileobj=packed, mode="rb")
        self._gzip_stretch = _GzipStretch()
        bytes_reported = 0
        try:
            for chunk in iter(partial(stream.read, _CHUNK_BYTES), b""):
                self._advance(packed.bytes_read - bytes_reported)
                bytes_reported = packed.bytes_read
                if packed.bytes_read - self._gzip_stretch.start > GZIP_STRETCH_BYTES:
                    self._gzip_stretch = _GzipStretch(packed.bytes_read)
                self._gzip_stretch.text_bytes += len(chunk)
                if self._gzip_stretch.text_bytes > MAX_STRETCH_TEXT_BYTES:
                    raise self._expands_too_far(f"{MAX_STRETCH_TEXT_BYTES:,} bytes")
                yield chunk
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise UnreadableFile(f"the gzip data is cut short or damaged ({error})", self.name) from None

    def _expands_too_far(self, limit: str) -> UnreadableFile:
        cause = f"over the limit of {limit} from {GZIP_STRETCH_BYTES:,} bytes of gzip: if it is sound, unpack it first"
        return UnreadableFile(cause, self.name)


def check_encoding(name: str) -> None:
    """Raise `ValueError` unless a name is that of an encoding of text."""
    try:
        b"a".decode(name, "ignore")  # Raises LookupError for a codec that is not for text too, such as zip.
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {name!r}: try utf-8, utf-16 or windows-1252") from None


def _evident_encoding(head: bytes) -> str | None:
    """Return the encoding that a file's first bytes show, if they show one.

    A byte-order mark does, and so does UTF-16 by the zero bytes beside its first letters.
    """
    for mark, encoding in _ENCODING_BY_MARK.items():
        if head.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){2}", head):
        return "utf-16-le"
    if re.match(rb"(\0[^\0]){2}", head):
        return "utf-16-be"
    return None


def read_text(path: Path) -> str:
    """Return the whole text of a small file, such as a YAML document."""
    source = TextFile(path)
    lines = []
    size = 0
    for number, line in enumerate(source.lines(), 1):
        size += len(line) + 1
        if size > MAX_TEXT_BYTES:
            raise UnreadableFile(f"over the limit of {MAX_TEXT_BYTES:,} bytes", source.name)
        if len(line) > MAX_LINE_BYTES:
            raise UnreadableFile(f"the line is over the limit of {MAX_LINE_BYTES:,} bytes", f"{source.name}:{number}")
        try:
            lines.append(line.decode() + "\n")
        except UnicodeDecodeError:
            raise UnreadableFile("not valid UTF-8", f"{source.name}:{number}") from None
    return "".join(lines)
