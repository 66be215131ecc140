"""The report as a PDF on A4, with contents and page numbers."""

import io
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import (
    CondPageBreak,
    Flowable,
    Image,
    KeepTogether,
    Paragraph,
    SimpleDocTemplate,
    Spacer,
    Table,
)

from faultflow.results import Chart, Sheet
from faultflow.results.chart import figure_of, rendered
from faultflow.views import painting
from faultflow.views.diagram import Diagram
from faultflow.views.painting import BOLD_FONT, FONT
from faultflow.views.reports.document import CutSetTable, Item, Report, first_rows, heading_of
from faultflow.views.tree_pages import TreePages

_MARGIN = 45
_WIDTH = A4[0] - 2 * _MARGIN - 12
_HEIGHT = A4[1] - 2 * _MARGIN - 70
_MOST_ROWS = 500
_MOST_CHARACTERS = 600
_CELL_SIZE = 7.5
_PADDING = 4
_BLUE = "#27496d"
_TEXT = ParagraphStyle(
    "text", fontName=FONT, fontSize=9, leading=12.5, spaceAfter=4, bulletFontName=FONT
)
_NOTE = ParagraphStyle("note", _TEXT, fontSize=8, textColor="#566173", spaceAfter=2)
_POINT = ParagraphStyle("point", _TEXT, leftIndent=12, spaceAfter=2)
_CELL = ParagraphStyle("cell", _TEXT, fontSize=_CELL_SIZE, leading=9.5, spaceAfter=0)
_TITLE = ParagraphStyle("title", _TEXT, fontName=BOLD_FONT, fontSize=19, leading=24)
_SECTION = ParagraphStyle(
    "section", _TITLE, fontSize=13, leading=17, spaceBefore=14, textColor=_BLUE
)
_CAPTION = ParagraphStyle("caption", _TEXT, fontName=BOLD_FONT, spaceBefore=8)


def pdf_of(document: Report) -> bytes:
    painting.register_fonts()
    content = io.BytesIO()
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN)
    paper = SimpleDocTemplate(content, pagesize=A4, title=document.title, **margins)

    def footer(canvas: Any, _: Any) -> None:
        canvas.setFont(FONT, 7.5)
        canvas.drawString(_MARGIN + 6, 26, f"{document.title[:40]} · {document.byline}"[:105])
        canvas.drawRightString(A4[0] - _MARGIN - 6, 26, f"Page {canvas.getPageNumber()}")

    paper.build(list(_story(document)), onFirstPage=footer, onLaterPages=footer)
    return content.getvalue()


def _paragraph(text: str, style: Any = _TEXT, bullet: str | None = None) -> Any:
    """ReportLab reads markup, so a user's text is escaped."""
    return Paragraph(escape(text), style, bulletText=bullet)


def _story(document: Report) -> Iterator[Any]:
    yield _paragraph(document.title, _TITLE)
    yield _paragraph(document.byline, _NOTE)
    yield _paragraph(document.description)
    yield _paragraph("Summary", _SECTION)
    for sheet in document.answer:
        yield from _table(sheet)
    for title, points in (
        ("Warnings", document.warnings or ["None."]),
        ("Assumptions", document.assumptions),
    ):
        yield _paragraph(title, _CAPTION)
        yield from (_paragraph(point, _POINT, "•") for point in points)
    titles = [f"{at}. {section.title}" for at, section in enumerate(document.sections, 1)]
    yield KeepTogether(
        [_paragraph("Contents", _SECTION), *(_Entry(title, at) for at, title in enumerate(titles))]
    )
    for at, section in enumerate(document.sections):
        flowables = [flowable for item in section.items for flowable in _flowables(item)]
        # A heading stays with the start of what it heads.
        first = next((one.height for one in flowables[:3] if isinstance(one, _Figure)), 230)
        yield CondPageBreak(min(first + 90, _HEIGHT + 50))
        yield _paragraph(titles[at], _SECTION)
        yield _Anchor(titles[at], at)
        yield from flowables


