"""Compare the *Ostertagia* model with Chaparro (2011), and with the Tandil field trial in it.

The trial is that of Fiel and others.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from regionalsim.analysis.validation.comparison import ValidationResult, compare_numbers
from regionalsim.core.arrays import Floats, Integers
from regionalsim.core.engine import simulate
from regionalsim.core.errors import ModelInputError
from regionalsim.models.ostertagia import rates
from regionalsim.models.registry import Parameters, model_named, with_changes

SEASONS = {"summer": (12, 1, 2), "autumn": (3, 4, 5), "winter": (6, 7, 8), "spring": (9, 10, 11)}
FIELD_WEEKS = {"summer": (1, 2), "autumn": (3, 5), "winter": (4, 6), "spring": (1, 4)}
DETECTABLE = 0.01  # of a contamination's own peak
DATE_SLACK = pd.Timedelta(days=15)
HARDLY_ANY_PERCENT = 5  # of larvae that arrest
DAYS_TO_FOLLOW_EGGS = 120  # well beyond the field's longest development, of 6 weeks
MAX_GAP_IN_A_WAVE = 14  # days; after a longer pause, resuming larvae count as a new wave


class Contamination(NamedTuple):
    """A half-year in which eggs were laid, and when their larvae were seen in the field.

    `laid` is the first day of laying and the day after the last. `start`, `peak` and `end` are the first
    and last day of the periods in which the larvae appeared, peaked and disappeared.
    """

    name: str
    laid: tuple[str, str]
    start: tuple[str, str]
    peak: tuple[str, str]
    end: tuple[str, str]


class FieldDate(NamedTuple):
    """The date of one event in the field and in the model, as text, and whether they agree."""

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
    """Return the days to L3 for eggs laid on the first day of each row of `tas` (°C); inf if never."""
    development = parameters.ostertagia.development
    growth = np.cumprod(1 + rates.daily_growth_share(development, tas[:, 1:]), axis=1)
    grown = rates.hatch_length(development, tas[:, :1]) * growth >= rates.l3_length(development, tas[:, 1:])
    return np.where(grown.any(axis=1), grown.argmax(axis=1) + 2, np.inf)


def thesis_development_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield our mean days to L3 at four temperatures, beside those of the thesis's table 3.5."""
    random = np.random.default_rng(0)
    for mean, published in ((20, 7.6), (15, 11.2), (10, 23.3), (5, 48.8)):
        ours = development_days(parameters, random.uniform(mean - 5, mean + 5, (4000, 90))).mean()
        yield compare_numbers(
            "reproduced", f"Development within ±5 of {mean} °C (table 3.5)", published, ours, " days"
        )


def select_years(station: xr.Dataset, first: int, last: int, purpose: str) -> xr.Dataset:
    """Return the station's weather for the years `first` to `last`, or raise if any day is absent."""
    days = pd.date_range(f"{first}-01-01", f"{last}-12-31")
    weather = station.sel(time=slice(days[0], days[-1]))
    if weather.sizes["time"] < len(days):
        raise ModelInputError(f"{purpose} needs a station's weather for all of {first} to {last}.")
    return weather


def _trial_weather(station: xr.Dataset) -> xr.Dataset:
    return select_years(station, 1994, 1998, "The field trial")


def field_development_comparisons(parameters: Parameters, station: xr.Dataset) -> Iterator[ValidationResult]:
    """Yield our weeks from egg to L3 in each season, beside the range that was seen in the field.

    They agree if the median over the season's laying days, to the nearest week, is in that range.
    """
    weather = _trial_weather(station)
    windows = np.lib.stride_tricks.sliding_window_view(
        weather["tas"].values.astype("f8"), DAYS_TO_FOLLOW_EGGS
    )
    weeks = pd.Series(development_days(parameters, windows) / 7, weather.indexes["time"][: len(windows)])
    for season, (least, most) in FIELD_WEEKS.items():
        low, median, high = weeks[weeks.index.month.isin(SEASONS[season])].quantile([0.1, 0.5, 0.9])
        ours = f"{median:.1f} ({low:.1f}–{high:.1f})"
        yield ValidationResult(
            "independent",
            f"Weeks to L3 in the field, {season}",
            f"{least}–{most}",
            ours,
            least <= round(median) <= most,
        )


def larvae_on_grass(parameters: Parameters, weather: xr.Dataset, model: str) -> pd.Series:
    """Return the daily larvae per kg of dry herbage, from the model named `pasture` or `gloworm`."""
    return simulate(model_named(model, parameters).simulator, weather)[f"{model}_l3"].to_series()


def with_eggs_between(parameters: Parameters, first_day: str, day_after: str) -> Parameters:
    """Return the parameters changed so that eggs are laid only from `first_day` until `day_after`."""
    counts = [{"date": first_day, "epg": parameters.pasture.epg}, {"date": day_after, "epg": 0}]
    return with_changes(parameters, {"pasture": {"epg": 0, "measured_epg": counts}})


