"""Chaparro (2011), and the field trial of Fiel and others at Tandil that it reports."""

import calendar
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from regionalsim.analysis.validation.comparison import Comparison, compared
from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.engine import simulate
from regionalsim.core.errors import ModelInputError
from regionalsim.models.ostertagia import rates
from regionalsim.models.ostertagia.deworming import DosePlanning, plan_deworming
from regionalsim.models.registry import Parameters, changed, model_named

SEASONS = {"summer": (12, 1, 2), "autumn": (3, 4, 5), "winter": (6, 7, 8), "spring": (9, 10, 11)}
FIELD_WEEKS = {"summer": (1, 2), "autumn": (3, 5), "winter": (4, 6), "spring": (1, 4)}
DETECTABLE = 0.01  # of a contamination's own peak
DATE_SLACK = pd.Timedelta(days=15)
HARDLY, PAYS = 5, 25  # per cent arrested, and per cent of the year's burden saved


class Contamination(NamedTuple):
    """A half-year of eggs, and the first and last day of each period seen in the field."""

    name: str
    laid: tuple[str, str]
    start: tuple[str, str]
    peak: tuple[str, str]
    end: tuple[str, str]


class FieldDate(NamedTuple):
    event: str
    field: str
    ours: str
    agrees: bool


CONTAMINATIONS = (
    Contamination(
        "first half of 1996",
        ("1996-01-01", "1996-07-01"),
        ("1996-04-01", "1996-04-30"),
        ("1996-07-01", "1996-07-31"),
        ("1996-11-21", "1996-11-30"),
    ),
    Contamination(
        "second half of 1996",
        ("1996-07-01", "1997-01-01"),
        ("1996-10-01", "1996-10-31"),
        ("1996-11-01", "1996-12-31"),
        ("1997-07-21", "1997-07-31"),
    ),
    Contamination(
        "first half of 1997",
        ("1997-01-01", "1997-07-01"),
        ("1997-03-01", "1997-03-31"),
        ("1997-07-01", "1997-08-31"),
        ("1997-10-21", "1997-10-31"),
    ),
    Contamination(
        "second half of 1997",
        ("1997-07-01", "1998-01-01"),
        ("1997-10-01", "1997-10-31"),
        ("1998-04-01", "1998-05-31"),
        ("1998-07-21", "1998-07-31"),
    ),
)


def development_days(parameters: Parameters, tas: Floats) -> Floats:
    """For eggs laid on the first day of each row."""
    development = parameters.ostertagia.development
    growth = np.cumprod(1 + rates.daily_growth_share(development, tas[:, 1:]), axis=1)
    grown = rates.hatch_length(development, tas[:, :1]) * growth >= rates.l3_length(development, tas[:, 1:])
    return np.where(grown.any(axis=1), grown.argmax(axis=1) + 2, np.inf)


def thesis_development(parameters: Parameters) -> Iterator[Comparison]:
    random = np.random.default_rng(0)
    for mean, published in ((20, 7.6), (15, 11.2), (10, 23.3), (5, 48.8)):
        ours = development_days(parameters, random.uniform(mean - 5, mean + 5, (4000, 90))).mean()
        yield compared(
            "reproduced", f"Development within ±5 of {mean} °C (table 3.5)", published, ours, " days"
        )


def whole_years(station: xr.Dataset, first: int, last: int, purpose: str) -> xr.Dataset:
    days = pd.date_range(f"{first}-01-01", f"{last}-12-31")
    weather = station.sel(time=slice(days[0], days[-1]))
    if weather.sizes["time"] < len(days):
        raise ModelInputError(f"{purpose} needs a station's weather for all of {first} to {last}.")
    return weather


def _trial_weather(station: xr.Dataset) -> xr.Dataset:
    return whole_years(station, 1994, 1998, "The field trial")


def field_development(parameters: Parameters, station: xr.Dataset) -> Iterator[Comparison]:
    """The median over each season's laying days must fall in the field's range, to the nearest week."""
    weather = _trial_weather(station)
    windows = np.lib.stride_tricks.sliding_window_view(weather["tas"].values.astype("f8"), 120)
    weeks = pd.Series(development_days(parameters, windows) / 7, weather.indexes["time"][: len(windows)])
    for season, (least, most) in FIELD_WEEKS.items():
        low, median, high = weeks[weeks.index.month.isin(SEASONS[season])].quantile([0.1, 0.5, 0.9])
        ours = f"{median:.1f} ({low:.1f}–{high:.1f})"
        yield Comparison(
            "independent",
            f"Weeks to L3 in the field, {season}",
            f"{least}–{most}",
            ours,
            least <= round(median) <= most,
        )


def larvae_on_grass(parameters: Parameters, weather: xr.Dataset, model: str) -> pd.Series:
    """By the model `pasture` or `gloworm`."""
    return simulate(model_named(model, parameters).simulator, weather)[f"{model}_l3"].to_series()


def with_eggs_between(parameters: Parameters, first_day: str, day_after: str) -> Parameters:
    counts = [{"date": first_day, "epg": parameters.pasture.epg}, {"date": day_after, "epg": 0}]
    return changed(parameters, {"pasture": {"epg": 0, "measured_epg": counts}})


