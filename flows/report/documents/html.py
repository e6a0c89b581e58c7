"""Render self-contained pages from Jinja templates that escape all text."""

import base64
import hashlib
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from flows.report.documents.blocks import Document
from flows.report.documents.html_panels import panels_of
from flows.report.documents.site_bar import site_bar
from regionalsim.core.words import Words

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
    environment.filters.update(data_url=data_url, panels=panels_of, kind=lambda block: type(block).__name__)
    # A page's policy names this script by its hash, so no other can run.
    script = (files(DOCUMENTS) / "templates" / "freshness.js").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    environment.globals.update(freshness_script=script, freshness_hash=f"sha256-{digest}")
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "ensure_ascii": False,
        "allow_nan": False,
    }
    return environment


def render_template(package: str, template: str, **values: Any) -> bytes:
    """Return the named template of `package`, filled in with `values`, as UTF-8."""
    return _templates(package).get_template(template).render(**values).encode()


def as_html(document: Document, stem: str = "") -> bytes:
    """Return the document as one HTML file that holds its own pictures.

    A bulletin gives the `stem` of its files' names, and gets the site's bar and links to its other formats.
    """
    words, logo = Words(document.language), document.agency.logo
    formats = {f"{stem}.pdf": words("site.as_pdf"), f"{stem}.docx": words("site.as_word")}
    return render_template(
        DOCUMENTS,
        "bulletin.html",
        document=document,
        language=document.language,
        title=document.title,
        subtitle=document.subtitle,
        agency=document.agency,
        logo=logo and data_url(logo),
        bar=site_bar(words, document.date, f"{stem}.html") if stem else None,
        formats=formats if stem else {},
    )
