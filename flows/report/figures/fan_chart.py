"""Chart a place's daily series against its normal, with the range of the outlook."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from flows.issue.published import Issue, Subject
from flows.report.common.legends import RISK_COLOURS
from flows.report.facts.place_facts import PlaceFacts
from flows.report.facts.point_facts import CellSeries
from flows.report.figures.drawing import BLUE, INK, MUTED, Sketch, new_figure
from regionalsim.core.words import Words

DAYS_SHOWN_BEFORE = 270


def _draw_fan_chart(
    axes: Axes, issue: Issue, subject: Subject, row: PlaceFacts | CellSeries, words: Words
) -> None:
    """Draw one place's series, normal band and outlook, and the threshold of high risk."""
    shown = slice(issue.today - DAYS_SHOWN_BEFORE, None)
    days, daily = issue.days[shown], row.daily[shown]
    curves = {key: values[shown] for key, values in row.curves.items()}
    past, ahead = days <= issue.date, days >= issue.date
    if "normal_p10" in curves:
        band = curves["normal_p10"], curves["normal_p90"]
        axes.fill_between(days, *band, color="#d0d0d0", linewidth=0, label=words("chart.normal"))
    axes.plot(days[past], daily[past], color=INK, linewidth=1.1, label=words("chart.modelled"))
    if ahead.sum() > 1:
        label = words("chart.outlook_with_band") if "p10" in curves else words("chart.outlook")
        if "p10" in curves and isinstance(row, CellSeries):
            label = words("chart.median_with_band")
        axes.plot(days[ahead], daily[ahead], color=BLUE, linewidth=1.3, label=label)
    if "p10" in curves:
        axes.fill_between(days, curves["p10"], curves["p90"], color=BLUE, alpha=0.28, linewidth=0)
    high = words("chart.high_risk")
    axes.axhline(subject.risk.breaks[1], color=RISK_COLOURS[2], linestyle="--", linewidth=1, label=high)
    axes.axvline(issue.date, color=MUTED, linewidth=0.5)
    label_axes(axes, days, words)


def label_axes(axes: Axes, days: pd.DatetimeIndex, words: Words) -> None:
    """Fit the axes to the days and to zero, and label them in the reader's language."""
    months = pd.date_range(days[0], days[-1], freq=f"{len(days) // 150 + 1}MS")
    axes.set_xticks(months, [words.date(month, "MMM yy") for month in months])
    axes.set_xlim(days[0], days[-1])
    label_values(axes, words)


def shortened(title: str) -> str:
    """Return a title cut to the width of a third of a page."""
    return title if len(title) < 30 else title[:28] + "…"


def label_values(axes: Axes, words: Words) -> None:
    """Start the vertical axis at zero, and label it in the reader's language."""
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.set_ylim(0, None)
    # Fixed labels, because a sketch must be pickled without `words`. Setting the ticks widens the limits.
    limits, ticks = axes.get_ylim(), axes.get_yticks()
    axes.set_yticks(ticks, [words.number(tick) for tick in ticks])
    axes.set_ylim(limits)
    axes.tick_params(labelsize=6.5)


def fan_charts(
    issue: Issue, subject: Subject, panels: Sequence[tuple[str, PlaceFacts | CellSeries]], words: Words
) -> Sketch:
    """Return a figure with a chart for each titled place, side by side."""
    with new_figure(7.0, 1.75) as drawing:
        (row_of_axes,) = drawing.subplots(1, len(panels), squeeze=False)
        for axes, (title, row) in zip(row_of_axes, panels, strict=True):
            _draw_fan_chart(axes, issue, subject, row, words)
            axes.set_title(shortened(title), fontsize=8, weight="bold")
        drawing.legend(
            *row_of_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize=7
        )
        return Sketch(drawing)
