"""Renew the tables and figures of docs/validation.md: `python -m docs.renew_validation DIR`."""

import re
import shutil
import sys
from pathlib import Path

PAGE = Path(__file__).with_name("validation.md")
TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)


def tables(page: str) -> list[str]:
    """Return the Markdown tables of a page, in order."""
    return TABLE.findall(page)


def pasted(page: str, results: str) -> str:
    """Return the page with each table of the results in place of the next one that has its header."""
    waiting = tables(results)

    def renewed(old: re.Match[str]) -> str:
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
