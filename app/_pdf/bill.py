"""A bill as a PDF, in the order of a carrier access bill: the face page, then the detail of each amount on it."""

import io
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache
from threading import Lock
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    KeepInFrame,
    NextPageTemplate,
    PageBreak,
    PageTemplate,
    Paragraph,
    Spacer,
    Table,
)

from tollbook._pdf import FONTS
from tollbook.domain.billing.bill import Bill, Line
from tollbook.domain.calendar import DAY
from tollbook.domain.money import total
from tollbook.domain.tariff.pack import Tariff, TariffVersions
from tollbook.ledger.store import Ledger
from tollbook.projections.bills.bill_tables import issued_bill
from tollbook.projections.bills.sections import Section, sections

_INK, _GREY, _RULE, _TINT, _ACCENT = map(HexColor, ("#16202c", "#566272", "#cfd6de", "#f0f3f7", "#17508f"))
_PLAIN, _BOLD = "SourceSans3-Regular", "SourceSans3-Semibold"
_MARGIN, _WIDTH, _SLIP = 50, LETTER[0] - 100, 170
_COLUMNS = {"Line": 34, "Description": 206, "Clause": 76, "Quantity": 70, "Rate": 52, "Amount": 74}
#: The library keeps a font's subsets in the shared font object.
_one_at_a_time = Lock()


def bill_pdf(ledger: Ledger, number: str, remit_to: str = "") -> bytes:
    """The same bill and address give the same bytes. The lines of `remit_to` are separated by semicolons."""
    issued = issued_bill(ledger, number)
    bill, versions = issued.bill, ledger.tariff(issued.bill.tariff)
    assert versions, "a bill's tariff is in the log"
    tariff = TariffVersions(versions.published[: issued.tariff_version]).on(bill.date)
    address = [part.strip() for part in remit_to.replace("\n", ";").split(";") if part.strip()] or [tariff.carrier]
    parts = sections(issued)
    with _one_at_a_time:
        _register_fonts()
        face = KeepInFrame(0, 0, list(_face(bill, tariff, issued.tariff_version, parts)))
        story = [face, NextPageTemplate("detail")]
        detail = [flowable for part in parts if part.groups for flowable in _detail(part)]
        return _build(bill, tariff, address, [*story, PageBreak(), *detail] if detail else story)


@cache
def _register_fonts() -> set[int]:
    """The characters that they have."""
    fonts = [TTFont(name, FONTS / f"{name}.ttf") for name in (_PLAIN, _BOLD)]
    for font in fonts:
        pdfmetrics.registerFont(font)
    return set(fonts[0].face.charToGlyph)


def _build(bill: Bill, tariff: Tariff, address: list[str], story: list[Any]) -> bytes:
    def face(canvas: Canvas, _: object) -> None:
        _slip(canvas, bill, address)
        footer(canvas)

    def detail(canvas: Canvas, _: object) -> None:
        canvas.setFont(_PLAIN, 8.5)
        canvas.setFillColor(_GREY)
        canvas.drawString(_MARGIN, LETTER[1] - 42, _cut(f"{tariff.carrier} to {bill.name}", 75))
        canvas.drawRightString(_MARGIN + _WIDTH, LETTER[1] - 42, f"Bill date {bill.date}")
        footer(canvas)

    def footer(canvas: Canvas) -> None:
        canvas.setFont(_PLAIN, 8.5)
        canvas.setFillColor(_GREY)
        canvas.drawString(_MARGIN, 30, _cut(f"Bill {bill.number}", 80))
        canvas.doForm(f"page{canvas.getPageNumber()}")

    class Counting(Canvas):
        """Fills in the page numbers at the end, when their count is known."""

        def save(self) -> None:
            pages = self.getPageNumber() - 1
            for page in range(1, pages + 1):
                self.beginForm(f"page{page}")
                self.setFont(_PLAIN, 8.5)
                self.setFillColor(_GREY)
                self.drawRightString(_MARGIN + _WIDTH, 30, f"Page {page} of {pages}")
                self.endForm()
            super().save()

    def frame(bottom: float, top: float) -> Frame:
        return Frame(_MARGIN, bottom, _WIDTH, LETTER[1] - top - bottom, 0, 0, 0, 0)

    out = io.BytesIO()
    pages = [PageTemplate("face", frame(_SLIP + 10, 48), face), PageTemplate("detail", frame(50, 56), detail)]
    about: dict[str, Any] = {"title": f"Bill {bill.number}", "author": tariff.carrier, "subject": bill.name}
    document = BaseDocTemplate(
        out, pagesize=LETTER, pageTemplates=pages, invariant=1, creator="Tollbook", initialFontName=_PLAIN, **about
    )
    document.build(story, canvasmaker=Counting)
    return out.getvalue()