def detectable_days(larvae: pd.Series) -> pd.DatetimeIndex:
    return larvae.index[larvae >= DETECTABLE * larvae.max()]


def contamination_course(
    parameters: Parameters, station: xr.Dataset, one: Contamination, model: str = "pasture"
) -> pd.Series:
    """The 14-day mean of the larvae from that half-year's eggs alone."""
    larvae = larvae_on_grass(with_eggs_between(parameters, *one.laid), _trial_weather(station), model)
    return larvae.rolling(14, center=True, min_periods=1).mean()[one.laid[0] :]


def dates_of(one: Contamination, larvae: pd.Series) -> Iterator[FieldDate]:
    """A date agrees within 15 days of the field's period."""
    seen = detectable_days(larvae)
    for event, ours in (("start", seen[0]), ("peak", larvae.idxmax()), ("end", seen[-1])):
        first, last = map(pd.Timestamp, getattr(one, event))
        period = "–".join(dict.fromkeys(f"{day:%b}" for day in (first, last))) + f" {last:%Y}"
        yield FieldDate(
            f"{one.name}: {event}",
            f"end of {period}" if event == "end" else period,
            f"after {ours:%Y}" if ours == larvae.index[-1] else f"{ours.day} {ours:%b %Y}",
            first - DATE_SLACK <= ours <= last + DATE_SLACK,
        )


def field_dates(parameters: Parameters, station: xr.Dataset) -> Iterator[Comparison]:
    for one in CONTAMINATIONS:
        for date in dates_of(one, contamination_course(parameters, station, one)):
            yield Comparison("fitted", f"Larvae from the {date.event}", date.field, date.ours, date.agrees)


def _fates(parameters: Parameters, station: xr.Dataset) -> tuple[pd.DataFrame, Integers]:
    """The larvae that establish each day of one herd-year by their fate, and the days they resume on."""
    model, weather = (model_named("herd", parameters), station.sel(time=slice("1996-03-31", "1997-03-31")))
    state, totals = None, []
    for day in range(weather.sizes["time"]):
        state = simulate(model.simulator, weather.isel(time=[day]), state=state, keep_state=True)["state"]
        fields = state.values
        totals.append((fields["arrested"].sum(), fields["developing"].sum()))
    fates = pd.DataFrame(np.diff(totals, axis=0), weather.indexes["time"][1:], ["arrested", "developing"])
    return fates.clip(lower=0), np.flatnonzero(fields["arrested"])


def _percent_arrested(fates: pd.DataFrame, *seasons: str) -> float:
    eaten = fates[fates.index.month.isin([month for season in seasons for month in SEASONS[season]])].sum()
    return float(100 * eaten["arrested"] / eaten.sum())


def arrest(parameters: Parameters, station: xr.Dataset) -> Iterator[Comparison]:
    """The season of arrest and the two waves were written into the rules, so they count as fitted."""
    fates, resumptions = _fates(parameters, _trial_weather(station))
    share = _percent_arrested(fates, "summer", "autumn")
    yield Comparison(
        "fitted", "Arrest of larvae eaten in summer or autumn", "hardly any", f"{share:.1f}%", share < HARDLY
    )
    waves = 1 + int((np.diff(resumptions) > 14).sum())
    yield Comparison("fitted", "Waves in which arrested larvae resume", "2", str(waves), waves == 2)
    fast, _ = _fates(changed(parameters, {"herd": {"eaten_share": 0.3}}), station)
    before, after = (_percent_arrested(one, "winter", "spring") for one in (fates, fast))
    yield Comparison(
        "reproduced",
        "Arrest in winter and spring when 30% is grazed daily",
        "less",
        f"{after:.0f}%, from {before:.0f}%",
        after < before,
    )


def dose_months(parameters: Parameters, station: xr.Dataset) -> Iterator[Comparison]:
    """A mid-month dose of moxidectin pays if it saves a quarter of the year's burden.

    The drugs are the thesis's: its late doses pay little because they spare arrested larvae.
    """
    in_thesis = changed(parameters, {"ostertagia": {"preset": "published"}}).ostertagia.drugs
    biology = parameters.ostertagia.model_copy(update={"drugs": in_thesis})
    dates = tuple(f"{month:02d}-15" for month in range(1, 13))
    planning = DosePlanning(drug="moxidectin", dose_dates=dates, most_doses=1)
    plans = plan_deworming(biology, parameters.herd, planning, station)
    for months, pays in (((3, 4, 5, 6), True), ((9, 10), True), ((11, 12, 1, 2), False)):
        cuts = [
            100 * float(1 - plans[f"worms_after_{dates[month - 1]}"] / plans["worms_0"]) for month in months
        ]
        item = f"A dose in {calendar.month_abbr[months[0]]}–{calendar.month_abbr[months[-1]]}"
        ours = "saves " + ", ".join(f"{cut:.0f}%" for cut in cuts)
        yield Comparison(
            "reproduced",
            item,
            "pays" if pays else "hardly pays",
            ours,
            all((cut >= PAYS) == pays for cut in cuts),
        )


def station_comparisons(parameters: Parameters, station: xr.Dataset) -> Iterator[Comparison]:
    for compare in (field_development, field_dates, arrest, dose_months):
        yield from compare(parameters, station)
