"""Chart one farm's calves through their year: the worms that they carry, and the eggs that they shed."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from flows.report.figures.drawing import BLUE, INK, MUTED, Sketch, new_figure
from flows.report.figures.fan_chart import label_axes
from regionalsim.core.words import Words, capitalised

ORANGE = "#b35806"


def farm_chart(course: xr.Dataset, today: dt.date, doses: Sequence[dt.date], words: Words) -> Sketch:
    """Return charts of the calves' series by paddock, member and time, with the doses given marked."""
    days: pd.DatetimeIndex = course.indexes["time"]
    past, ahead = days <= pd.Timestamp(today), days >= pd.Timestamp(today)
    titles = {"worms": words("places.chart.worms"), "epg": words("places.chart.epg")}
    paddocks = {"clean": (BLUE, words("deworming.clean")), "grazed": (ORANGE, words("deworming.grazed"))}
    with new_figure(7.0, 1.9) as drawing:
        for axes, (series, title) in zip(drawing.subplots(1, 2), titles.items(), strict=True):
            for paddock, (colour, name) in paddocks.items():
                members = course[series].sel(paddock=paddock).transpose("member", "time").values
                low, median, high = np.percentile(members, [10, 50, 90], axis=0)
                axes.plot(days[past], median[past], color=colour, linewidth=1.2, label=capitalised(name))
                axes.plot(days[ahead], median[ahead], color=colour, linewidth=1, linestyle="--")
                axes.fill_between(days, low, high, color=colour, alpha=0.15, linewidth=0)
            axes.plot([], [], color=MUTED, linewidth=1, linestyle="--", label=words("places.chart.ahead"))
            if doses:
                label = words("places.chart.dose")
                axes.plot(
                    np.array(doses), [0] * len(doses), "^", color=INK, clip_on=False, label=label, zorder=5
                )
            axes.axvline(today, color=MUTED, linewidth=0.5)
            label_axes(axes, days, words)
            axes.set_title(title, fontsize=8, weight="bold")
        drawing.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize=7)
        return Sketch(drawing)
