"""Renew the tables and figures of docs/validation.md: `python -m tests.support.validation_page DIR`."""

import re
import shutil
import sys
from pathlib import Path

from tests.support.real_data import ROOT

PAGE = ROOT / "docs" / "validation.md"
TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)


def tables(page):
    return TABLE.findall(page)


def pasted(page, results):
    """Each table of the results takes the place of the next one in the page that has its header."""
    waiting = tables(results)

    def renewed(old):
        header = old[0].splitlines()[0]
        return waiting.pop(0) if waiting and waiting[0].splitlines()[0] == header else old[0]

    page = TABLE.sub(renewed, page)
    if waiting:
        raise ValueError(f"The page has no place for the table {waiting[0].splitlines()[0]}")
    return page


if __name__ == "__main__":
    out = Path(sys.argv[1])
    results = (out / "results.md").read_text("utf-8")
    if "Not run" in results:
        sys.exit("Some parts were not run; use the page's whole command.")
    PAGE.write_text(pasted(PAGE.read_text("utf-8"), results), "utf-8")
    for picture in out.glob("*.png"):
        shutil.copy(picture, PAGE.parent / "images")
