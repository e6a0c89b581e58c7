"""A document's blocks, as HTML, PDF and Word."""

import datetime as dt
import io

import docx
import numpy as np
import pypdf

from flows.report.documents.blocks import Agency, Document, Heading, Link, Picture, TableBlock, TableCell
from flows.report.documents.html import as_html
from flows.report.documents.html_panels import MARGIN, panels_of
from flows.report.documents.pdf import as_pdf
from flows.report.documents.word import as_docx
from flows.report.figures.draw_queue import PendingPng
from flows.report.figures.png import encode_png, png_contents


def document(*blocks):
    return Document(
        "Risk", "Chaco · 30 June 2026", "Modelled", "en", dt.date(2026, 6, 30), Agency(), [*blocks]
    )


def test_a_link_leads_to_its_file_in_every_format_and_its_words_stay_text():
    file, shown = "map.html#map=a&place=b", "All <62> & more (map.html)"
    linked = document(Link("All <62> & more", file))
    assert b'href="map.html#map=a&amp;place=b">All &lt;62&gt; &amp; more</a>' in as_html(linked)
    (page,) = pypdf.PdfReader(io.BytesIO(as_pdf(linked))).pages
    assert [one.get_object()["/A"]["/URI"] for one in page["/Annots"]] == [file]
    assert shown in page.extract_text()
    (link,) = docx.Document(io.BytesIO(as_docx(linked))).paragraphs[-1].hyperlinks
    assert (link.url, link.text) == (file, shown)


def test_a_narrow_column_widens_so_that_no_word_is_broken():
    row = [TableCell("Figueroa"), TableCell("moderado"), TableCell("1")]
    table = TableBlock(["Nombre", "Riesgo", "Puesto en su provincia"], [row], [30, 1, 1], text_columns=1)
    (page,) = pypdf.PdfReader(io.BytesIO(as_pdf(document(table)))).pages
    assert {"moderado", "provincia"} <= set(page.extract_text().split())
    widths = [
        column.width.mm for column in docx.Document(io.BytesIO(as_docx(document(table)))).tables[-1].columns
    ]
    assert 12 < widths[1] < 15
    assert round(sum(widths)) == 176


def test_every_page_names_its_area_and_date():
    long = document(Heading("One"), Heading("Two", new_page=True))
    pages = pypdf.PdfReader(io.BytesIO(as_pdf(long))).pages
    assert [long.subtitle in page.extract_text() for page in pages] == [True, True]
    assert docx.Document(io.BytesIO(as_docx(long))).sections[0].header.paragraphs[0].text == long.subtitle


def test_a_row_of_maps_is_cut_only_where_it_is_blank():
    def widths(*inked):
        pixels = np.full((10, 200, 3), 255, "u1")
        for columns in inked:
            pixels[2:5, columns] = 0
        picture = Picture(PendingPng(lambda: encode_png(pixels, 200), ("left", "right")), "both")
        return [(one.description, png_contents(one.png).width - 2 * MARGIN) for one in panels_of(picture)]

    assert widths(slice(10, 110), slice(120, 190)) == [("left", 100), ("right", 70)]
    assert widths(slice(10, 190)) == []