def _flowables(item: Item) -> Iterator[Any]:
    if isinstance(item, CutSetTable | Sheet):
        yield from _table(item.sheet if isinstance(item, CutSetTable) else item)
    elif isinstance(item, Chart):
        figure = figure_of([item])
        figure.set_size_inches(8, 3.5)
        yield Image(io.BytesIO(rendered(figure, "png", dpi=170)), _WIDTH, _WIDTH * 3.5 / 8)
    elif isinstance(item, TreePages):
        yield from (
            _Figure(painting.picture_of(page.to_svg()), page.title) for page in item.diagram().pages
        )
    elif isinstance(item, Diagram):
        yield _Figure(painting.picture_of(item.to_svg()), "")
    else:
        yield _paragraph(item)


def _table(whole: Sheet) -> Iterator[Any]:
    sheet = first_rows(whole, _MOST_ROWS)
    header = [*map(heading_of, sheet.header)]
    rows = [[_cut(cell) for cell in row] for row in sheet.shown_rows(None)]
    is_text = sheet.text_columns()
    widths = _widths(header, rows, is_text)

    def cell(text: str, at: int) -> Any:
        fits = stringWidth(text, FONT, _CELL_SIZE) <= widths[at] - 2 * _PADDING
        return text if fits else _paragraph(text, _CELL)

    style = [
        ("FONT", (0, 0), (-1, -1), FONT, _CELL_SIZE, 9.5),
        ("BACKGROUND", (0, 0), (-1, 0), "#e3e9f1"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.3, "#c8d0da"),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        *((f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")),
        *(("ALIGN", (at, 0), (at, -1), "RIGHT") for at in range(len(header)) if not is_text[at]),
    ]
    yield CondPageBreak(min(50 + 16 * len(rows), 130))
    if sheet.title:
        yield _paragraph(sheet.title, _CAPTION)
    cells = [[cell(text, at) for at, text in enumerate(row)] for row in (header, *rows)]
    yield Table(cells, widths, style=style, repeatRows=1, hAlign="LEFT")
    yield Spacer(0, 4)
    yield from (_paragraph(note, _NOTE) for note in sheet.notes)


def _cut(text: str) -> str:
    return (
        text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}… (see the workbook)"
    )


def _widths(header: list[str], rows: list[list[str]], is_text: list[bool]) -> list[float]:
    """Numbers never break. The widest texts share what is left."""
    widths = []
    for at, heading in enumerate(header):
        texts = [*(row[at] for row in rows), *([heading] if len(header) < 7 else heading.split())]
        widths.append(max(stringWidth(text, FONT, _CELL_SIZE) for text in texts) + 2 * _PADDING + 1)
    flexible = sorted((at for at in range(len(header)) if is_text[at]), key=widths.__getitem__)
    room = _WIDTH - sum(width for width, text in zip(widths, is_text) if not text)
    for done, at in enumerate(flexible):
        widths[at] = min(widths[at], max(room / (len(flexible) - done), 30))
        room -= widths[at]
    return widths


class _Figure(Flowable):
    def __init__(self, picture: painting.Picture, caption: str) -> None:
        super().__init__()
        self._picture = picture
        self._caption = caption
        self._scale = min(0.65, _WIDTH / picture.width, (_HEIGHT - 20) / picture.height)
        self.width = _WIDTH
        self.height = self._scale * picture.height + 20

    def draw(self) -> None:
        self.canv.setFont(BOLD_FONT, 8)
        self.canv.drawString(0, self.height - 14, self._caption[:90])
        self.canv.translate((_WIDTH - self._scale * self._picture.width) / 2, 0)
        painting.paint(self.canv, self._picture, self._scale)


class _Entry(Flowable):
    """A line of the contents. Its page number is a form, which the section fills in later."""

    def __init__(self, title: str, number: int) -> None:
        super().__init__()
        self._title = title
        self._key = f"section{number}"
        self.width, self.height = _WIDTH, 13

    def draw(self) -> None:
        self.canv.setFont(FONT, 9)
        self.canv.drawString(0, 3, self._title)
        self.canv.linkRect("", self._key, (0, 0, 300, self.height), relative=1, thickness=0)
        self.canv.translate(250, 3)
        self.canv.doForm(self._key)


class _Anchor(_Entry):
    def wrap(self, *room: float) -> tuple[float, float]:
        return 0, 0

    def draw(self) -> None:
        canvas = self.canv
        page = canvas.getPageNumber()
        canvas.bookmarkPage(self._key)
        canvas.addOutlineEntry(self._title, self._key)
        canvas.beginForm(self._key, 0, -3, 50, 12)
        canvas.setFont(FONT, 9)
        canvas.drawRightString(40, 0, str(page))
        canvas.endForm()
