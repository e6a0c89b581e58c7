"""Define the parts of a document, from which its PDF, HTML and Word files are made. All text is plain."""

import datetime as dt
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from regionalsim.core.words import Language

if TYPE_CHECKING:  # it loads Matplotlib, which the front page and the checks before a run do not need
    from flows.report.figures.draw_queue import PendingPng


class Heading(NamedTuple):
    """A heading of level 1 or 2, which may start a new page."""

    text: str
    level: int = 1
    new_page: bool = False


class Paragraph(NamedTuple):
    """A paragraph, which may open with words in bold."""

    text: str
    lead: str = ""  # in bold, before the text
    small: bool = False


class Bullets(NamedTuple):
    """A bulleted list."""

    items: list[str]
    small: bool = False


class Link(NamedTuple):
    """A line that links to another file of the same issue."""

    text: str
    file: str  # relative to the folder, with any `#` part

    @property
    def printed(self) -> str:
        """The text with the file's name, since a PDF or Word file may be printed or sent by itself."""
        return f"{self.text} ({self.file.partition('#')[0]})"


class Banner(NamedTuple):
    """A red box of warnings."""

    lines: list[str]


class Picture(NamedTuple):
    """A picture that may still be waiting to be drawn, with a description for screen readers."""

    pending: "PendingPng"
    description: str
    is_elastic: bool = False  # it may shrink, so that its page holds all its blocks
    width: float = 1  # of the page's

    @property
    def png(self) -> bytes:
        """The PNG file. Reading this waits until it has been drawn."""
        return self.pending()


class Headline(NamedTuple):
    """One prominent figure, with its topic above and its caption below."""

    topic: str
    figure: str
    meaning: str


class Headlines(NamedTuple):
    """A row of headline figures."""

    items: list[Headline]


class TableCell(NamedTuple):
    """A table's cell, with optional colours for its background (`fill`) and its text (`ink`)."""

    text: str
    fill: str = ""
    ink: str = ""


class TableBlock(NamedTuple):
    """A table with one row of headings."""

    header: list[str]
    rows: list[list[TableCell]]
    widths: list[float]  # relative
    text_columns: int  # the first are aligned left


Block = Heading | Paragraph | Bullets | Link | Banner | Headlines | Picture | TableBlock


class Agency(NamedTuple):
    """The publisher, as shown at the head of a document."""

    name: str = ""
    contact: str = ""
    logo: bytes | None = None  # PNG


@dataclass
class Document:
    """A whole document, in no particular file format."""

    title: str
    subtitle: str
    footer: str
    language: Language
    date: dt.date
    agency: Agency
    blocks: list[Block] = field(default_factory=list)
