"""Lay out one site's plan as a page to hand to a farmer or a field team."""

from collections.abc import Callable, Iterator, Sequence

from flows.report.documents.blocks import Block, Document, Paragraph, TableBlock, TableCell
from flows.report.documents.html import as_html
from flows.report.documents.pdf import as_pdf
from flows.report.documents.word import as_docx
from regionalsim.models.plan_layout import PlanSection

PAGE_FORMATS: dict[str, Callable[[Document], bytes]] = {".pdf": as_pdf, ".html": as_html, ".docx": as_docx}


def _table(rows: list[list[str]]) -> TableBlock:
    """Return the rows as a table, with their column of text first, since that is what the reader wants."""
    header, *body = ([last, *numbers] for *numbers, last in rows)
    widths = [3.5] + [1.2] * (len(header) - 1)
    return TableBlock(header, [list(map(TableCell, row)) for row in body], widths, text_columns=1)


def plan_blocks(sections: Sequence[PlanSection]) -> Iterator[Block]:
    """Yield the blocks of a page that shows the plan's sections."""
    for section in sections:
        yield Paragraph("", section.heading)
        if section.table:
            yield _table(section.table)
        yield from map(Paragraph, section.sentences)
