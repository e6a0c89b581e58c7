"""The parts of a document, which both the PDF and the HTML are made from. All text is plain."""

from dataclasses import dataclass, field
from typing import NamedTuple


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
    png: bytes
    description: str


class Cell(NamedTuple):
    text: str
    fill: str = ""
    ink: str = ""


class Table(NamedTuple):
    header: list[str]
    rows: list[list[Cell]]
    widths: list[float]  # relative
    text_columns: int  # the first are aligned left


Block = Heading | Paragraph | Bullets | Banner | Picture | Table


@dataclass
class Document:
    title: str
    subtitle: str
    footer: str
    language: str
    blocks: list[Block] = field(default_factory=list)
