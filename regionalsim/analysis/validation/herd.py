"""Compare the herd with Chaparro (2011): the field season of its §6.5, and the runs of its chapter VII.

Our herd is replaced every year, so only the first twelve months of the thesis's twenty are compared.
"""

import calendar
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd
import xarray as xr

from regionalsim.analysis.validation.comparison import (
    RELATIVE_TOLERANCE,
    ValidationResult,
    compare_months,
    compare_numbers,
    month_span,
)
from regionalsim.analysis.validation.ostertagia import select_years
from regionalsim.api import herd_burden, pasture_infectivity
from regionalsim.core.errors import ModelInputError
from regionalsim.models.registry import Parameters, with_changes

JANUARY, APRIL = 1, 4
ENTRY_DAYS = {JANUARY: 1, APRIL: 91}
STATION_YEARS = slice("1983-01-01", "2014-03-31")  # the herds of 1983 to 2013, on which immunity was fitted
THESIS_YEAR = 2006
THESIS_PADDOCK = {"animals": 25, "eaten_share": 0.3}
TANDIL_CALENDAR, RECONQUISTA_CALENDAR = ("04-20", "06-10", "10-01"), ("03-21", "06-21", "11-01")
RECONQUISTA_LAT, RECONQUISTA_LON = -29.15, -59.65
EARLY_EPG = 100, 250  # before the calves reinfect themselves, in both of the thesis's runs
WORTHWHILE_PERCENT = 25  # of the year's burden saved
# The alternative to the defaults, which meets two results at Tandil and misses the field season.
SLOW_IMMUNITY = {"establishment_floor": 0.02, "establishment_naive": 0.13, "immunity_months": 8}


def whole_herd_years(weather: xr.Dataset, entry_month: int) -> xr.Dataset:
    """Return the weather of the whole years that start on the 1st of `entry_month`, or raise if none."""
    days = weather.indexes["time"]
    entries = pd.date_range(days[0], days[-1] + pd.Timedelta(days=1), freq="MS")
    entries = entries[entries.month == entry_month]
    if len(entries) < 2:
        raise ModelInputError(f"It needs a whole year of weather from 1 {calendar.month_name[entry_month]}.")
    return weather.sel(time=slice(entries[0], entries[-1] - pd.Timedelta(days=1)))


def _daily_herd(
    parameters: Parameters, weather: xr.Dataset, entry_month: int, doses: Iterable[str] = (), **paddock: Any
) -> pd.DataFrame:
    """Return the herd's daily series in whole years, with moxidectin on each "MM-DD" of `doses`.

    The drug is the thesis's, whose late doses pay little because they spare arrested larvae.
    """
    herd = {
        "entry_day": ENTRY_DAYS[entry_month],
        "doses": [{"drug": "moxidectin", "yearly": date} for date in doses],
        **paddock,
    }
    biology = {"drugs": {"moxidectin": {"kills_arrested": False}}}
    herd_parameters = with_changes(parameters, {"herd": herd, "ostertagia": biology})
    burden = herd_burden(whole_herd_years(weather, entry_month), parameters=herd_parameters)
    return pd.DataFrame({name: series.to_series() for name, series in burden.items()})


def usual_year(daily: pd.Series) -> pd.Series:
    """Return, for each month from 1 to 12, the median over the years of that month's mean."""
    monthly = daily.resample("MS").mean()
    return monthly.groupby(monthly.index.month).median()


def _percent_saved(dosed: pd.DataFrame, untreated: pd.DataFrame) -> float:
    return float(100 * (1 - dosed["herd_worms"].mean() / untreated["herd_worms"].mean()))


def _adult_peak_comparison(item: str, published_month: int, herd: pd.DataFrame) -> ValidationResult:
    """Return the comparison of the month with most adults, and show how many there are then."""
    worms = usual_year(herd["herd_worms"])
    result = compare_months("reproduced", item, (published_month,), worms.idxmax())
    return result._replace(ours=f"{result.ours} ({worms.max():,.0f})")


def field_season_comparisons(parameters: Parameters, general_pico: xr.Dataset) -> Iterator[ValidationResult]:
    """Yield the reference herd's usual year, beside the trial in the thesis's §6.5.

    The herd's immunity was fitted to this trial, on this weather.
    """
    herd = _daily_herd(parameters, general_pico.sel(time=STATION_YEARS), APRIL)
    worms, epg = usual_year(herd["herd_worms"]), usual_year(herd["herd_epg"])
    yield compare_numbers("fitted", "Western Pampas, peak of adult worms", 41_000, worms.max())
    yield compare_months("fitted", "Western Pampas, month of most adult worms", (7,), worms.idxmax())
    yield compare_numbers("fitted", "Western Pampas, EPG in July", 1118, epg[7])
    item = "Western Pampas, EPG in September"
    yield ValidationResult("fitted", item, "under 200", f"{epg[9]:,.0f}", bool(epg[9] < 200))


