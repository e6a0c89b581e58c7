"""The presence index refitted to records. Every array is by cell."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from regionalsim.analysis.validation.logistic import CannotFit, Fit, fit_logistic, left_out_log_odds
from regionalsim.analysis.validation.presence_scores import JUDGED_DAYS
from regionalsim.core.arrays import Flags, Floats, Integers
from regionalsim.models.registry import Parameters, changed
from regionalsim.models.triatoma.presence import predictors, presence_index

ALONE, HOUSED = "weather_alone", "with_housing"  # the tables of [presence]
TERMS = {ALONE: ("bugs", "rain"), HOUSED: ("bugs", "rain", "housing")}
LEAST_CELLS_A_TERM = 5  # both with and without a find
LEAST_PROVINCES = 3
Predictors = Mapping[str, Floats]


class Sample(NamedTuple):
    """Of cells or districts: those that count, and those among them with a find."""

    counted: Flags
    found: Flags


def predictor_maps(
    parameters: Parameters, weather: xr.Dataset, region: xr.DataArray, housing: xr.DataArray | None
) -> xr.Dataset:
    """Lazily, the index's own, and the mean `temperature` to compare it with."""
    temperature = weather["tas"].isel(time=slice(-JUDGED_DAYS, None)).mean("time", skipna=False, dtype="f8")
    relative = predictors(parameters.presence, weather, {"region": region}, housing=housing)
    return xr.broadcast(relative.assign(temperature=temperature))[0]


def index_values(parameters: Parameters, values: Predictors, formula: str) -> Floats:
    relative = xr.Dataset({term: ("cell", values[term]) for term in TERMS[HOUSED]})
    if formula == ALONE:
        relative["housing"] = relative["housing"] * np.nan
    return presence_index(parameters.presence, relative).values


def logarithms(values: Predictors, terms: tuple[str, ...]) -> Floats:
    """(cell, term). Not finite without housing, or where no bug lives."""
    with np.errstate(divide="ignore"):
        return np.log(np.column_stack([values[term] for term in terms]))


def usable(columns: Floats, sample: Sample) -> Flags:
    return sample.counted & np.isfinite(columns).all(axis=1)


def refit(values: Predictors, formula: str, sample: Sample) -> Fit:
    columns = logarithms(values, TERMS[formula])
    used, least = usable(columns, sample), LEAST_CELLS_A_TERM * len(TERMS[formula])
    found, others = sample.found[used].sum(), (~sample.found[used]).sum()
    if min(found, others) < least:
        raise CannotFit(
            f"it needs {least} cells with a find and {least} without, and has {found} and {others}"
        )
    return fit_logistic(columns[used], sample.found[used])


def with_exponents(parameters: Parameters, formula: str, fit: Fit) -> Parameters:
    exponents = dict(zip(TERMS[formula], fit.slopes.round(3).tolist(), strict=True))
    try:
        return changed(parameters, {"presence": {formula: exponents}})
    except ValueError:
        raise CannotFit(
            f"an exponent of {max(fit.slopes, key=abs):.1f} is beyond what the index takes; "
            "the cells are too few or too alike"
        ) from None


def left_out(columns: Floats, sample: Sample, provinces: Integers) -> Floats:
    """Log odds from fits without each cell's province; NaN in the cells that cannot be used."""
    used = usable(columns, sample)
    if len(np.unique(provinces[used & sample.found])) < LEAST_PROVINCES:
        raise CannotFit(f"it needs finds in {LEAST_PROVINCES} provinces")
    log_odds = np.full(len(used), np.nan)
    log_odds[used] = left_out_log_odds(columns[used], sample.found[used], provinces[used])
    return log_odds
