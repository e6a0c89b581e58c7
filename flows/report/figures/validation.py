"""Draw the figures of the validation page. Each function returns a PNG file."""

import calendar
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.dates import ConciseDateFormatter, MonthLocator

from flows.report.figures.drawing import ALERT, BLUE, INK, MUTED, new_figure, render_png
from regionalsim.analysis.validation.comparison import ValidationResult
from regionalsim.analysis.validation.ostertagia import SEASONS, Contamination
from regionalsim.analysis.validation.presence_scores import RecordScore, auc, roc_curve
from regionalsim.core.arrays import Flags, Floats

EVENT_COLOURS = {"start": "#92c5de", "peak": "#fd8d3c", "end": "#b2abd2"}


def agreement_figure(comparisons: Sequence[ValidationResult]) -> bytes:
    """Return a bar chart of how many published results of each kind the models agree with."""
    rows = pd.DataFrame(comparisons).groupby("evidence")["agrees"]
    agreed, total = rows.sum(), rows.size()
    with new_figure(6, 2.1) as drawing:
        axes = drawing.subplots()
        axes.bar_label(
            axes.barh(total.index, agreed, color=BLUE, label="agree"), label_type="center", color="white"
        )
        missed = axes.barh(total.index, total - agreed, left=agreed, color="#f4a582", label="miss")
        axes.bar_label(missed, label_type="center")
        axes.set_title("Published results, by what agreement would show", weight="bold")
        drawing.legend(loc="outside right center")
        return render_png(drawing, 120)


def field_dates_figure(courses: Mapping[Contamination, Mapping[str, pd.Series]]) -> bytes:
    """Return a chart of each half-year's larvae by preset, over the periods seen in the field."""
    with new_figure(8, 4.6) as drawing:
        for axes, (one, by_preset) in zip(drawing.subplots(2, 2).flat, courses.items(), strict=True):
            for event, colour in EVENT_COLOURS.items():
                axes.axvspan(
                    *map(pd.Timestamp, getattr(one, event)),
                    color=colour,
                    alpha=0.6,
                    linewidth=0,
                    label=f"field {event}",
                )
            for (preset, larvae), colour in zip(by_preset.items(), (INK, ALERT), strict=True):
                axes.plot(larvae[:420], color=colour, linewidth=1, label=f"preset {preset}")
            axes.xaxis.set_major_locator(months := MonthLocator((1, 4, 7, 10)))
            axes.xaxis.set_major_formatter(ConciseDateFormatter(months, show_offset=False))
            axes.set(title=f"Eggs of the {one.name}", ylim=(0, None), ylabel="larvae per kg")
        drawing.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
        drawing.suptitle(
            "The preset 'field' was fitted to these dates: this is calibration, not validation", weight="bold"
        )
        return render_png(drawing, 120)


def seasons_figure(larvae: Mapping[str, pd.Series]) -> bytes:
    """Return a chart of each model's mean year, over the field's seasons of fewest and most larvae."""
    months = [month for season in SEASONS.values() for month in season]
    with new_figure(6.5, 3) as drawing:
        axes = drawing.subplots()
        axes.axvspan(-0.5, 2.5, color=EVENT_COLOURS["start"], alpha=0.6, linewidth=0, label="field: fewest")
        axes.axvspan(2.5, 5.5, color=EVENT_COLOURS["peak"], alpha=0.6, linewidth=0, label="field: most")
        for (model, series), colour in zip(larvae.items(), (INK, ALERT), strict=True):
            relative = series.groupby(series.index.month).mean()[months] / series.mean()
            axes.plot(relative.to_numpy(), "o-", color=colour, markersize=3, label=model)
        axes.set_xticks(np.arange(len(months)), [calendar.month_abbr[month] for month in months])
        axes.set(xlim=(-0.5, 11.5), ylim=(0, None), ylabel="larvae, over the model's own mean")
        axes.set_title("Larvae on grass in the western Pampas, 1981–87", weight="bold")
        drawing.legend(loc="outside lower center", ncols=4)
        return render_png(drawing, 120)


def vinchuca_seasons_figure(panels: Mapping[str, Mapping[str, pd.Series]], warning: str) -> bytes:
    """Return a chart for each panel of its models' abundance by month, as a percentage of the peak.

    The year is drawn from July, so that the summer is whole.
    """
    months = [*range(7, 13), *range(1, 7)]
    with new_figure(3.6 * len(panels) + 1, 3) as drawing:
        row = drawing.subplots(1, len(panels), squeeze=False, sharey=True)[0]
        for axes, (title, models) in zip(row, panels.items(), strict=True):
            for name, by_month in models.items():
                style, colour = ("o-", BLUE) if name == "ours" else ("s--", ALERT)
                shares = 100 * by_month[months].to_numpy() / by_month.max()
                axes.plot(shares, style, color=colour, markersize=3, label=name)
            axes.set_xticks(np.arange(len(months)), [calendar.month_abbr[month] for month in months])
            axes.set(title=title, ylim=(0, 105))
            axes.legend(loc="best")
        drawing.supylabel("% of the model's own peak", fontsize=8)
        drawing.suptitle(warning or "The vinchuca's season, by three models", weight="bold", wrap=True)
        return render_png(drawing, 120)


def presence_figure(panels: Mapping[str, tuple[Mapping[str, Floats], Flags]], warning: str) -> bytes:
    """Return the presence predictors' ROC curves.

    Each panel has the predictors' values by cell, and the cells with a find.
    """
    styles = (ALERT, "--"), (MUTED, ":"), (BLUE, "-"), (INK, "-")
    with new_figure(3.4 * len(panels) + 0.6, 3.8) as drawing:
        row = drawing.subplots(1, len(panels), squeeze=False, sharey=True)[0]
        for axes, (title, (predictors, found)) in zip(row, panels.items(), strict=True):
            axes.plot((0, 1), (0, 1), color=MUTED, linewidth=0.5)
            for (name, values), (colour, line) in zip(predictors.items(), styles, strict=False):
                label = f"{name}, AUC {auc(values, found):.2f}"
                axes.plot(*roc_curve(values, found), line, color=colour, label=label)
            axes.set(title=title, xlabel="share of the other cells", aspect=1)
            axes.legend(loc="lower right", fontsize=7)
        drawing.supylabel("share of the cells with a find", fontsize=8)
        drawing.suptitle(warning or "The presence index against vinchuca records", weight="bold")
        return render_png(drawing, 120)


def records_figure(scores: Mapping[str, Sequence[RecordScore]], warning: str) -> bytes:
    """Return the ROC curves of abundance and of temperature against the records, for each grid."""
    with new_figure(2.9 * len(scores) + 0.6, 3.3) as drawing:
        for axes, (name, pair) in zip(
            drawing.subplots(1, len(scores), squeeze=False, sharey=True)[0], scores.items(), strict=True
        ):
            axes.plot((0, 1), (0, 1), color=MUTED, linewidth=0.5)
            for score, colour, line in zip(pair, (BLUE, ALERT), ("-", "--"), strict=True):
                axes.plot(*score.roc, line, color=colour, label=f"{score.predictor}, AUC {score.auc:.2f}")
            axes.set(title=name, xlabel="share of the other cells", aspect=1)
            axes.legend(loc="lower right", fontsize=7)
        drawing.supylabel("share of the recorded cells", fontsize=8)
        drawing.suptitle(warning or "Cells with vinchuca records", weight="bold")
        return render_png(drawing, 120)
