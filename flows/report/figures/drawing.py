"""Define the colours and Matplotlib settings that every figure shares, and turn a figure into a PNG."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from flows.report.figures.canvas import CachingCanvas
from flows.report.figures.png import encode_png

INK, MUTED, BLUE, NAVY, ALERT = "#1a1a1a", "#555555", "#2166ac", "#16365c", "#a50f15"
PALE_BLUE, PALE_RED, RULE = "#eef3f9", "#fdecea", "#c8c8c8"
DPI = 170


@contextmanager
def new_figure(width: float, height: float, layout: str | None = "constrained") -> Iterator[Figure]:
    """Yield an empty figure of that size in inches, with our Matplotlib settings in force.

    Text is never parsed as mathematics, so a name may have dollar signs.
    """
    settings = {
        "text.parse_math": False,
        "font.size": 8,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "legend.frameon": False,
    }
    with matplotlib.rc_context(settings):  # type: ignore[arg-type]
        yield Figure((width, height), layout=layout)  # type: ignore[arg-type]


def wrapped(paragraphs: list[str], length: int) -> list[str]:
    """Return the paragraphs as lines of at most that many characters."""
    return [line for paragraph in paragraphs for line in textwrap.wrap(paragraph, length)]


def render_png(drawing: Figure, dpi: int = DPI) -> bytes:
    """Return the figure as a PNG file with no alpha channel."""
    drawing.set_dpi(dpi)
    canvas = CachingCanvas(drawing)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    return encode_png(np.asarray(picture), dpi)


def _current_settings() -> dict[str, Any]:
    """Return Matplotlib's current settings, except the backend."""
    # Reading the backend would choose one, and so import pyplot.
    return {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}


@dataclass(frozen=True)
class Sketch:
    """A figure that is ready to be drawn, now or later, here or in another process.

    Make it inside the `new_figure` block. It keeps Matplotlib's settings, since some of them are read
    while drawing.
    """

    figure: Figure
    dpi: int = DPI
    settings: dict[str, Any] = field(default_factory=_current_settings)
    panels: tuple[str, ...] = ()  # the titles of equal columns that can each be read alone

    def png(self) -> bytes:
        """Draw the figure with the settings that it was made under, and return the PNG file."""
        with matplotlib.rc_context(self.settings):  # type: ignore[arg-type]
            return render_png(self.figure, self.dpi)
