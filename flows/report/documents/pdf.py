"""Write a document as an A4 PDF."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from reportlab import platypus, rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm

from flows.report.documents.blocks import (
    Banner,
    Block,
    Bullets,
    Document,
    Heading,
    Headlines,
    Link,
    Paragraph,
    Picture,
    TableBlock,
)
from flows.report.documents.pdf_picture import PdfPicture
from flows.report.documents.print_layout import (
    BOLD,
    CELL_FONT_SIZE,
    CELL_PADDING,
    FONT,
    column_widths,
    register_fonts,
)
from flows.report.figures.drawing import ALERT, BLUE, INK, MUTED, NAVY, PALE_BLUE, PALE_RED, RULE
from grids.gis.style import xml_text

MARGIN, TOP, BOTTOM = 15 * mm, 11 * mm, 12 * mm
WIDTH = A4[0] - 2 * MARGIN - 12
HEIGHT = A4[1] - TOP - BOTTOM - 12
LONGEST_CELL = 200  # letters; only a freak name is longer
SMALLEST_PICTURE = 0.72  # any smaller, and a legend is hard to read

rl_config.useA85 = 0  # spelling the pictures in ASCII is slow, and makes them a quarter larger


def _paragraph(
    text: str, size: float, lead: str = "", bullet: str | None = None, href: str = "", **style: Any
) -> Any:
    """Return plain text as a ReportLab paragraph of `size` points, after any `lead` in bold."""
    markup = (f"<b>{escape(lead)}</b> " if lead else "") + escape(xml_text(text))
    if href:
        markup = f"<a href={quoteattr(href)}><u>{markup}</u></a>"
    settings = {
        "fontName": FONT,
        "fontSize": size,
        "leading": size * 1.3,
        "textColor": INK,
        "bulletFontName": FONT,
    }
    return platypus.Paragraph(markup, ParagraphStyle("text", **settings | style), bulletText=bullet)


def _table(table: TableBlock) -> Any:
    """Return the table as a ReportLab table that is as wide as the page."""

    def cell(text: str, column: int, **style: Any) -> Any:
        short = text if len(text) <= LONGEST_CELL else text[: LONGEST_CELL - 1] + "…"
        return _paragraph(short, CELL_FONT_SIZE, alignment=int(column >= table.text_columns), **style)

    rows = [[cell(title, c, fontName=BOLD, textColor=NAVY) for c, title in enumerate(table.header)]]
    rows += [[cell(one.text, c, textColor=one.ink or INK) for c, one in enumerate(row)] for row in table.rows]
    everywhere = (0, 0), (-1, -1)
    style: list[tuple[Any, ...]] = [
        ("LINEBELOW", *everywhere, 0.25, RULE),
        ("LINEBELOW", (0, 0), (-1, 0), 0.8, NAVY),
        ("VALIGN", *everywhere, "MIDDLE"),
        *((f"{side}PADDING", *everywhere, CELL_PADDING) for side in ("TOP", "BOTTOM", "LEFT", "RIGHT")),
    ]
    for r, row in enumerate(table.rows, 1):
        style += [("BACKGROUND", (c, r), (c, r), one.fill) for c, one in enumerate(row) if one.fill]
    return platypus.Table(rows, column_widths(table, WIDTH), style=style, repeatRows=1)


def _headlines(block: Headlines) -> Any:
    """Return the headline figures as a row of tiles."""
    tiles = [
        [
            _paragraph(topic, 7.5, fontName=BOLD, textColor=MUTED),
            _paragraph(figure, 15 if len(figure) < 14 else 10, fontName=BOLD, textColor=NAVY, leading=20),
            _paragraph(meaning, 7.5),
        ]
        for topic, figure, meaning in block.items
    ]
    everywhere = (0, 0), (-1, -1)
    style = [
        ("BACKGROUND", *everywhere, PALE_BLUE),
        ("INNERGRID", *everywhere, 4, "#ffffff"),
        ("VALIGN", *everywhere, "TOP"),
        ("RIGHTPADDING", *everywhere, 2),
    ]
    return platypus.Table([tiles], [WIDTH / len(tiles)] * len(tiles), style=style, spaceAfter=3)


def _masthead(document: Document) -> Iterator[Any]:
    """Yield the head of the first page: the publisher, its logo, the title and the subtitle."""
    name, contact, logo = document.agency
    lines = [_paragraph(name, 10, fontName=BOLD)] if name else []
    lines += [_paragraph(contact, 8, textColor=MUTED)] if contact else []
    if lines or logo:
        image = platypus.Image(io.BytesIO(logo), 55 * mm, 13 * mm, "proportional") if logo else ""
        everywhere = (0, 0), (-1, -1)
        style = [
            ("LINEBELOW", *everywhere, 0.8, NAVY),
            ("VALIGN", *everywhere, "MIDDLE"),
            ("ALIGN", *everywhere, "RIGHT"),
            *((f"{side}PADDING", *everywhere, 0) for side in ("TOP", "LEFT", "RIGHT")),
        ]
        beside = 57 * mm if logo else 1
        yield platypus.Table([[lines or "", image]], [WIDTH - beside, beside], style=style, spaceAfter=4)
    yield _paragraph(document.title, 19, fontName=BOLD, textColor=NAVY)
    yield _paragraph(document.subtitle, 11, textColor=MUTED, spaceAfter=5)


def _flowables(block: Block) -> Iterator[Any]:
    """Yield the ReportLab objects that draw one block."""
    match block:
        case Heading(text, level, new_page):
            if new_page:
                yield platypus.PageBreak()
            size = 12 if level == 1 else 9
            yield _paragraph(
                text, size, fontName=BOLD, textColor=NAVY, spaceBefore=8, spaceAfter=3, keepWithNext=True
            )
        case Paragraph(text, lead, small):
            yield _paragraph(text, 7.5 if small else 9, lead, spaceAfter=3, textColor=MUTED if small else INK)
        case Bullets(items, small):
            yield from (
                _paragraph(item, 7.5 if small else 8.3, bullet="•", leftIndent=10, spaceAfter=1.5)
                for item in items
            )
        case Link():
            yield _paragraph(block.printed, 8, href=block.file, spaceAfter=3, textColor=BLUE)
        case Banner(lines):
            rows = [[_paragraph(line, 8.5, fontName=BOLD, textColor=ALERT)] for line in lines]
            yield platypus.Table(rows, [WIDTH], style=[("BACKGROUND", (0, 0), (-1, -1), PALE_RED)])
        case Headlines():
            yield platypus.Spacer(0, 3)
            yield _headlines(block)
        case Picture(png=png, width=share):
            yield PdfPicture(png, share * WIDTH)
        case TableBlock():
            yield _table(block)


def _height(flowables: Iterable[Any]) -> float:
    """Return the height, in points, that the flowables take on a page."""
    drawn = (one for one in flowables if not isinstance(one, platypus.PageBreak))
    return sum(one.wrap(WIDTH, HEIGHT)[1] + one.getSpaceBefore() + one.getSpaceAfter() for one in drawn)


def fit_pictures_to_pages(document: Document) -> Document:
    """Return the document with each elastic picture shrunk until its page holds all its blocks."""
    register_fonts()
    pages: list[list[Block]] = [[]]
    for block in document.blocks:
        if isinstance(block, Heading) and block.new_page:
            pages.append([])
        pages[-1].append(block)
    blocks, masthead = [], _height(_masthead(document))
    for page in pages:
        excess = 0.0
        if any(isinstance(block, Picture) and block.is_elastic for block in page):
            excess = masthead + sum(_height(_flowables(block)) for block in page) - HEIGHT
        for block in page:
            if isinstance(block, Picture) and block.is_elastic and excess > 0:
                block = block._replace(width=max(1 - excess / _height(_flowables(block)), SMALLEST_PICTURE))
            blocks.append(block)
        masthead = 0
    return replace(document, blocks=blocks)


def as_pdf(document: Document) -> bytes:
    """Return the document as a PDF file."""

    def footer(canvas: Any, template: Any) -> None:
        canvas.setFont(FONT, 7)
        canvas.setFillColor(MUTED)
        canvas.drawString(MARGIN + 6, 9 * mm, document.footer)
        canvas.drawRightString(A4[0] - MARGIN - 6, 9 * mm, str(template.page))
        if template.page > 1:  # a page may be printed or photographed by itself
            canvas.drawRightString(A4[0] - MARGIN - 6, A4[1] - 9 * mm, xml_text(document.subtitle))

    register_fonts()
    buffer = io.BytesIO()
    template = platypus.SimpleDocTemplate(
        buffer,
        pagesize=A4,
        leftMargin=MARGIN,
        rightMargin=MARGIN,
        topMargin=TOP,
        bottomMargin=BOTTOM,
        title=f"{document.title} · {document.subtitle}",
        author=xml_text(document.agency.name) or "regionalsim",
        lang=document.language,
        invariant=True,  # no time stamp, so that a second run gives the same bytes
    )
    story = [
        *_masthead(document),
        *(flowable for block in document.blocks for flowable in _flowables(block)),
    ]
    template.build(story, onFirstPage=footer, onLaterPages=footer)
    return buffer.getvalue()