def detectable_days(larvae: pd.Series) -> pd.DatetimeIndex:
    """Return the days on which the larvae reach at least the share `DETECTABLE` of their peak."""
    return larvae.index[larvae >= DETECTABLE * larvae.max()]


def contamination_course(
    parameters: Parameters, station: xr.Dataset, one: Contamination, model: str = "pasture"
) -> pd.Series:
    """Return the centred 14-day mean of the larvae per kg that come from one half-year's eggs."""
    larvae = larvae_on_grass(with_eggs_between(parameters, *one.laid), _trial_weather(station), model)
    return larvae.rolling(14, center=True, min_periods=1).mean()[one.laid[0] :]


def compare_dates(one: Contamination, larvae: pd.Series) -> Iterator[FieldDate]:
    """Yield our dates for the start, peak and end of the larvae, beside those of the field.

    A date agrees if it is within 15 days of the field's period.
    """
    detected_days = detectable_days(larvae)
    for event, ours in (("start", detected_days[0]), ("peak", larvae.idxmax()), ("end", detected_days[-1])):
        first, last = map(pd.Timestamp, getattr(one, event))
        period = "–".join(dict.fromkeys(f"{day:%b}" for day in (first, last))) + f" {last:%Y}"
        yield FieldDate(
            f"{one.name}: {event}",
            f"end of {period}" if event == "end" else period,
            f"after {ours:%Y}" if ours == larvae.index[-1] else f"{ours.day} {ours:%b %Y}",
            first - DATE_SLACK <= ours <= last + DATE_SLACK,
        )


def field_date_comparisons(parameters: Parameters, station: xr.Dataset) -> Iterator[ValidationResult]:
    """Yield the comparison of each date of the four contaminations of 1996 and 1997."""
    for one in CONTAMINATIONS:
        for date in compare_dates(one, contamination_course(parameters, station, one)):
            yield ValidationResult(
                "fitted", f"Larvae from the {date.event}", date.field, date.ours, date.agrees
            )


def _larval_fates(parameters: Parameters, station: xr.Dataset) -> tuple[pd.DataFrame, Integers]:
    """Return the larvae per calf that arrest or develop on each day of one herd's year.

    The second result is the days since the calves' entry on which arrested larvae resume.
    """
    model, weather = (model_named("herd", parameters), station.sel(time=slice("1996-03-31", "1997-03-31")))
    state, totals = None, []
    for day in range(weather.sizes["time"]):
        state = simulate(model.simulator, weather.isel(time=[day]), state=state, keep_state=True)["state"]
        herd_state = state.values
        totals.append((herd_state["arrested"].sum(), herd_state["developing"].sum()))
    fates = pd.DataFrame(np.diff(totals, axis=0), weather.indexes["time"][1:], ["arrested", "developing"])
    return fates.clip(lower=0), np.flatnonzero(herd_state["arrested"])


def _percent_arrested(fates: pd.DataFrame, *seasons: str) -> float:
    """Return the percentage that arrest, of the larvae that establish in those seasons."""
    eaten = fates[fates.index.month.isin([month for season in seasons for month in SEASONS[season]])].sum()
    return float(100 * eaten["arrested"] / eaten.sum())


def arrest_comparisons(parameters: Parameters, station: xr.Dataset) -> Iterator[ValidationResult]:
    """Yield three comparisons: the season of arrest, the waves of resumption, and the effect of grazing.

    The season of arrest and the two waves were written into the rules, so they count as fitted. The third
    reproduces the thesis's finding that fewer larvae arrest when 30% of them are eaten each day.
    """
    fates, resumptions = _larval_fates(parameters, _trial_weather(station))
    warm_season_percent = _percent_arrested(fates, "summer", "autumn")
    yield ValidationResult(
        "fitted",
        "Arrest of larvae eaten in summer or autumn",
        "hardly any",
        f"{warm_season_percent:.1f}%",
        warm_season_percent < HARDLY_ANY_PERCENT,
    )
    waves = 1 + int((np.diff(resumptions) > MAX_GAP_IN_A_WAVE).sum())
    yield ValidationResult("fitted", "Waves in which arrested larvae resume", "2", str(waves), waves == 2)
    heavily_grazed_fates, _ = _larval_fates(with_changes(parameters, {"herd": {"eaten_share": 0.3}}), station)
    reference_percent, heavily_grazed_percent = (
        _percent_arrested(run_fates, "winter", "spring") for run_fates in (fates, heavily_grazed_fates)
    )
    yield ValidationResult(
        "reproduced",
        "Arrest in winter and spring when 30% is grazed daily",
        "less",
        f"{heavily_grazed_percent:.0f}%, from {reference_percent:.0f}%",
        heavily_grazed_percent < reference_percent,
    )


def station_comparisons(parameters: Parameters, station: xr.Dataset) -> Iterator[ValidationResult]:
    """Yield all the comparisons that need the weather of the station at Tandil."""
    for compare in (field_development_comparisons, field_date_comparisons, arrest_comparisons):
        yield from compare(parameters, station)
