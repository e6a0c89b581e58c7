"""The parts of a document, which the PDF, the HTML and the Word file are made from. All text is plain."""

import datetime as dt
from dataclasses import dataclass, field
from typing import NamedTuple

from flows.report.figures.draw_queue import PendingPng
from regionalsim.core.words import Language


class Heading(NamedTuple):
    text: str
    level: int = 1
    new_page: bool = False


class Paragraph(NamedTuple):
    text: str
    lead: str = ""  # in bold, before the text
    small: bool = False


class Bullets(NamedTuple):
    items: list[str]
    small: bool = False


class Banner(NamedTuple):
    lines: list[str]


class Picture(NamedTuple):
    pending: PendingPng
    description: str
    is_elastic: bool = False  # it may shrink, so that its page holds all its blocks
    width: float = 1  # of the page's

    @property
    def png(self) -> bytes:
        return self.pending()


class Headline(NamedTuple):
    topic: str
    figure: str
    meaning: str


class Headlines(NamedTuple):
    items: list[Headline]


class Cell(NamedTuple):
    text: str
    fill: str = ""
    ink: str = ""


class Table(NamedTuple):
    header: list[str]
    rows: list[list[Cell]]
    widths: list[float]  # relative
    text_columns: int  # the first are aligned left


Block = Heading | Paragraph | Bullets | Banner | Headlines | Picture | Table


class Agency(NamedTuple):
    name: str = ""
    contact: str = ""
    logo: bytes | None = None  # PNG


@dataclass
class Document:
    title: str
    subtitle: str
    footer: str
    language: Language
    date: dt.date
    agency: Agency
    blocks: list[Block] = field(default_factory=list)
