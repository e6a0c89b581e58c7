"""A document as an A4 PDF."""

import io
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from flows.report.blocks import Banner, Block, Bullets, Document, Heading, Paragraph, Picture, Table
from flows.report.drawing import ALERT, INK, MUTED
from grids.gis.style import xml_text

NAVY, FONT, BOLD = "#16365c", "DejaVuSans", "DejaVuSans-Bold"
MARGIN = 15 * mm
WIDTH = A4[0] - 2 * MARGIN - 12
LONGEST_CELL = 60


@cache
def _register_fonts() -> None:
    """Matplotlib's, which cover Spanish and need nothing beyond pip."""
    for name in (FONT, BOLD):
        pdfmetrics.registerFont(TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")))
    pdfmetrics.registerFontFamily(FONT, normal=FONT, bold=BOLD)


def _text(text: str, size: float, lead: str = "", bullet: str | None = None, **style: Any) -> Any:
    markup = (f"<b>{escape(lead)}</b> " if lead else "") + escape(xml_text(text))
    settings = {
        "fontName": FONT,
        "fontSize": size,
        "leading": size * 1.3,
        "textColor": INK,
        "bulletFontName": FONT,
    }
    return platypus.Paragraph(markup, ParagraphStyle("text", **settings | style), bulletText=bullet)


def _table(table: Table) -> Any:
    def cell(text: str, column: int, **style: Any) -> Any:
        short = text if len(text) <= LONGEST_CELL else text[: LONGEST_CELL - 1] + "…"
        return _text(short, 7, alignment=int(column >= table.text_columns), **style)

    rows = [[cell(title, c, fontName=BOLD, textColor=NAVY) for c, title in enumerate(table.header)]]
    rows += [[cell(one.text, c, textColor=one.ink or INK) for c, one in enumerate(row)] for row in table.rows]
    everywhere = (0, 0), (-1, -1)
    style: list[tuple[Any, ...]] = [
        ("LINEBELOW", *everywhere, 0.25, "#c8c8c8"),
        ("LINEBELOW", (0, 0), (-1, 0), 0.8, NAVY),
        ("VALIGN", *everywhere, "MIDDLE"),
        *((f"{side}PADDING", *everywhere, 1.4) for side in ("TOP", "BOTTOM", "LEFT", "RIGHT")),
    ]
    for r, row in enumerate(table.rows, 1):
        style += [("BACKGROUND", (c, r), (c, r), one.fill) for c, one in enumerate(row) if one.fill]
    widths = [WIDTH * width / sum(table.widths) for width in table.widths]
    return platypus.Table(rows, widths, style=style, repeatRows=1)


def _flowables(block: Block) -> Iterator[Any]:
    match block:
        case Heading(text, level, new_page):
            if new_page:
                yield platypus.PageBreak()
            size = 12 if level == 1 else 9
            yield _text(
                text, size, fontName=BOLD, textColor=NAVY, spaceBefore=8, spaceAfter=3, keepWithNext=True
            )
        case Paragraph(text, lead, small):
            yield _text(text, 7.5 if small else 9, lead, spaceAfter=3, textColor=MUTED if small else INK)
        case Bullets(items, small):
            yield from (
                _text(item, 7.5 if small else 8.3, bullet="•", leftIndent=10, spaceAfter=1.5)
                for item in items
            )
        case Banner(lines):
            rows = [[_text(line, 8.5, fontName=BOLD, textColor=ALERT)] for line in lines]
            yield platypus.Table(rows, [WIDTH], style=[("BACKGROUND", (0, 0), (-1, -1), "#fdecea")])
        case Picture(png, _):
            width, height = ImageReader(io.BytesIO(png)).getSize()
            yield platypus.Spacer(0, 3)
            yield platypus.Image(io.BytesIO(png), WIDTH, WIDTH * height / width)
        case Table():
            yield _table(block)


def as_pdf(document: Document) -> bytes:
    def footer(canvas: Any, template: Any) -> None:
        canvas.setFont(FONT, 7)
        canvas.setFillColor(MUTED)
        canvas.drawString(MARGIN + 6, 9 * mm, document.footer)
        canvas.drawRightString(A4[0] - MARGIN - 6, 9 * mm, str(template.page))

    _register_fonts()
    buffer = io.BytesIO()
    template = platypus.SimpleDocTemplate(
        buffer,
        pagesize=A4,
        leftMargin=MARGIN,
        rightMargin=MARGIN,
        topMargin=11 * mm,
        bottomMargin=12 * mm,
        title=f"{document.title} · {document.subtitle}",
        author="regionalsim",
        lang=document.language,
        invariant=True,  # no time stamp, so that a second run gives the same bytes
    )
    story = [
        _text(document.title, 19, fontName=BOLD, textColor=NAVY),
        _text(document.subtitle, 11, textColor=MUTED, spaceAfter=5),
        *(flowable for block in document.blocks for flowable in _flowables(block)),
    ]
    template.build(story, onFirstPage=footer, onLaterPages=footer)
    return buffer.getvalue()
