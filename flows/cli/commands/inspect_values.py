"""Describe weather values for `inspect`: their dates, gaps, and yearly means beside the climatology's."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.space.grid import Array
from grids.weather.climate.check import ClimateCheck
from grids.weather.climate.climatology import LocalClimatology, Quantity, is_covered
from grids.weather.climate.departures import Severity
from grids.weather.climate.samples import WeatherSample
from grids.weather.gaps import LONGEST_SHORT_GAP, fill_gaps
from grids.weather.quality import QualityCounts, check_plausible
from grids.weather.reading.stated import ReadOptions
from regionalsim.models.plan_layout import aligned_lines

NAMES: dict[Quantity, str] = {"tas": "temperature", "pr": "rain"}


def _variables_present(sample: WeatherSample) -> list[Quantity]:
    """Return which of temperature and rain have any value."""
    return [name for name in NAMES if np.isfinite(getattr(sample, name)).any()]


def _describe_gaps(values: Array, days: pd.DatetimeIndex) -> str:
    """Return a phrase on how many days the (day, cell) values lack, and on their longest gap."""
    cells_with_data = np.isfinite(values).any(axis=0)
    missing = np.isnan(values[:, cells_with_data]).any(axis=1)
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    starts, stops = edges[0::2], edges[1::2]
    if not len(starts):
        return "none"
    longest = (stops - starts).argmax()
    found = f"{missing.sum():,} of the days{', in some cell' if values.shape[1] > 1 else ''}"
    found += f"; the longest is {days[starts[longest]]:%F} to {days[stops[longest] - 1]:%F}"
    return found + (", which needs --fill-gaps" if (stops - starts).max() > LONGEST_SHORT_GAP else "")


def _year_cells(
    name: Quantity, values: Array, days: pd.DatetimeIndex, around: LocalClimatology | None
) -> list[str]:
    """Return a year's table entries: its days with a value, its mean °C or total mm, and the usual one."""
    places = np.isfinite(values).any(axis=0)
    held = np.isfinite(values).any(axis=1)
    if not held.any():
        return ["0", "", ""]
    times, form = (held.sum(), "{:,.0f}") if name == "pr" else (1, "{:.1f}")
    mean = times * np.nanmean(values, dtype="f8")
    own = f"{mean:.2g}" if name == "pr" and mean < 10 else form.format(mean)
    if around is None:
        return [str(held.sum()), own, ""]
    least, typical, most = (form.format(times * one[places].mean()) for one in around.usual(name, days[held]))
    return [str(held.sum()), own, typical if around.has_longitude else f"{least} to {most}"]


def _yearly_table(sample: WeatherSample, is_checked: bool) -> Iterator[str]:
    """Return the lines of a table with a row for each year."""
    around = LocalClimatology(sample.lat, sample.lon) if is_checked else None
    titles = {"tas": ["days", "mean °C", "usual"], "pr": ["days", "rain mm", "usual"]}
    names = _variables_present(sample)
    rows = [["year", *(title for name in names for title in titles[name]), ""]]
    for year in sample.days.year.unique():
        own = sample.days.year == year
        cells = (_year_cells(name, getattr(sample, name)[own], sample.days[own], around) for name in names)
        rows.append([str(year), *(cell for some in cells for cell in some), ""])
    return (line.rstrip() for line in aligned_lines(rows))


def _climate_check_lines(sample: WeatherSample, options: ReadOptions) -> Iterator[str]:
    """Yield lines on whether a run would accept this weather for its place, warn of it, or refuse it."""
    if len(_variables_present(sample)) < len(NAMES):
        yield "The check against the climatology needs both temperature and rain."
        return
    tas, pr = sample.tas.copy(), sample.pr.copy()
    try:
        fill_gaps(tas, pr, sample.days, True, lambda _: "")
    except InputError as error:
        yield f"A run would refuse it: {error}"
        return
    departures = ClimateCheck(sample._replace(tas=tas, pr=pr).at(np.isfinite(tas[-1]))).departures
    for one in departures:
        is_refused = one.size is Severity.GROSS and options.climate_check
        yield f"A run would {'refuse it' if is_refused else 'warn'}: {one}"
    if not departures:
        place = "latitude; --lon makes the check closer" if sample.lon is None else "place"
        yield f"It is plausible for its {place}."


def _trim_to_complete_days(sample: WeatherSample) -> WeatherSample:
    """Return the sample from the first day that has all its variables to the last, as a run trims it."""
    by_day = [np.isfinite(getattr(sample, name)).any(axis=1) for name in _variables_present(sample)]
    if not by_day:
        raise InputError("No day has a mean temperature or an amount of rain.")
    held = np.flatnonzero(np.all(by_day, axis=0))
    if not held.size:
        raise InputError("No day has both temperature and rain.")
    return sample.during(slice(held[0], held[-1] + 1))


def value_lines(
    sample: WeatherSample, quality: QualityCounts, options: ReadOptions, *, has_place: bool
) -> Iterator[str]:
    """Yield lines on the sample's dates, impossible values, gaps, yearly means and plausibility."""
    try:
        check_plausible(quality, len(sample.days), options.temperature_units, options.rain_units)
    except InputError as error:
        yield f"A run would refuse it: {error}"
    sample = _trim_to_complete_days(sample)
    yield f"Days: {len(sample.days):,}, from {sample.days[0]:%F} to {sample.days[-1]:%F}"
    heat, rain = quality.temperature_faults, quality.rain_faults
    yield f"Impossible values dropped: {heat:,} of temperature, {rain:,} of rain"
    yield from (
        f"Gaps in {NAMES[name]}: {_describe_gaps(getattr(sample, name), sample.days)}"
        for name in _variables_present(sample)
    )
    covered = is_covered(sample.lat, sample.lon) & has_place
    if covered.any() and not covered.all():
        yield f"What follows is of the {covered.mean():.0%} of the cells that the climatology covers."
        sample = sample.at(covered)
    yield from ("", *_yearly_table(sample, bool(covered.any())), "")
    if not has_place:
        yield "It was not checked against the climatology, which needs --lat and, to be close, --lon."
    elif not covered.any():
        yield "It was not checked against the climatology, which covers only Argentina and its borders."
    else:
        yield from _climate_check_lines(sample, options)
