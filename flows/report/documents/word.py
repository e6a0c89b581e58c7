"""Write a document as a .docx file in Word's own styles, for staff to edit before they send it."""

import datetime as dt
import io
import zipfile
from typing import Any

import docx
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor
from PIL import Image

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
from flows.report.documents.print_layout import CELL_FONT_SIZE, column_widths
from flows.report.figures.drawing import ALERT, BLUE, INK, MUTED, NAVY, PALE_BLUE, PALE_RED, RULE
from grids.gis.style import xml_text
from regionalsim.core.words import LOCALES

MARGIN, WIDTH = 17, 176  # mm
LOGO_WIDTH, LOGO_HEIGHT = 55, 13
# The style that each is based on, if Word lacks it; points; colour; whether bold; points before and after.
STYLES = {
    "Normal": (None, 9, INK, False, 0, 3),
    "Title": (None, 19, NAVY, True, 0, 0),
    "Subtitle": (None, 11, MUTED, False, 0, 5),
    "Heading 1": (None, 12, NAVY, True, 8, 3),
    "Heading 2": (None, 9, NAVY, True, 8, 3),
    "List Bullet": (None, 8.5, INK, False, 0, 1.5),
    "Footer": (None, 7, MUTED, False, 0, 0),
    "Small": ("Normal", 7.5, MUTED, False, 0, 3),
    "Small Bullet": ("List Bullet", 7.5, INK, False, 0, 1.5),
    "Link": ("Normal", 8, BLUE, False, 0, 3),
    "Warning": ("Normal", 8.5, ALERT, True, 2, 2),
    "Agency": ("Normal", 10, INK, True, 0, 0),
    "Figure": ("Normal", 15, NAVY, True, 0, 0),
    "Cell": ("Normal", CELL_FONT_SIZE, INK, False, 1, 1),
    "Column Title": ("Cell", CELL_FONT_SIZE, NAVY, True, 1, 1),
}


def _element(tag: str, **attributes: str) -> Any:
    """Return a WordprocessingML element with these attributes."""
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _colour(code: str) -> RGBColor:
    return RGBColor.from_string(code[1:])


def _set_styles(file: Any, locale: str) -> None:
    """Define `STYLES` in the file, in place of the theme's, and set the language of its text."""
    for name, (base, points, colour, is_bold, before, after) in STYLES.items():
        style = file.styles.add_style(name, file.styles[base].type) if base else file.styles[name]
        if base:
            style.base_style = file.styles[base]
        for themed in style.element.xpath("w:rPr | w:pPr/w:pBdr"):
            themed.getparent().remove(themed)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold, font.color.rgb = "Arial", Pt(points), is_bold, _colour(colour)
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    file.styles["Normal"].element.rPr.append(_element("lang", val=locale.replace("_", "-")))


def _add_text(paragraph: Any, text: str, style: str) -> Any:
    """Give the paragraph that style, add the text to it, and return the new run."""
    # Setting `paragraph.style` would search all of Word's styles each time. Normal is the default.
    paragraph._p.style = None if style == "Normal" else style.replace(" ", "")
    return paragraph.add_run(xml_text(text))


def _add_grid(file: Any, rows: int, widths: list[float]) -> list[Any]:
    """Add an empty table with these relative column widths, and return its cells by row."""
    table = file.add_table(rows, len(widths))
    table.autofit = False
    cells = [row.cells for row in table.rows]
    for place, (column, width) in enumerate(zip(table.columns, widths, strict=True)):
        for part in (column, *(row[place] for row in cells)):
            part.width = Mm(WIDTH * width / sum(widths))
    return cells


def _set_fill_and_borders(cell: Any, fill: str = "", **rules: str) -> None:
    """Set a cell's background and its borders, whose colours `rules` gives by side.

    The file format fixes the order of these properties.
    """
    properties, borders = cell._tc.get_or_add_tcPr(), _element("tcBorders")
    for side, colour in rules.items():
        borders.append(_element(side, val="single", sz="24" if side == "right" else "4", color=colour[1:]))
    properties.append(borders)
    if fill:
        properties.append(_element("shd", val="clear", color="auto", fill=fill[1:]))


def _add_table(file: Any, table: TableBlock) -> None:
    """Add a table whose row of headings repeats on each page."""
    header, *rows = _add_grid(file, 1 + len(table.rows), column_widths(table, Mm(WIDTH).pt))
    margins = _element("tblCellMar")
    margins.extend(_element(side, w="25", type="dxa") for side in ("left", "right"))
    file.tables[-1]._tbl.tblPr.find(qn("w:tblLayout")).addnext(margins)
    file.tables[-1].rows[0]._tr.get_or_add_trPr().append(_element("tblHeader"))
    for cell, title in zip(header, table.header, strict=True):
        _add_text(cell.paragraphs[0], title, "Column Title")
        _set_fill_and_borders(cell, bottom=NAVY)
    for cells, row in zip(rows, table.rows, strict=True):
        for cell, (text, fill, ink) in zip(cells, row, strict=True):
            _add_text(cell.paragraphs[0], text, "Cell").font.color.rgb = _colour(ink or INK)
            _set_fill_and_borders(cell, fill, bottom=RULE)
    for cells in (header, *rows):
        for place, cell in enumerate(cells):
            cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.CENTER
            if place >= table.text_columns:
                cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER


