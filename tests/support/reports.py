"""Published reports, read back as a reader sees them."""

import base64
import html
import json
import re
import zlib

import numpy as np
import pandas as pd


def _plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())


def _body(page):
    unread = r'(?s)<(style|script|nav)\b.*?</\1>|<p class="formats">.*?</p>|<img[^>]*>'
    return re.sub(unread, "", page.read_text("utf-8"))


def bulletin_text(page):
    return _plain(_body(page))


def bulletin_sections(page):
    """By main heading, the markup under it: a topic has the front page's part and then its own page."""
    _, *parts = re.split(r"<h2[^>]*>(.*?)</h2>", _body(page))
    sections = {}
    for heading, markup in zip(parts[::2], parts[1::2], strict=True):
        sections[_plain(heading)] = sections.get(_plain(heading), "") + markup
    return sections


def section_text(markup):
    return _plain(markup)


def section_table(markup):
    """Its rows as dictionaries; none if it has no table."""
    rows = [
        list(map(_plain, re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row))) for row in markup.split("<tr>")[1:]
    ]
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def web_map_data(folder):
    page = (folder / "map.html").read_text("utf-8")
    data = json.loads(re.search(r'(?s)<script id="data"[^>]*>(.*?)</script>', page)[1])
    return data | {"subjects": json.loads(zlib.decompress(base64.b64decode(data["subjects"])))}


def web_map_cells(raster, shape):
    """A raster's classes and values by (frame, row, column), read back without the page's script."""
    low, high = np.frombuffer(zlib.decompress(base64.b64decode(raster["codes"])), "u1").reshape(2, -1)
    codes = (np.cumsum(low + 256 * high.astype(int) - 128) % 65536).reshape(-1, *shape)
    held = (key for key in ("classes", "values", "sides") if key in raster)
    return {key: np.array([np.nan, np.nan, *raster[key]])[codes] for key in held}


def table(folder, level, product):
    """An English table's rows for one product, by name."""
    rows = pd.read_csv(folder / f"{level}.csv", dtype={"Code": str}, index_col="Name")
    return rows[rows["Product"] == product]