def reference_herd_comparisons(parameters: Parameters, tandil: xr.Dataset) -> Iterator[ValidationResult]:
    """Yield when a mid-month dose pays in the reference paddock, and when a January herd has most adults.

    A dose pays if it saves a quarter of the year's burden.
    """
    weather = tandil.sel(time=STATION_YEARS)
    untreated = _daily_herd(parameters, weather, APRIL)
    for months, pays in (((3, 4, 5, 6), True), ((7, 8), False), ((9, 10), True), ((11, 12, 1, 2), False)):
        percents_saved = [
            _percent_saved(_daily_herd(parameters, weather, APRIL, [f"{month:02d}-15"]), untreated)
            for month in months
        ]
        yield ValidationResult(
            "reproduced",
            f"Tandil, a dose in {month_span(months)}",
            "pays" if pays else "hardly pays",
            "saves " + ", ".join(f"{percent:.0f}%" for percent in percents_saved),
            all((percent >= WORTHWHILE_PERCENT) == pays for percent in percents_saved),
        )
    item = "Tandil, reference calves that enter on 1 January: month of most adults"
    yield _adult_peak_comparison(item, 7, _daily_herd(parameters, weather, JANUARY))


def _shared_run_comparisons(
    title: str, untreated: pd.DataFrame, dosed: pd.DataFrame, highest_epg: int, month_of_most_adults: int
) -> Iterator[ValidationResult]:
    """Yield the comparisons that the thesis gives for both of its runs."""
    epg, (least, most) = usual_year(untreated["herd_epg"]), EARLY_EPG
    early_epg = epg.loc[1:3]
    yield ValidationResult(
        "reproduced",
        f"{title}: EPG in January, February and March",
        f"{least}–{most}",
        "; ".join(f"{value:,.0f}" for value in early_epg),
        bool(early_epg.between(least, most).all()),
    )
    # The top of the scale of EPG was set from this maximum.
    yield compare_numbers("fitted", f"{title}: highest EPG", highest_epg, epg.max())
    yield _adult_peak_comparison(f"{title}: month of most adults", month_of_most_adults, untreated)
    percent_saved = _percent_saved(dosed, untreated)
    item = f"{title}: the thesis's calendar of doses"
    yield ValidationResult(
        "reproduced", item, "pays", f"saves {percent_saved:.0f}%", percent_saved >= WORTHWHILE_PERCENT
    )


def tandil_run_comparisons(parameters: Parameters, tandil: xr.Dataset) -> Iterator[ValidationResult]:
    """Yield the comparisons with the thesis's run at Tandil in 2006, untreated and under its calendar."""
    weather, title = select_years(tandil, THESIS_YEAR, THESIS_YEAR, "It"), f"Tandil in {THESIS_YEAR}"
    untreated, dosed = (
        _daily_herd(parameters, weather, JANUARY, doses, **THESIS_PADDOCK) for doses in ((), TANDIL_CALENDAR)
    )
    epg = usual_year(untreated["herd_epg"])
    # EPG stays near its ceiling for months, so the month of the very highest would say little.
    arrival = epg.index[epg >= (1 - RELATIVE_TOLERANCE) * epg.max()][0]
    yield compare_months("reproduced", f"{title}: first month with EPG near its highest", (6,), arrival)
    yield compare_numbers("reproduced", f"{title}: EPG in September", 1100, epg[9])
    yield from _shared_run_comparisons(title, untreated, dosed, 1350, 7)
    dosed_epg = usual_year(dosed["herd_epg"]).loc[5:7]
    yield ValidationResult(
        "reproduced",
        f"{title}: EPG in May, June and July under that calendar",
        "under 100",
        "; ".join(f"{value:,.0f}" for value in dosed_epg),
        bool((dosed_epg < 100).all()),
    )
    yield _adult_peak_comparison(f"{title}: month of most adults under that calendar", 8, dosed)


def _larvae_on_grass(parameters: Parameters, weather: xr.Dataset, epg: pd.Series) -> pd.Series:
    """Return the daily larvae per kg in the thesis's paddock, clean each January, from the herd's own EPG."""
    years = []
    for year, of_year in epg.groupby(epg.index.year):
        counts = [{"date": day.date(), "epg": value} for day, value in of_year.items()]
        paddock = with_changes(parameters, {"pasture": THESIS_PADDOCK | {"measured_epg": counts}})
        years.append(pasture_infectivity(weather.sel(time=str(year)), parameters=paddock).to_series())
    return pd.concat(years)


def reconquista_run_comparisons(parameters: Parameters, weather: xr.Dataset) -> Iterator[ValidationResult]:
    """Yield the comparisons with the thesis's run at Reconquista, in the usual year of the weather given."""
    untreated, dosed = (
        _daily_herd(parameters, weather, JANUARY, doses, **THESIS_PADDOCK)
        for doses in ((), RECONQUISTA_CALENDAR)
    )
    title = "Reconquista in " + "–".join(dict.fromkeys(str(year) for year in untreated.index.year[[0, -1]]))
    epg, highest_early_epg = usual_year(untreated["herd_epg"]), EARLY_EPG[1]
    month_of_rise = next(iter(epg.index[epg > highest_early_epg]), None)
    yield compare_months(
        "reproduced", f"{title}: first month with EPG over {highest_early_epg}", (5, 6), month_of_rise
    )
    larvae = usual_year(_larvae_on_grass(parameters, weather, untreated["herd_epg"]))
    yield compare_months("reproduced", f"{title}: month of most larvae on grass", (10,), larvae.idxmax())
    yield from _shared_run_comparisons(title, untreated, dosed, 1400, JANUARY)
