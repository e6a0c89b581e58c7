"""Render self-contained pages from Jinja templates that escape all text."""

import base64
from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from flows.report.documents.blocks import Document

DOCUMENTS = "flows.report.documents"


def data_url(png: bytes) -> str:
    """Return a PNG file as a URL that can be written into a page."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


@cache
def _templates(package: str) -> Environment:
    """Return the environment with the package's templates, and the documents' for them to include."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader(DOCUMENTS)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(data_url=data_url, kind=lambda block: type(block).__name__)
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "ensure_ascii": False,
        "allow_nan": False,
    }
    return environment


def render_template(package: str, template: str, **values: Any) -> bytes:
    """Return the named template of `package`, filled in with `values`, as UTF-8."""
    return _templates(package).get_template(template).render(**values).encode()


def as_html(document: Document) -> bytes:
    """Return the document as one HTML file that holds its own pictures."""
    return render_template(DOCUMENTS, "bulletin.html", document=document)
