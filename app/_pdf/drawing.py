"""What any printed document is made of: the fonts, colours and page, and text and tables in the house style."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cache
from threading import Lock
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.colors import Color, HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, Frame, KeepInFrame, Paragraph, Table

from tollbook._pdf import FONTS

INK = HexColor("#16202c")
GREY = HexColor("#566272")
TINT = HexColor("#f0f3f7")
ACCENT = HexColor("#17508f")
_RULE_COLOR = HexColor("#cfd6de")
PLAIN = "SourceSans3-Regular"
BOLD = "SourceSans3-Semibold"

# Lengths are in points, and heights are measured up from the foot of the page.
PAGE_SIZE = LETTER
PAGE_HEIGHT = LETTER[1]
MARGIN = 50
WIDTH = LETTER[0] - 2 * MARGIN
_HEADER_HEIGHT = PAGE_HEIGHT - 42
_FOOTER_HEIGHT = 30
_LONG_TEXT_LENGTH = 200

#: One of ReportLab's table commands: its name, the first and last cell as (column, row), and then its values.
TableCommand = tuple[Any, ...]
#: What a table's cell holds.
Cell = Flowable | list[Flowable] | str

_font_lock = Lock()


@contextmanager
def using_fonts() -> Iterator[None]:
    """Hold the fonts while one document is made. ReportLab keeps a font's subsets in the shared font object."""
    with _font_lock:
        _register_fonts()
        yield


def frame(bottom: float, top: float) -> Frame:
    """The area between the side margins and two heights, with no padding."""
    return Frame(MARGIN, bottom, WIDTH, top - bottom, 0, 0, 0, 0)


def draw_header(canvas: Canvas, left: str, right: str) -> None:
    _use_margin_style(canvas)
    canvas.drawString(MARGIN, _HEADER_HEIGHT, _shorten(left, 75))
    canvas.drawRightString(MARGIN + WIDTH, _HEADER_HEIGHT, right)


def draw_footer(canvas: Canvas, title: str) -> None:
    """Draw a document's title, and leave a place for the page number that `PageNumberingCanvas` fills in."""
    _use_margin_style(canvas)
    canvas.drawString(MARGIN, _FOOTER_HEIGHT, _shorten(title, 80))
    canvas.doForm(f"page{canvas.getPageNumber()}")


class PageNumberingCanvas(Canvas):
    """A canvas that fills in each footer's "Page 1 of 3" at the end, when the count is known."""

    def save(self) -> None:
        page_count = self.getPageNumber() - 1
        for page in range(1, page_count + 1):
            self.beginForm(f"page{page}")
            _use_margin_style(self)
            self.drawRightString(MARGIN + WIDTH, _FOOTER_HEIGHT, f"Page {page} of {page_count}")
            self.endForm()
        super().save()


def table(
    rows: Iterable[Sequence[Cell]],
    widths: Sequence[float],
    *commands: TableCommand,
    side: int = 0,
    above: int = 2,
    below: int = 3,
    repeated_rows: int = 0,
) -> Table:
    """A table whose cells are padded by `side`, `above` and `below`. Its first `repeated_rows` head every page."""
    padding = {"LEFT": side, "RIGHT": side, "TOP": above, "BOTTOM": below}
    style: list[Any] = [(f"{edge}PADDING", (0, 0), (-1, -1), points) for edge, points in padding.items()]
    style += [("VALIGN", (0, 0), (-1, -1), "TOP"), ("FONTNAME", (0, 0), (-1, -1), PLAIN), *commands]
    return Table([list(row) for row in rows], list(widths), style=style, repeatRows=repeated_rows)


def rule_below(row: int, color: Color = _RULE_COLOR, width: float = 0.6) -> TableCommand:
    """The command for a line under a table's row. A negative row counts from the end."""
    return "LINEBELOW", (0, row), (-1, row), width, color


def text(content: str, size: float, font: str = PLAIN, color: Color = INK, *, right: bool = False) -> Flowable:
    """A paragraph. A very long one is set smaller, since a table's row must fit on a page."""
    content = _printable(content)
    paragraph = Paragraph(escape(content), _paragraph_style(size, font, color, right=right))
    if len(content) < _LONG_TEXT_LENGTH:
        return paragraph
    return KeepInFrame(0, 150, [paragraph])


def figure(amount: Decimal) -> str:
    """An amount with its thousands separated. Adding 0 takes the sign off a negative zero."""
    return f"{amount + 0:,}"


def dollars(amount: Decimal) -> str:
    return f"${amount:,}"


@cache
def _register_fonts() -> set[int]:
    """Register the fonts, once, and return the code points that they can print."""
    plain, bold = (TTFont(name, FONTS / f"{name}.ttf") for name in (PLAIN, BOLD))
    pdfmetrics.registerFont(plain)
    pdfmetrics.registerFont(bold)
    return set(plain.face.charToGlyph)


def _use_margin_style(canvas: Canvas) -> None:
    canvas.setFont(PLAIN, 8.5)
    canvas.setFillColor(GREY)


@cache
def _paragraph_style(size: float, font: str, color: Color, *, right: bool) -> ParagraphStyle:
    return ParagraphStyle(
        "", fontName=font, fontSize=size, leading=size * 1.25, textColor=color, alignment=TA_RIGHT if right else TA_LEFT
    )


def _printable(content: str) -> str:
    """A text in the characters that the font has: Latin, Greek and Cyrillic. Any other is spelt as its code."""
    code_points = _register_fonts()
    letters = unicodedata.normalize("NFC", content)
    return "".join(letter if ord(letter) in code_points else f"[U+{ord(letter):04X}]" for letter in letters)


def _shorten(content: str, length: int) -> str:
    content = _printable(content)
    return content if len(content) <= length else f"{content[: length - 1]}…"
