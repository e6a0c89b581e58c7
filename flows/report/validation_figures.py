"""The figures of the validation report."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.dates import ConciseDateFormatter, MonthLocator

from flows.report.drawing import ALERT, BLUE, INK, MUTED, figure, png
from regionalsim.analysis.validation.comparison import Comparison
from regionalsim.analysis.validation.ostertagia import Contamination
from regionalsim.analysis.validation.presence_scores import RecordScore

EVENT_COLOURS = {"start": "#92c5de", "peak": "#fd8d3c", "end": "#b2abd2"}


def agreement_figure(comparisons: Sequence[Comparison]) -> bytes:
    rows = pd.DataFrame(comparisons).groupby("standing")["agrees"]
    agreed, total = rows.sum(), rows.size()
    with figure(6, 1.8) as drawing:
        axes = drawing.subplots()
        axes.bar_label(
            axes.barh(total.index, agreed, color=BLUE, label="agree"), label_type="center", color="white"
        )
        missed = axes.barh(total.index, total - agreed, left=agreed, color="#f4a582", label="miss")
        axes.bar_label(missed, label_type="center")
        axes.set_title("Published results, by what agreement would show", weight="bold")
        drawing.legend(loc="outside right center")
        return png(drawing, 120)


def field_dates_figure(courses: Mapping[Contamination, Mapping[str, pd.Series]]) -> bytes:
    """Each half-year's larvae by preset, over the periods seen in the field."""
    with figure(8, 4.6) as drawing:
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
        return png(drawing, 120)


def records_figure(scores: Mapping[str, Sequence[RecordScore]], warning: str) -> bytes:
    with figure(2.9 * len(scores) + 0.6, 3.3) as drawing:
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
        return png(drawing, 120)
