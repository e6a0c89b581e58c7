"""A document's blocks, as HTML, PDF and Word."""

import datetime as dt
import io

import docx
import pypdf

from flows.report.documents.blocks import Agency, Document, Link
from flows.report.documents.html import as_html
from flows.report.documents.pdf import as_pdf
from flows.report.documents.word import as_docx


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
