"""Refit the exponents of the presence index to records of finds. Arrays have a row for each cell."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from regionalsim.analysis.validation.logistic import (
    CannotFitError,
    LogisticFit,
    fit_logistic,
    left_out_log_odds,
)
from regionalsim.analysis.validation.presence_scores import MEAN_DAYS
from regionalsim.core.arrays import Flags, Floats, Integers
from regionalsim.models.registry import Parameters, with_changes
from regionalsim.models.triatoma.presence import presence_index, presence_predictors

WEATHER_ALONE, WITH_HOUSING = "weather_alone", "with_housing"  # the tables of [presence]
TERMS = {WEATHER_ALONE: ("bugs", "rain"), WITH_HOUSING: ("bugs", "rain", "housing")}
LEAST_CELLS_PER_TERM = 5  # both with and without a find
LEAST_PROVINCES = 3
Predictors = Mapping[str, Floats]


class PresenceSample(NamedTuple):
    """Which cells or districts count in a fit, and which of those have a recorded find."""

    counted: Flags
    found: Flags


def predictor_maps(
    parameters: Parameters, weather: xr.Dataset, region: xr.DataArray, housing: xr.DataArray | None
) -> xr.Dataset:
    """Return lazy maps of the index's predictors, and of the mean `temperature` (°C) as a baseline."""
    temperature = weather["tas"].isel(time=slice(-MEAN_DAYS, None)).mean("time", skipna=False, dtype="f8")
    relative = presence_predictors(parameters.presence, weather, {"region": region}, housing=housing)
    return xr.broadcast(relative.assign(temperature=temperature))[0]


def index_values(parameters: Parameters, values: Predictors, formula: str) -> Floats:
    """Return each cell's presence index by the `formula` `WEATHER_ALONE` or `WITH_HOUSING`."""
    relative = xr.Dataset({term: ("cell", values[term]) for term in TERMS[WITH_HOUSING]})
    if formula == WEATHER_ALONE:
        relative["housing"] = relative["housing"] * np.nan
    return presence_index(parameters.presence, relative).values


def log_predictors(values: Predictors, terms: tuple[str, ...]) -> Floats:
    """Return the natural logarithms of the predictors, as (cell, term).

    They are not finite where housing is unknown, or where no bug lives.
    """
    with np.errstate(divide="ignore"):
        return np.log(np.column_stack([values[term] for term in terms]))


def usable_cells(columns: Floats, sample: PresenceSample) -> Flags:
    """Return which cells are in the sample and have a finite value for every predictor."""
    return sample.counted & np.isfinite(columns).all(axis=1)


def fit_exponents(values: Predictors, formula: str, sample: PresenceSample) -> LogisticFit:
    """Return the logistic fit of the finds to the log predictors. Its slopes are the exponents.

    Raise `CannotFitError` if there are too few cells with a find, or too few without.
    """
    columns = log_predictors(values, TERMS[formula])
    is_usable, min_cells = usable_cells(columns, sample), LEAST_CELLS_PER_TERM * len(TERMS[formula])
    find_count, absence_count = sample.found[is_usable].sum(), (~sample.found[is_usable]).sum()
    if min(find_count, absence_count) < min_cells:
        raise CannotFitError(
            f"it needs {min_cells} cells with a find and {min_cells} without, "
            f"and has {find_count} and {absence_count}"
        )
    return fit_logistic(columns[is_usable], sample.found[is_usable])


def with_exponents(parameters: Parameters, formula: str, fit: LogisticFit) -> Parameters:
    """Return the parameters with the formula's exponents set to those of the fit, to three decimals."""
    exponents = dict(zip(TERMS[formula], fit.slopes.round(3).tolist(), strict=True))
    try:
        return with_changes(parameters, {"presence": {formula: exponents}})
    except ValueError:
        raise CannotFitError(
            f"an exponent of {max(fit.slopes, key=abs):.1f} is beyond what the index takes; "
            "the cells are too few or too alike"
        ) from None


def cross_validated_log_odds(columns: Floats, sample: PresenceSample, provinces: Integers) -> Floats:
    """Return each cell's log odds from a fit that leaves out its province; NaN in unusable cells."""
    used = usable_cells(columns, sample)
    if len(np.unique(provinces[used & sample.found])) < LEAST_PROVINCES:
        raise CannotFitError(f"it needs finds in {LEAST_PROVINCES} provinces")
    log_odds = np.full(len(used), np.nan)
    log_odds[used] = left_out_log_odds(columns[used], sample.found[used], provinces[used])
    return log_odds
