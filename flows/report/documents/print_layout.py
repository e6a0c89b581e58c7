"""The fonts of printed pages, and the widths of a table's columns in them."""

from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from flows.report.documents.blocks import TableBlock

FONT, BOLD = "DejaVuSans", "DejaVuSans-Bold"
CELL_FONT_SIZE, CELL_PADDING = 7, 1.4  # points
WIDEST_WORD = 80  # points; a freak name may break, so that it does not squeeze the other columns


@cache
def register_fonts() -> None:
    """Register Matplotlib's fonts with ReportLab. They cover Spanish and need nothing beyond pip."""
    for name in (FONT, BOLD):
        pdfmetrics.registerFont(TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")))
    pdfmetrics.registerFontFamily(FONT, normal=FONT, bold=BOLD)


def _longest_word(text: str, font: str) -> float:
    return max(pdfmetrics.stringWidth(word, font, CELL_FONT_SIZE) for word in text.split(" "))


def column_widths(table: TableBlock, total: float) -> list[float]:
    """Return the columns' widths, which add up to `total` points.

    They keep the table's proportions, except that a column too narrow for its longest word takes room
    from those that have some to spare.
    """
    register_fonts()
    words = [[_longest_word(title, BOLD) for title in table.header]]
    words += [[_longest_word(cell.text, FONT) for cell in row] for row in table.rows]
    needed = np.minimum(np.max(words, axis=0), WIDEST_WORD) + 2 * CELL_PADDING + 0.1
    spare = np.maximum(total * np.divide(table.widths, sum(table.widths)) - needed, 0)
    if needed.sum() >= total:
        return [float(width) for width in total * needed / needed.sum()]
    return [float(width) for width in needed + spare * (total - needed.sum()) / spare.sum()]
