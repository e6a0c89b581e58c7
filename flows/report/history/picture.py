"""Draw one series in one place: its endemic channel, its yearly trend, and any groups of years."""

import textwrap
from dataclasses import replace
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from flows.issue.notes import SHORT_LIMIT
from flows.report.facts.periods import Periods, year_label
from flows.report.facts.years import CONFIDENCE, MIN_YEARS, composite, trend
from flows.report.figures.channel import draw_channel
from flows.report.figures.drawing import ALERT, BLUE, INK, MUTED, new_figure, render_png, wrapped
from flows.report.history.study import PlaceSeries, Study
from regionalsim.core.words import Words

GROUP_COLOURS = ("#b35806", "#777777", BLUE, "#882e72", "#117733", "#cc6677")
WIDTH, PANEL_HEIGHT, LINE_HEIGHT = 8.0, 2.5, 0.135  # inches
LONG_MEMORY_DAYS = 540  # a warm-up that outlasts this shows that one year carries over into the next
LINE_LENGTH = 140  # characters of the small print


def _figures(value: float, words: Words) -> str:
    """Return a number to three significant figures, with up to four decimals."""
    return words.number(float(f"{value:.3g}"), 4)


def _finish(axes: Axes, title: str, one: PlaceSeries, words: Words) -> None:
    """Give a panel its title, its legend and the numbers on its vertical axis."""
    axes.set_title(title, weight="bold")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: words.number(value, 4)))
    if one.series.name != "tas":
        axes.set_ylim(bottom=0)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=7)


def _label_steps(axes: Axes, study: Study) -> None:
    """Name the periods of a year along the horizontal axis."""
    steps, kind = study.periods.steps, study.periods.kind
    ticks = list(range(0, len(steps), 5 if kind == "epiweek" else 1))
    if kind == "day":
        ticks = [at for at in ticks if steps[at].endswith("-01")]
    length = 3 if kind == "month" else None
    axes.set_xticks(ticks, [study.step_name(steps[at])[:length] for at in ticks], fontsize=7)
    axes.set_xlim(-0.5, len(steps) - 0.5)


def _draw_channel(axes: Axes, one: PlaceSeries, study: Study) -> None:
    """Draw the last year that has a whole period over the quartiles of the years before it."""
    words, periods = study.words, study.periods
    drawn = draw_channel(axes, one.daily, periods, words, study.is_provisional, one.series.name != "tas")
    if one.series.subject:
        title = (
            words("history.channel", year=drawn.year, years=drawn.years)
            if drawn.years
            else words("history.no_channel", least=MIN_YEARS)
        )
    elif drawn.years:
        title = words("history.weather_channel", year=drawn.year, years=drawn.years)
    else:
        title = words("history.no_weather_channel", least=MIN_YEARS)
    _label_steps(axes, study)
    _finish(axes, title, one, words)


def _draw_trend(axes: Axes, one: PlaceSeries, study: Study) -> None:
    """Draw the means of the whole years, and their trend with its interval."""
    words, first_month = study.words, study.periods.first_month
    years = Periods.of(study.record.days, "year", first_month)
    values = years.means(one.daily).whole_values
    axes.plot(years.years, values, "o", color=INK, markersize=4, label=words("history.yearly_mean"), zorder=4)
    title = words("history.no_trend", least=MIN_YEARS)
    if fit := trend(years.years, values):
        slope, low, high = (_figures(fit.slope + sign * fit.slope_margin, words) for sign in (0, -1, 1))
        title = words("history.trend", slope=slope, low=low, high=high, percent=100 * CONFIDENCE)
        if abs(fit.slope) <= fit.slope_margin:
            title += f". {words('history.trend_unclear')}"
        elif np.isfinite(one.daily).argmax() > LONG_MEMORY_DAYS:
            axes.set_xlabel(words("history.trend_carries_over"), color=ALERT, weight="bold", size=8)
        axes.plot(fit.years, fit.line, color=BLUE, label=words("history.trend_line"))
        band, label = fit.line_margin, words("history.interval", percent=100 * CONFIDENCE)
        axes.fill_between(fit.years, fit.line - band, fit.line + band, color=BLUE, alpha=0.15, label=label)
    for number, change in enumerate(study.source_changes):
        # A year's mean is drawn at its middle.
        at = change.date.year + (change.date.month - first_month + change.date.day / 31) / 12 - 0.5
        axes.axvline(
            at,
            color=ALERT,
            linestyle="--",
            linewidth=1,
            label="" if number else words("history.source_change"),
        )
    axes.set_xlim(years.years[0] - 0.5, years.years[-1] + 0.5)
    axes.margins(y=0.12)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: year_label(round(year), first_month)))
    _finish(axes, title, one, words)


