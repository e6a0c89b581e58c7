"""Compare both pasture models with field work in the Pampas, at Tandil and General Pico.

The seasons are those of Suárez (1990, PubMed 2074128), and the pats those of doi:10.1051/parasite/2000074255.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from regionalsim.analysis.validation.comparison import RELATIVE_TOLERANCE, EvidenceKind, ValidationResult
from regionalsim.analysis.validation.ostertagia import (
    CONTAMINATIONS,
    SEASONS,
    Contamination,
    FieldDate,
    compare_dates,
    contamination_course,
    detectable_days,
    larvae_on_grass,
    select_years,
    with_eggs_between,
)
from regionalsim.models.registry import Parameters

MODEL_TITLES = {"pasture": "fuzzy model", "gloworm": "GLOWORM-FL"}
TRACER_YEARS = 1981, 1987
SETTLING_YEARS = 2
PAT_DAYS = [
    pd.Timestamp(year, 11, 15) + pd.DateOffset(months=month) for year in (1994, 1995) for month in range(5)
]
PAT_FOLLOWED = pd.Timedelta(days=730)
FIELD_PAT_DAYS = 200
CONTAMINATIONS_OF_1995 = (
    Contamination(
        "first half of 1995",
        ("1995-01-01", "1995-07-01"),
        ("1995-04-01", "1995-04-30"),
        ("1995-11-01", "1995-11-30"),
        ("1995-12-21", "1995-12-31"),
    ),
    Contamination(
        "second half of 1995",
        ("1995-07-01", "1996-01-01"),
        ("1995-10-01", "1995-10-31"),
        ("1995-11-01", "1995-12-31"),
        ("1996-06-21", "1996-06-30"),
    ),
)
TRIALS = {"1995": CONTAMINATIONS_OF_1995, "1996–97": CONTAMINATIONS}


class FieldTrial(NamedTuple):
    """The dates of one field trial at Tandil, beside those of one model."""

    years: str
    model: str
    dates: list[FieldDate]


def larvae_in_tracer_years(parameters: Parameters, general_pico: xr.Dataset, model: str) -> pd.Series:
    """Return the daily larvae per kg of herbage in the years of the study with tracer calves."""
    first, last = TRACER_YEARS
    weather = select_years(general_pico, first - SETTLING_YEARS, last, "The comparison with tracer calves")
    return larvae_on_grass(parameters, weather, model)[str(first) :]


def season_comparisons(larvae: pd.Series, model: str) -> Iterator[ValidationResult]:
    """Yield our seasons of fewest and of most larvae, beside those seen in the western Pampas."""
    means = pd.Series(
        {name: larvae[larvae.index.month.isin(months)].mean() for name, months in SEASONS.items()}
    )
    listed = ", ".join(f"{mean:,.0f}" for mean in means)
    for extreme, field, ours, detail in (
        ("fewest", "summer", means.idxmin(), f" (summer to spring: {listed})"),
        ("most", "autumn", means.idxmax(), ""),
    ):
        item = f"Western Pampas, season of {extreme} larvae: {MODEL_TITLES[model]}"
        yield ValidationResult("independent", item, field, f"{ours}{detail}", ours == field)


def pat_comparison(parameters: Parameters, general_pico: xr.Dataset, model: str) -> ValidationResult:
    """Return the comparison of how many days a dung pat that is dropped in summer yields larvae.

    Ours is the median over the pats, each from its first to its last day of detectable larvae.
    """
    weather = select_years(general_pico, 1994, 1998, "The comparison with summer pats")
    spans, outlasting = [], []
    for day in PAT_DAYS:
        one_pat = with_eggs_between(parameters, f"{day:%F}", f"{day + pd.Timedelta(days=1):%F}")
        larvae = larvae_on_grass(one_pat, weather.sel(time=slice(day, day + PAT_FOLLOWED)), model)
        detected_days = detectable_days(larvae)
        spans.append((detected_days[-1] - detected_days[0]).days + 1)
        outlasting.append(detected_days[-1] == larvae.index[-1])
    days = float(np.median(spans))
    ours = f"over {days:.0f}" if any(outlasting) else f"{days:.0f} ({min(spans)}–{max(spans)})"
    item = f"Anguil, days that a summer pat yields larvae: {MODEL_TITLES[model]}"
    return ValidationResult(
        "independent",
        item,
        f"about {FIELD_PAT_DAYS}",
        ours,
        abs(days / FIELD_PAT_DAYS - 1) <= RELATIVE_TOLERANCE,
    )


def tandil_trials(parameters: Parameters, tandil: xr.Dataset) -> Iterator[FieldTrial]:
    """Yield the dates of each trial at Tandil, for each of the two models."""
    for years, halves in TRIALS.items():
        for model in MODEL_TITLES:
            courses = {one: contamination_course(parameters, tandil, one, model) for one in halves}
            yield FieldTrial(
                years, model, [date for pair in courses.items() for date in compare_dates(*pair)]
            )


def trial_comparison(trial: FieldTrial) -> ValidationResult:
    """Return one row that says how many of a trial's dates the model meets."""
    # Chaparro calibrated the fuzzy model on 1995, and the preset `field` was fitted to 1996-97.
    evidence: EvidenceKind = "fitted" if trial.model == "pasture" else "independent"
    met, total = sum(date.agrees for date in trial.dates), len(trial.dates)
    item = f"Tandil's dates of {trial.years}, on its own weather: {MODEL_TITLES[trial.model]}"
    return ValidationResult(evidence, item, f"{total} dates", f"meets {met}", met == total)
