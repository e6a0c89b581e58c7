"""Draw the endemic channel: one year over the quartiles of the years before it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from flows.report.facts.periods import Periods, year_label
from flows.report.facts.years import channel, last_year
from flows.report.figures.drawing import INK, MUTED, Sketch, new_figure
from flows.report.figures.fan_chart import label_values, shortened
from grids.space.grid import Array
from regionalsim.core.words import Words, text

ZONES = (
    text("history.zone.lowest"),
    text("history.zone.low"),
    text("history.zone.high"),
    text("history.zone.highest"),
)
ZONE_COLOURS = ("#d1e5f0", "#f3f3ee", "#fddbc7", "#f4a582")


class DrawnYears(NamedTuple):
    """The year that a channel shows, and the number of past years behind it, which is "" if too few."""

    year: str
    years: str


def draw_channel(
    axes: Axes,
    daily: Array,
    periods: Periods,
    words: Words,
    is_provisional: Array | None = None,
    from_zero: bool = True,
) -> DrawnYears:
    """Draw the last year that has a whole period over the quartiles of the years before it."""
    table = periods.by_year(periods.means(daily).whole_values)
    last, at = last_year(table), np.arange(len(table))
    quartiles, year = channel(table[:, :last]), year_label(periods.years[last], periods.first_month)
    marker = "" if periods.kind == "day" or is_provisional is None else "o"
    known = np.isfinite(table[:, last])  # so that the line runs on in a year without week 53
    marker = marker if known.sum() > 1 else "o"
    axes.plot(at[known], table[known, last], color=INK, marker=marker, markersize=3, label=year, zorder=4)
    if (
        is_provisional is not None
        and (recent := known & (periods.by_year(is_provisional.astype("f4"))[:, last] == 1)).any()
    ):
        label, edge = words("history.provisional"), 0.6 if marker else 0.2
        axes.plot(at[recent], table[recent, last], "o", c=INK, mfc="w", ms=3, mew=edge, label=label, zorder=5)
    axes.set_xlim(-0.5, len(table) - 0.5)
    if not (has_band := np.isfinite(quartiles[0])).any():
        return DrawnYears(year, "")
    axes.update_datalim([(0, np.nanmin(quartiles)), (0, np.nanmax(quartiles))])
    axes.margins(y=0.12)
    bottom, top = 0 if from_zero else axes.get_ylim()[0], axes.get_ylim()[1]
    # Each period is a block, so that one without a band leaves a gap of just its own width.
    sides = np.repeat(at, 2) + np.tile([-0.5, 0.5], len(at))
    edges = np.repeat([np.full(len(at), bottom), *quartiles, np.full(len(at), top)], 2, axis=1)
    for zone in reversed(range(4)):
        style = {"color": ZONE_COLOURS[zone], "linewidth": 0, "label": words(ZONES[zone])}
        axes.fill_between(sides, edges[zone], edges[zone + 1], **style)  # type: ignore[arg-type]
    axes.plot(sides, edges[2], color=MUTED, linewidth=0.6)
    axes.set_ylim(bottom, top)
    counts = np.isfinite(table[:, :last]).sum(axis=-1)[has_band]
    return DrawnYears(year, "–".join(map(str, dict.fromkeys([counts.min(), counts.max()]))))


def channel_charts(panels: Sequence[tuple[str, Array]], weeks: Periods, words: Words) -> Sketch:
    """Return a figure with the channel by epidemiological week of each titled daily series, side by side."""
    with new_figure(7.0, 1.75) as drawing:
        (row_of_axes,) = drawing.subplots(1, len(panels), squeeze=False)
        for axes, (title, daily) in zip(row_of_axes, panels, strict=True):
            drawn = draw_channel(axes, daily, weeks, words)
            axes.set_title(shortened(title), fontsize=8, weight="bold")
            axes.set_xticks(
                range(0, 53, 13), [words("history.week", number=week + 1) for week in range(0, 53, 13)]
            )
            axes.set_xlim(-0.5, 52.5)
            axes.set_xlabel(
                words("bulletin.channel.years", year=drawn.year, years=drawn.years), fontsize=6.5, labelpad=1
            )
            label_values(axes, words)
        legend = row_of_axes[0].get_legend_handles_labels()
        drawing.legend(
            *legend, loc="outside lower center", ncols=5, fontsize=6.5, columnspacing=1, handlelength=1.4
        )
        return Sketch(drawing)