def _face(bill: Bill, tariff: Tariff, version: int, parts: Sequence[Section]) -> Iterator[Flowable]:
    issuer = [_text(tariff.carrier, 19, _BOLD, _ACCENT), _text(tariff.title, 10.5, color=_GREY)]
    yield _table([[issuer, _text("Bill", 19, _BOLD, right=True)]], [_WIDTH - 80, 80], _rule(0, _ACCENT, 1.5), below=10)
    yield Spacer(0, 16)
    customer = [_text("Billed to", 9, color=_GREY), _text(bill.name, 13, _BOLD), _text(f"Account {bill.account}", 10)]
    facts = [
        [_text(name, 10, color=_GREY), _text(str(value), 10, right=True)]
        for name, value in {"Bill number": bill.number, "Bill date": bill.date, "Pay by": bill.due_date}.items()
    ]
    yield _table([[customer, _table(facts, [66, 150], above=0)]], [_WIDTH - 216, 216])
    yield Spacer(0, 16)
    label = "Credit balance: do not pay" if bill.amount_due < 0 else f"Amount due by {bill.due_date}"
    due = [[_text(label, 13, _BOLD), _text(_dollars(abs(bill.amount_due)), 22, _BOLD, _ACCENT, right=True)]]
    box = [("BACKGROUND", (0, 0), (-1, -1), _TINT), ("VALIGN", (0, 0), (-1, -1), "MIDDLE")]
    yield _table(due, [_WIDTH / 2] * 2, *box, side=14, above=10, below=14)
    yield Spacer(0, 16)
    rows = [
        ("Previous balance", bill.previous_balance, _PLAIN),
        ("Payments, less refunds", -bill.payments, _PLAIN),
        ("Balance brought forward", bill.previous_balance - bill.payments, _BOLD),
        *((part.title, part.total, _PLAIN) for part in parts if part.charged and part.groups),
        ("Total of this bill's charges and credits", bill.total, _BOLD),
        ("Amount due", bill.amount_due, _BOLD),
    ]
    cells = [[_text(name, 10.5, font), _text(_figure(amount), 10.5, font, right=True)] for name, amount, font in rows]
    rules = [_rule(1), _rule(-3), _rule(-2, _INK), ("BOTTOMPADDING", (0, 2), (-1, 2), 12)]
    yield _table(cells, [_WIDTH - 130, 130], *rules, above=3, below=5)
    yield Spacer(0, 14)
    terms = tariff.payment
    yield _text(
        f"Amounts are in US dollars. An amount unpaid after {bill.due_date} may bear a late fee "
        f"({terms.late_fee_clause}). To dispute a charge ({terms.dispute_clause}), quote this bill's number and the "
        f"line. Clauses are those of tariff {bill.tariff}, version {version}.",
        9,
        color=_GREY,
    )


def _slip(canvas: Canvas, bill: Bill, address: list[str]) -> None:
    canvas.saveState()
    canvas.setStrokeColor(_GREY)
    canvas.setDash(3, 3)
    canvas.line(_MARGIN, _SLIP, _MARGIN + _WIDTH, _SLIP)
    canvas.restoreState()
    payee = [_text("Remit to", 9, color=_GREY), _text(address[0], 11, _BOLD), *(_text(x, 10) for x in address[1:])]
    facts = {
        "Account": bill.account,
        "Bill number": bill.number,
        "Pay by": str(bill.due_date),
        "Amount due": _dollars(max(bill.amount_due, Decimal("0.00"))),
        "Amount enclosed": "$ ______________",
    }
    rows = [[_text(name, 10, color=_GREY), _text(value, 10, right=True)] for name, value in facts.items()]
    slip = _table([[payee, _table(rows, [86, 150], above=0, below=5)]], [_WIDTH - 236, 236])
    Frame(_MARGIN, 42, _WIDTH, _SLIP - 52, 0, 0, 0, 0).addFromList([KeepInFrame(_WIDTH, _SLIP - 52, [slip])], canvas)