def _draw_groups(axes: Axes, one: PlaceSeries, study: Study) -> None:
    """Draw each group's mean through the year, and the range of its years."""
    words, periods = study.words, study.periods
    table, at = periods.by_year(periods.means(one.daily).whole_values), np.arange(len(periods.steps))
    usual = ~np.isin(periods.steps, ["EW53", "02-29"])  # which most years lack
    for (name, chosen), colour in zip(study.group_masks(periods).items(), cycle(GROUP_COLOURS)):
        group = composite(table[usual], chosen)
        span = "–".join(map(str, dict.fromkeys([group.years.min(), group.years.max()])))
        label = words("history.group_label", group=textwrap.shorten(name, 24, placeholder="…"), years=span)
        axes.plot(at[usual], group.mean, color=colour, label=label)
        axes.fill_between(at[usual], group.minimum, group.maximum, color=colour, alpha=0.12, linewidth=0)
    _label_steps(axes, study)
    _finish(axes, words("history.groups_title"), one, words)


def history_picture(one: PlaceSeries, study: Study) -> bytes:
    """Return the picture as a PNG file. A study by year has its channel drawn by month."""
    words, record = study.words, study.record
    if study.periods.kind == "year":
        study = replace(study, periods=Periods.of(record.days, "month", study.periods.first_month))
    panels = [_draw_channel, _draw_trend, *([_draw_groups] if study.groups else [])]
    place = f"{one.place.name} ({one.place.province})" if one.place.province else one.place.name
    heading = wrapped([f"{place}: {study.title(one.series)}"], 80)
    small_print = [
        words("history.span", first=record.days[0], last=record.days[-1]),
        *([f"{words(SHORT_LIMIT)}. {words('history.not_cases')}"] if one.series.subject else []),
        *([words("history.few_years")] if study.groups else []),
        words("history.picture_method"),
        study.sources,
        *map(words, record.metadata.notices),
    ]
    above = [
        (heading, 11, INK, "bold"),
        (wrapped([words(one.series.variable.unit)], 120), 8, MUTED, "normal"),
        (
            wrapped([*study.warnings, *study.caveats(one), *study.group_warnings(words)], 110),
            8,
            ALERT,
            "bold",
        ),
    ]
    below = wrapped(small_print, LINE_LENGTH)
    top, foot = 0.1 + sum(len(lines) * size / 52 for lines, size, *_ in above), 0.1 + LINE_HEIGHT * len(below)
    height = top + PANEL_HEIGHT * len(panels) + foot
    with new_figure(WIDTH, height) as drawing:
        drawing.set_layout_engine("constrained", rect=(0, foot / height, 1, 1 - (top + foot) / height))
        for draw, axes in zip(panels, drawing.subplots(len(panels)), strict=True):
            draw(axes, one, study)
        down = 0.08
        for lines, size, colour, weight in above:
            drawing.text(
                0.01, 1 - down / height, "\n".join(lines), va="top", size=size, c=colour, weight=weight
            )
            down += len(lines) * size / 52
        drawing.text(0.01, 0.06 / height, "\n".join(below), va="bottom", size=7, color=MUTED)
        return render_png(drawing)
