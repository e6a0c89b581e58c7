"""Draw one site's weather and daily series."""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, num2date
from matplotlib.ticker import FuncFormatter

from flows.config.settings import Config
from flows.issue.notes import LIMIT, Note, warnings_among
from flows.report.common.legends import RISK_CLASSES, RISK_COLOURS
from flows.report.figures.drawing import ALERT, BLUE, INK, MUTED, new_figure
from grids.errors import InputError
from regionalsim.core.words import Words
from regionalsim.models.base import Indicator
from regionalsim.models.registry import MODELS

FORMATS = (".png", ".pdf", ".svg")
SCENARIO_COLOURS = (BLUE, "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
ABOVE_RIGHT: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 0.96), "ncols": 4, "fontsize": 7}


def _draw_weather(axes: Axes, weather: pd.DataFrame, words: Words) -> None:
    """Draw the daily mean temperature as a line, over bars of the daily rain."""
    rain = axes.twinx()
    rain.vlines(weather.index, 0, weather["pr"], color="#92c5de", linewidth=0.8)
    rain.set(ylabel=words("site.rain"), ylim=(0, None))
    axes.plot(weather["tas"], color=ALERT, linewidth=0.5)
    axes.set(zorder=rain.get_zorder() + 1, facecolor="none", ylabel="°C")
    axes.set_title(words("site.weather"), weight="bold")


def _draw_thresholds(axes: Axes, indicator: Indicator, words: Words) -> None:
    """Shade and name the risk classes behind a series."""
    top = max(axes.get_ylim()[1], 1.1 * indicator.thresholds[0])
    edges = [0, *indicator.thresholds, max(top, indicator.thresholds[-1])]
    for low, high, colour, name in zip(edges, edges[1:], RISK_COLOURS, RISK_CLASSES, strict=False):
        axes.axhspan(low, high, color=colour, alpha=0.25, linewidth=0, zorder=0)
        if low < 0.95 * top:
            axes.text(
                1.005,
                (low + min(high, top)) / 2,
                words(name),
                transform=axes.get_yaxis_transform(),
                va="center",
                fontsize=7,
            )
    axes.set_ylim(0, top)


def site_figure(title: str, notes: Sequence[Note], table: pd.DataFrame, config: Config, suffix: str) -> bytes:
    """Return a figure of the site's weather and series, in the file format that `suffix` names.

    `table` has the weather, as `tas` and `pr`, and the series.
    """
    if suffix.lower() not in FORMATS:
        raise InputError(f"--plot writes {', '.join(FORMATS)}, not '{suffix}'.")
    words = Words(config.report.language)
    models = [kind.configured(config.baseline.parameters) for kind in MODELS]
    series = [(one, model.indicator()) for model in models for one in model.series if one.name in table]
    shares = [one for model in models for one in model.infected_shares if one.name in table]
    panels = 1 + len(series) + (1 if shares else 0)
    with new_figure(9, 1.2 + 1.45 * panels) as drawing:
        weather_axes, *others = drawing.subplots(panels, sharex=True, squeeze=False)[:, 0]
        _draw_weather(weather_axes, table, words)
        for axes, (variable, indicator) in zip(others, series, strict=False):
            days, unit = indicator.mean_days if indicator else 1, words(variable.unit)
            shown = table.rolling(days).mean()
            axes.plot(shown[variable.name], color=INK, linewidth=1, zorder=3, label=words("site.baseline"))
            for number, name in enumerate(config.scenarios):
                if (column := f"{variable.name}_{name}") in table:
                    axes.plot(
                        shown[column],
                        color=SCENARIO_COLOURS[number % len(SCENARIO_COLOURS)],
                        linewidth=1,
                        label=name,
                    )
                    axes.legend(**ABOVE_RIGHT)
            if days > 1:
                unit = words("unit.mean", unit=unit, days=days)
            if indicator and (assumes := words(indicator.assumes)):
                unit += f",\n{assumes}"
            axes.set_title(f"{words(variable.title)}: {unit}", weight="bold")
            axes.set_ylim(0, None)
            if indicator:
                _draw_thresholds(axes, indicator, words)
        if shares:
            for share, colour in zip(shares, SCENARIO_COLOURS, strict=False):
                others[-1].plot(100 * table[share.name], color=colour, label=words(share.title))
            others[-1].set_title(words(shares[0].group), weight="bold")
            others[-1].legend(**ABOVE_RIGHT)
        for axes in others:
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: words.number(value)))
        pattern = "y" if len(table) > 1900 else "MMM y" if len(table) > 160 else "d MMM y"
        weather_axes.xaxis.set_major_locator(AutoDateLocator(maxticks=11))
        weather_axes.xaxis.set_major_formatter(
            FuncFormatter(lambda day, _: words.date(num2date(day), pattern))
        )
        weather_axes.margins(x=0)
        weather_axes.set_xlim(table.index[0], table.index[-1] + pd.Timedelta(days=1))
        warnings = [textwrap.fill(words(one), 95) for one in warnings_among(notes)]
        drawing.suptitle(
            "\n".join([title, *warnings]), color=ALERT if warnings else INK, weight="bold", fontsize=10
        )
        drawing.supxlabel(textwrap.fill(words(LIMIT), 150), fontsize=7, color=MUTED)
        buffer = io.BytesIO()
        drawing.savefig(buffer, format=suffix.lower()[1:], dpi=130)
    return buffer.getvalue()
