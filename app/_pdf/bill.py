"""A bill as a PDF, in the order of a carrier access bill: the face page, then the detail of each amount on it."""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    KeepInFrame,
    NextPageTemplate,
    PageBreak,
    PageTemplate,
    Spacer,
)

from tollbook._pdf.drawing import (
    ACCENT,
    BOLD,
    GREY,
    INK,
    MARGIN,
    PAGE_HEIGHT,
    PAGE_SIZE,
    PLAIN,
    TINT,
    WIDTH,
    Cell,
    PageNumberingCanvas,
    TableCommand,
    dollars,
    draw_footer,
    draw_header,
    figure,
    frame,
    rule_below,
    table,
    text,
    using_fonts,
)
from tollbook.domain.billing.bill import Bill, BillIssued, Line
from tollbook.domain.calendar import DAY
from tollbook.domain.money import total
from tollbook.domain.tariff.pack import Tariff, TariffVersions
from tollbook.ledger.store import Ledger
from tollbook.projections.bills.bill_tables import issued_bill
from tollbook.projections.bills.sections import Section, sections

#: The height of the dashed line at which the payment slip is torn off.
_TEAR_LINE = 170
_COLUMN_WIDTHS = {"Line": 34, "Description": 206, "Clause": 76, "Quantity": 70, "Rate": 52, "Amount": 74}
_NUMBER_COLUMNS = ("Quantity", "Rate", "Amount")


def bill_pdf(
    ledger: Ledger, number: str, remit_to: str = "", mask: Callable[[BillIssued], BillIssued] | None = None
) -> bytes:
    """An issued bill as a PDF. The same bill and address give the same bytes.

    `remit_to` is the payee and address on the payment slip, with semicolons between its lines. The default is the
    carrier's name. `mask` hides what the reader may not see.
    """
    issued = issued_bill(ledger, number)
    if mask:
        issued = mask(issued)
    tariff = _tariff_of(ledger, issued)
    address = _address_lines(remit_to) or [tariff.carrier]
    bill_sections = [section for section in sections(issued) if section.groups]
    with using_fonts():
        face = KeepInFrame(0, 0, list(_face_page(issued, tariff, bill_sections)))
        content: list[Any] = [face, NextPageTemplate("detail")]
        if bill_sections:
            content.append(PageBreak())
        for section in bill_sections:
            content.extend(_section_detail(section))
        return _lay_out(issued.bill, tariff, address, content)


def _tariff_of(ledger: Ledger, issued: BillIssued) -> Tariff:
    """The tariff as the bill knew it, whatever has been published since."""
    versions = ledger.tariff(issued.bill.tariff)
    assert versions, "a bill's tariff is in the log"
    return TariffVersions(versions.published[: issued.tariff_version]).on(issued.bill.date)


def _address_lines(remit_to: str) -> list[str]:
    lines = remit_to.replace("\n", ";").split(";")
    return [line.strip() for line in lines if line.strip()]


def _lay_out(bill: Bill, tariff: Tariff, address: list[str], content: list[Flowable]) -> bytes:
    """Flow the content onto pages: the first above the payment slip, and the others under a header."""
    title = f"Bill {bill.number}"

    def decorate_face(canvas: Canvas, _: object) -> None:
        _draw_payment_slip(canvas, bill, address)
        draw_footer(canvas, title)

    def decorate_detail(canvas: Canvas, _: object) -> None:
        draw_header(canvas, f"{tariff.carrier} to {bill.name}", f"Bill date {bill.date}")
        draw_footer(canvas, title)

    face = PageTemplate("face", frame(_TEAR_LINE + 10, PAGE_HEIGHT - 48), decorate_face)
    detail = PageTemplate("detail", frame(50, PAGE_HEIGHT - 56), decorate_detail)
    pdf = io.BytesIO()
    metadata: dict[str, Any] = {"title": title, "author": tariff.carrier, "subject": bill.name, "creator": "Tollbook"}
    # `invariant` leaves out the time of making, so that the bytes repeat.
    document = BaseDocTemplate(
        pdf, pagesize=PAGE_SIZE, pageTemplates=[face, detail], invariant=1, initialFontName=PLAIN, **metadata
    )
    document.build(content, canvasmaker=PageNumberingCanvas)
    return pdf.getvalue()