def _add_picture(paragraph: Any, png: bytes, millimetres: float, description: str) -> None:
    """Add a picture that is `millimetres` wide, with a description for screen readers."""
    picture = paragraph.add_run().add_picture(io.BytesIO(png), width=Mm(millimetres))
    picture._inline.docPr.set("descr", xml_text(description))


def _add_link(paragraph: Any, link: Link) -> None:
    """Fill the paragraph with a link to a file that lies beside the document."""
    run = _add_text(paragraph, link.printed, "Link")
    run.underline = True
    target = paragraph.part.relate_to(link.file, RELATIONSHIP_TYPE.HYPERLINK, is_external=True)
    paragraph._p.append(hyperlink := OxmlElement("w:hyperlink", {qn("r:id"): target}))
    hyperlink.append(run._r)


def _add_block(file: Any, block: Block) -> None:
    """Add one block at the end of the file."""
    match block:
        case Heading(text, level, new_page):
            file.add_heading(xml_text(text), level).paragraph_format.page_break_before = new_page
        case Paragraph(text, lead, small):
            paragraph = file.add_paragraph()
            if lead:
                paragraph.add_run(f"{lead} ").bold = True
            _add_text(paragraph, text, "Small" if small else "Normal")
        case Bullets(items, small):
            for item in items:
                _add_text(file.add_paragraph(), item, "Small Bullet" if small else "List Bullet")
        case Link():
            _add_link(file.add_paragraph(), block)
        case Banner(lines):
            for (cell,), line in zip(_add_grid(file, len(lines), [1]), lines, strict=True):
                _add_text(cell.paragraphs[0], line, "Warning")
                _set_fill_and_borders(cell, PALE_RED)
            file.add_paragraph(style="Cell")  # or the next table would join this one
        case Headlines(items):
            for cell, (topic, figure, meaning) in zip(
                _add_grid(file, 1, [1] * len(items))[0], items, strict=True
            ):
                _add_text(cell.paragraphs[0], topic, "Column Title")
                _add_text(cell.add_paragraph(), figure, "Figure")
                _add_text(cell.add_paragraph(), meaning, "Small")
                _set_fill_and_borders(cell, PALE_BLUE, right="#ffffff")
        case Picture(png=png, description=description, width=share):
            paragraph = file.add_paragraph()
            paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
            _add_picture(paragraph, png, share * WIDTH, description)
        case TableBlock():
            _add_table(file, block)


def _add_masthead(file: Any, document: Document) -> None:
    """Add the publisher, its logo, the title and the subtitle."""
    name, contact, logo = document.agency
    if name or contact or logo:
        ((words, beside),) = _add_grid(file, 1, [WIDTH - LOGO_WIDTH - 5, LOGO_WIDTH + 5])
        _add_text(words.paragraphs[0], name, "Agency")
        _add_text(words.add_paragraph(), contact, "Small")
        if logo:
            width, height = Image.open(io.BytesIO(logo)).size
            beside.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT
            _add_picture(beside.paragraphs[0], logo, min(LOGO_WIDTH, LOGO_HEIGHT * width / height), name)
        for cell in (words, beside):
            _set_fill_and_borders(cell, bottom=NAVY)
    _add_text(file.add_paragraph(), document.title, "Title")
    _add_text(file.add_paragraph(), document.subtitle, "Subtitle")


def _set_page(file: Any, header: str, footer: str) -> None:
    """Set the A4 page, its margins, its header, and a footer with the page number."""
    (page,) = file.sections
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm(MARGIN)
    page.top_margin, page.bottom_margin, page.footer_distance = Mm(12), Mm(13), Mm(8)
    page.header_distance = Mm(7)
    _add_text(page.header.paragraphs[0], header, "Footer")
    page.header.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT
    tabs = file.styles["Footer"].paragraph_format.tab_stops
    tabs.clear_all()
    tabs.add_tab_stop(Mm(WIDTH), WD_TAB_ALIGNMENT.RIGHT)
    (paragraph,) = page.footer.paragraphs
    _add_text(paragraph, f"{footer}\t", "Footer")
    paragraph._p.append(_element("fldSimple", instr="PAGE"))


def _without_timestamps(package: io.BytesIO) -> bytes:
    """Return the zip file without its members' times, so that a second run gives the same bytes."""
    written = io.BytesIO()
    with zipfile.ZipFile(package) as source, zipfile.ZipFile(written, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return written.getvalue()


def as_docx(document: Document) -> bytes:
    """Return the document as a Word file."""
    file = docx.Document()
    _set_styles(file, LOCALES[document.language])
    _set_page(file, document.subtitle, document.footer)
    about = file.core_properties
    about.title, about.comments = xml_text(f"{document.title} · {document.subtitle}")[:255], ""
    about.author = xml_text(document.agency.name) or "regionalsim"
    about.created = about.modified = dt.datetime.combine(document.date, dt.time())
    _add_masthead(file, document)
    for block in document.blocks:
        _add_block(file, block)
    file.save(package := io.BytesIO())
    return _without_timestamps(package)
