"""Draw the localities by their action, and one locality's index over the years. Neither shows the model."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.dates import DateFormatter, YearLocator
from matplotlib.ticker import MaxNLocator

from flows.issue.surveys.actions import Action, Assessment, index_of
from flows.report.common.legends import ACTION_COLOURS, ACTIONS
from flows.report.figures.drawing import INK, MUTED, Sketch, new_figure
from flows.report.figures.map_frame import Frame
from flows.report.figures.point_map import MARGIN_DEGREES, MAX_LABELLED, label_points
from grids.space.grid import Box
from grids.space.outlines import Outlines
from grids.tables.localities import Locality
from grids.tables.surveys import Period
from regionalsim.core.words import Words

# So that the map can be read in a photocopy.
SHAPES = dict(zip(Action, "sDo^X", strict=True))


def action_map(localities: Sequence[tuple[str, Assessment]], outlines: Outlines, words: Words) -> Sketch:
    """Return a map of the labelled localities, in the colour and shape of what is due in each.

    If there are many, only the first are labelled.
    """
    lon, lat = np.array([(one.locality.lon, one.locality.lat) for _, one in localities]).T
    box = Box(lon.min(), lat.min(), lon.max(), lat.max()).padded(MARGIN_DEGREES)
    frame = Frame.around(shapely.box(*box), outlines)
    x, y = map(np.asarray, frame.projection.points(lon, lat))
    with new_figure(7.0, 3.9, layout=None) as drawing:
        axes = drawing.add_axes((0, 0.02, 0.64, 0.96))
        frame.draw(axes, words)
        for action, shape in SHAPES.items():
            chosen = np.array([one.action is action and not one.due for _, one in localities])
            if chosen.any():
                colour, label = ACTION_COLOURS[action], words(ACTIONS[action])
                axes.scatter(
                    x[chosen],
                    y[chosen],
                    28,
                    colour,
                    marker=shape,
                    edgecolors=INK,
                    lw=0.6,
                    zorder=8,
                    label=label,
                )
        if (later := np.array([one.due is not None for _, one in localities])).any():
            axes.scatter(
                x[later], y[later], 24, MUTED, marker="v", zorder=7, label=words("survey.action.not_due")
            )
        labelled = len(localities) if len(localities) <= MAX_LABELLED else MAX_LABELLED // 3
        label_points(axes, [label for label, _ in localities[:labelled]], x[:labelled], y[:labelled])
        drawing.legend(
            loc="center left", bbox_to_anchor=(0.65, 0.5), title=words("survey.map.title"), alignment="left"
        )
        return Sketch(drawing, 200)


def _middle(period: Period, today: dt.date) -> np.datetime64:
    """Return the middle of the part of a period that has passed."""
    return np.datetime64(period.first + (max(min(period.last, today), period.first) - period.first) / 2)


def course_chart(locality: Locality, threshold: float, today: dt.date, words: Words) -> Sketch:
    """Return a chart of each dated survey's index and interval, with the threshold and the last spray."""
    dated = [(_middle(one.when, today), index_of(one)) for one in locality.surveys if one.when]
    days, (percent, low, high) = np.array([day for day, _ in dated]), np.array([one for _, one in dated]).T
    colour = ACTION_COLOURS[Action.SPRAY_ALL]
    with new_figure(7.0, 1.6) as drawing:
        axes = drawing.subplots()
        spread = np.clip([percent - low, high - percent], 0, None)
        label = words("survey.chart.index")
        axes.errorbar(days, percent, spread, fmt="o", color=colour, ms=4, lw=1, capsize=3, label=label)
        axes.axhline(
            threshold, color=MUTED, linewidth=0.7, linestyle=":", label=words("survey.chart.threshold")
        )
        if locality.last_spray:
            sprayed, label = _middle(locality.last_spray, today), words("survey.column.last_spray")
            axes.plot([sprayed], [0], "^", color=INK, clip_on=False, label=label)
            days = np.append(days, sprayed)
        first, last = days.min().astype("M8[Y]"), days.max().astype("M8[Y]") + 1
        axes.set(xlim=(first, last), ylim=(0, None), ylabel="%")
        axes.xaxis.set_major_locator(YearLocator(int((last - first).astype(int)) // 10 + 1))
        axes.xaxis.set_major_formatter(DateFormatter("1/1/%Y"))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        drawing.legend(loc="outside lower center", ncols=3, fontsize=7)
        return Sketch(drawing)
