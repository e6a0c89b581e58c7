"""Cut a row of maps into its panels, which a narrow screen can then show one below another."""

import io
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from PIL import Image

from flows.report.documents.blocks import Picture
from flows.report.figures.png import encode_png

MAX_SHIFT = 0.2  # of a panel's width: how far a cut may move to miss a legend
MARGIN = 8  # pixels


class Panel(NamedTuple):
    """One part of a picture, and its share of the whole picture's width."""

    png: bytes
    description: str
    share: float


def panels_of(picture: Picture) -> list[Panel]:
    """Return the picture's panels without their blank margins, or none if it cannot be cut between them."""
    if not (titles := picture.pending.panels):
        return []
    image = Image.open(io.BytesIO(picture.png))
    pixels, is_inked = np.asarray(image), np.asarray(image.convert("L")) < 255
    blank, width = np.flatnonzero(~is_inked.any(axis=0)), image.width / len(titles)
    cuts = []
    for edge in width * np.arange(1, len(titles)):
        if not (near := blank[abs(blank - edge) < MAX_SHIFT * width]).size:
            return []
        gaps = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1)
        cuts.append(max(gaps, key=len)[0])  # a narrow one may lie between two letters
    panels = []
    for title, (left, right) in zip(titles, pairwise([0, *cuts, image.width]), strict=True):
        rows, columns = (np.flatnonzero(is_inked[:, left:right].any(axis=axis)) for axis in (1, 0))
        inked = pixels[rows[0] : rows[-1] + 1, left + columns[0] : left + columns[-1] + 1]
        framed = np.pad(inked, [(MARGIN, MARGIN)] * 2 + [(0, 0)], constant_values=255)
        png = encode_png(framed, round(image.info["dpi"][0]))
        panels.append(Panel(png, title, framed.shape[1] / image.width))
    return panels