def _face_page(issued: BillIssued, tariff: Tariff, bill_sections: Sequence[Section]) -> Iterator[Flowable]:
    yield _letterhead(tariff)
    yield Spacer(0, 16)
    yield _customer_and_dates(issued.bill)
    yield Spacer(0, 16)
    yield _amount_due_box(issued.bill)
    yield Spacer(0, 16)
    yield _balance_summary(issued.bill, bill_sections)
    yield Spacer(0, 14)
    yield _small_print(issued, tariff)


def _letterhead(tariff: Tariff) -> Flowable:
    carrier = [text(tariff.carrier, 19, BOLD, ACCENT), text(tariff.title, 10.5, color=GREY)]
    title = text("Bill", 19, BOLD, right=True)
    return table([[carrier, title]], [WIDTH - 80, 80], rule_below(0, ACCENT, 1.5), below=10)


def _customer_and_dates(bill: Bill) -> Flowable:
    customer = [text("Billed to", 9, color=GREY), text(bill.name, 13, BOLD)]
    if bill.address:
        customer += [*(text(line, 10) for line in bill.address), Spacer(0, 6)]
    customer.append(text(f"Account {bill.account}", 10))
    rows = _labelled_rows({"Bill number": bill.number, "Bill date": bill.date, "Pay by": bill.due_date})
    return table([[customer, table(rows, [66, 150], above=0)]], [WIDTH - 216, 216])


def _labelled_rows(values: Mapping[str, object]) -> list[list[Flowable]]:
    return [[text(label, 10, color=GREY), text(str(value), 10, right=True)] for label, value in values.items()]


def _amount_due_box(bill: Bill) -> Flowable:
    label = "Credit balance: do not pay" if bill.amount_due < 0 else f"Amount due by {bill.due_date}"
    row = [text(label, 13, BOLD), text(dollars(abs(bill.amount_due)), 22, BOLD, ACCENT, right=True)]
    box = [("BACKGROUND", (0, 0), (-1, -1), TINT), ("VALIGN", (0, 0), (-1, -1), "MIDDLE")]
    return table([row], [WIDTH / 2] * 2, *box, side=14, above=10, below=14)


def _balance_summary(bill: Bill, bill_sections: Sequence[Section]) -> Flowable:
    """The steps from the previous balance to the amount due, with one row for each section of charges."""

    def row(label: str, amount: Decimal, font: str = PLAIN) -> list[Flowable]:
        return [text(label, 10.5, font), text(figure(amount), 10.5, font, right=True)]

    rows = [
        row("Previous balance", bill.previous_balance),
        row("Payments, less refunds", -bill.payments),
        row("Balance brought forward", bill.previous_balance - bill.payments, BOLD),
        *(row(section.title, section.total) for section in bill_sections if section.charged),
        row("Total of this bill's charges and credits", bill.total, BOLD),
        row("Amount due", bill.amount_due, BOLD),
    ]
    rules_above_totals = [rule_below(1), rule_below(-3), rule_below(-2, INK)]
    gap_before_charges = ("BOTTOMPADDING", (0, 2), (-1, 2), 12)
    return table(rows, [WIDTH - 130, 130], *rules_above_totals, gap_before_charges, above=3, below=5)


def _small_print(issued: BillIssued, tariff: Tariff) -> Flowable:
    terms = tariff.payment
    late_fee = ""
    if terms.late_fee:
        late_fee = f"An amount unpaid after {issued.bill.due_date} may bear a late fee ({terms.late_fee.clause}). "
    return text(
        f"Amounts are in US dollars. {late_fee}To dispute a charge ({terms.dispute_clause}), quote this bill's number "
        f"and the line. Clauses are those of tariff {issued.bill.tariff}, version {issued.tariff_version}.",
        9,
        color=GREY,
    )


