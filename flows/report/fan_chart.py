"""Series against normal, with the range of the outlook."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from flows.issue.published import Issue
from flows.report.drawing import BLUE, INK, MUTED, figure, png
from flows.report.legends import RISK_COLOURS
from flows.report.summary import Summary
from flows.words import Words

DAYS_SHOWN_BEFORE = 270


def _fan(axes: Axes, issue: Issue, summary: Summary, row: int, words: Words) -> None:
    days = issue.data.indexes["time"]
    today = days.get_loc(issue.date)
    shown = slice(today - DAYS_SHOWN_BEFORE, None)
    curves, days = {key: values[row, shown] for key, values in summary.curves.items()}, days[shown]
    curves["value"] = summary.course[row, shown]
    past, ahead = days <= issue.date, days >= issue.date
    if "normal10" in curves:
        label = words("Past years (10–90%)", "Años anteriores (10–90\xa0%)")
        axes.fill_between(
            days, curves["normal10"], curves["normal90"], color="#d0d0d0", linewidth=0, label=label
        )
    axes.plot(
        days[past], curves["value"][past], color=INK, linewidth=1.1, label=words("Modelled", "Modelado")
    )
    if ahead.sum() > 1:
        label = (
            words("Outlook (mean, 10–90%)", "Perspectiva (media, 10–90\xa0%)")
            if "p10" in curves
            else words("Outlook", "Perspectiva")
        )
        axes.plot(days[ahead], curves["value"][ahead], color=BLUE, linewidth=1.3, label=label)
    if "p10" in curves:
        axes.fill_between(days, curves["p10"], curves["p90"], color=BLUE, alpha=0.28, linewidth=0)
    high = words("High risk", "Riesgo alto")
    axes.axhline(summary.subject.breaks[1], color=RISK_COLOURS[2], linestyle="--", linewidth=1, label=high)
    axes.axvline(issue.date, color=MUTED, linewidth=0.5)
    months = pd.date_range(days[0], days[-1], freq=f"{len(days) // 150 + 1}MS")
    axes.set_xticks(months, [words.date(month, "MMM yy") for month in months])
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: words.number(value)))
    axes.set(xlim=(days[0], days[-1]), ylim=(0, None))
    axes.tick_params(labelsize=6.5)


def fan_charts(issue: Issue, summary: Summary, panels: Sequence[tuple[str, int]], words: Words) -> bytes:
    """Side by side, for some titled rows of the summary."""
    with figure(7.0, 1.75) as drawing:
        (row_of_axes,) = drawing.subplots(1, len(panels), squeeze=False)
        for axes, (title, row) in zip(row_of_axes, panels, strict=True):
            _fan(axes, issue, summary, row, words)
            axes.set_title(title if len(title) < 30 else title[:28] + "…", fontsize=8, weight="bold")
        drawing.legend(
            *row_of_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize=7
        )
        return png(drawing)