def _detail(part: Section) -> Iterator[Flowable]:
    """One table for each group, whose heading is repeated on every page that it runs over."""
    yield CondPageBreak(130)
    yield _text(part.title, 13, _BOLD, _ACCENT)
    yield Spacer(0, 6)
    names = [_text(name, 8, color=_GREY, right=at > 2) for at, name in enumerate(_COLUMNS)]
    for heading, lines in part.groups.items():
        head: list[list[Any]] = [[_text(heading, 9.5, _BOLD)], names] if heading else [names]
        rows = [*head, *map(_row, lines)]
        style: list[Any] = [_rule(len(head) - 1)]
        if heading:
            subtotal = _text(_figure(total(line.amount for line in lines)), 9, _BOLD, right=True)
            rows.append(["", _text("Subtotal", 9, _BOLD), "", "", "", subtotal])
            style += [("SPAN", (0, 0), (-1, 0)), ("BACKGROUND", (0, 0), (-1, 0), _TINT), _rule(-2)]
            style += [("NOSPLIT", (0, -2), (-1, -1))]
        yield CondPageBreak(80)
        yield _table(rows, list(_COLUMNS.values()), *style, side=3, repeat=len(head))
        yield Spacer(0, 6)
    cells = [_text(f"Total {part.title.lower()}", 10, _BOLD), _text(_figure(part.total), 10, _BOLD, right=True)]
    yield _table([cells], [_WIDTH - 130, 130], ("LINEABOVE", (0, 0), (-1, 0), 0.6, _INK), side=3)
    yield Spacer(0, 20)


def _row(line: Line) -> list[Any]:
    days = f"{line.period_start} to {line.period_end - DAY}" if line.period_start and line.period_end else None
    detail = " · ".join(filter(None, [days, line.adjusts and f"adjusts line {line.adjusts}"]))
    return [
        _text(line.id.rpartition(".")[2], 9, color=_GREY),
        [_text(line.description, 9), *([_text(detail, 8, color=_GREY)] if detail else [])],
        _text(line.clause, 8.5, color=_GREY),
        _text(line.quantity or "", 9, right=True),
        _text("" if line.rate is None else f"{line.rate:,f}", 9, right=True),
        _text(_figure(line.amount), 9, right=True),
    ]


def _table(
    rows: Iterable[Any], widths: list[Any], *style: Any, side: int = 0, above: int = 2, below: int = 3, repeat: int = 0
) -> Table:
    padding = {"LEFT": side, "RIGHT": side, "TOP": above, "BOTTOM": below}
    common: list[Any] = [(f"{edge}PADDING", (0, 0), (-1, -1), points) for edge, points in padding.items()]
    common += [("VALIGN", (0, 0), (-1, -1), "TOP"), ("FONTNAME", (0, 0), (-1, -1), _PLAIN)]
    return Table(list(rows), widths, style=[*common, *style], repeatRows=repeat)


def _rule(row: int, color: Any = _RULE, width: float = 0.6) -> tuple[Any, ...]:
    return "LINEBELOW", (0, row), (-1, row), width, color


def _text(text: str, size: float, font: str = _PLAIN, color: Any = _INK, *, right: bool = False) -> Flowable:
    """Very long text is set smaller, since a table's row must fit on a page."""
    text = _printable(text)
    paragraph = Paragraph(escape(text), _style(size, font, color, right))
    return paragraph if len(text) < 200 else KeepInFrame(0, 150, [paragraph])


@cache
def _style(size: float, font: str, color: Any, right: bool) -> ParagraphStyle:
    return ParagraphStyle(
        "", fontName=font, fontSize=size, leading=size * 1.25, textColor=color, alignment=2 if right else 0
    )


def _printable(text: str) -> str:
    """The font has Latin, Greek and Cyrillic. Any other character is printed as its code, and never dropped."""
    known = _register_fonts()
    return "".join(c if ord(c) in known else f"[U+{ord(c):04X}]" for c in unicodedata.normalize("NFC", text))


def _cut(text: str, length: int) -> str:
    text = _printable(text)
    return text if len(text) <= length else f"{text[: length - 1]}…"


def _figure(amount: Decimal) -> str:
    return f"{amount + 0:,}"


def _dollars(amount: Decimal) -> str:
    return f"${amount:,}"
