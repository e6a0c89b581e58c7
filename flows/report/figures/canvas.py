"""A Matplotlib canvas that measures each text once. The same labels recur on every map and in every issue."""

from functools import lru_cache
from typing import Any, Final

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

TEXT_SETTINGS: Final = ("text.hinting", "font.sans-serif")  # they change the size of a text too


@lru_cache(maxsize=4096)
def _text_size(text: str, font: FontProperties, dpi: float, _settings: str) -> tuple[float, float, float]:
    """Return the width, height and descent in pixels. `_settings` is only a part of the cache's key."""
    return RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, ismath=False)


class _Renderer(RendererAgg):
    """Matplotlib's renderer, with the sizes of plain texts cached."""

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        """Return the text's width, height and descent in pixels."""
        if ismath:
            return super().get_text_width_height_descent(s, prop, ismath)
        return _text_size(s, prop.copy(), self.dpi, repr([matplotlib.rcParams[key] for key in TEXT_SETTINGS]))


class CachingCanvas(FigureCanvasAgg):
    """A canvas that reuses the sizes of texts. The figure's size and resolution must be final."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self.renderer = _Renderer(*self.get_width_height(physical=True), figure.dpi)

    def get_renderer(self) -> RendererAgg:
        return self.renderer