def _draw_payment_slip(canvas: Canvas, bill: Bill, address: list[str]) -> None:
    canvas.saveState()
    canvas.setStrokeColor(GREY)
    canvas.setDash(3, 3)
    canvas.line(MARGIN, _TEAR_LINE, MARGIN + WIDTH, _TEAR_LINE)
    canvas.restoreState()

    payee, *street_lines = address
    remit_to = [text("Remit to", 9, color=GREY), text(payee, 11, BOLD), *(text(line, 10) for line in street_lines)]
    payment = {
        "Account": bill.account,
        "Bill number": bill.number,
        "Pay by": bill.due_date,
        "Amount due": dollars(max(bill.amount_due, Decimal("0.00"))),
        "Amount enclosed": "$ ______________",
    }
    slip = table([[remit_to, table(_labelled_rows(payment), [86, 150], above=0, below=5)]], [WIDTH - 236, 236])
    bottom, top = 42, _TEAR_LINE - 10
    frame(bottom, top).addFromList([KeepInFrame(WIDTH, top - bottom, [slip])], canvas)


def _section_detail(section: Section) -> Iterator[Flowable]:
    """A section's title, a table for each of its groups of lines, and its total."""
    yield CondPageBreak(130)
    yield text(section.title, 13, BOLD, ACCENT)
    yield Spacer(0, 6)
    for heading, lines in section.groups.items():
        yield CondPageBreak(80)
        yield _group_table(heading, lines)
        yield Spacer(0, 6)
    row = [text(f"Total {section.title.lower()}", 10, BOLD), text(figure(section.total), 10, BOLD, right=True)]
    yield table([row], [WIDTH - 130, 130], ("LINEABOVE", (0, 0), (-1, 0), 0.6, INK), side=3)
    yield Spacer(0, 20)


def _group_table(heading: str, lines: list[Line]) -> Flowable:
    """One group's lines. A group that has a heading also has a subtotal, and repeats the heading on every page."""
    widths = list(_COLUMN_WIDTHS.values())
    column_names: list[Cell] = [text(name, 8, color=GREY, right=name in _NUMBER_COLUMNS) for name in _COLUMN_WIDTHS]
    line_rows = [_line_row(line) for line in lines]
    if not heading:
        return table([column_names, *line_rows], widths, rule_below(0), side=3, repeated_rows=1)
    subtotal = total(line.amount for line in lines)
    heading_row: list[Cell] = [text(heading, 9.5, BOLD)]
    subtotal_row: list[Cell] = ["", text("Subtotal", 9, BOLD), "", "", "", text(figure(subtotal), 9, BOLD, right=True)]
    style: list[TableCommand] = [
        rule_below(1),
        ("SPAN", (0, 0), (-1, 0)),
        ("BACKGROUND", (0, 0), (-1, 0), TINT),
        rule_below(-2),
        ("NOSPLIT", (0, -2), (-1, -1)),  # The subtotal is never alone on a page.
    ]
    return table([heading_row, column_names, *line_rows, subtotal_row], widths, *style, side=3, repeated_rows=2)


def _line_row(line: Line) -> list[Cell]:
    ordinal = line.id.rpartition(".")[2]
    rate = "" if line.rate is None else f"{line.rate:,f}"
    return [
        text(ordinal, 9, color=GREY),
        _description(line),
        text(line.clause, 8.5, color=GREY),
        text(line.quantity or "", 9, right=True),
        text(rate, 9, right=True),
        text(figure(line.amount), 9, right=True),
    ]


def _description(line: Line) -> list[Flowable]:
    """A line's description and, beneath it, its days and the line that it corrects."""
    details = []
    if line.period_start and line.period_end:
        details.append(f"{line.period_start} to {line.period_end - DAY}")
    if line.adjusts:
        details.append(f"adjusts line {line.adjusts}")
    paragraphs = [text(line.description, 9)]
    if details:
        paragraphs.append(text(" · ".join(details), 8, color=GREY))
    return paragraphs
