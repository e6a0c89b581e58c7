"""Fit chosen parameters to dated counts at one site, and test the fit on later counts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares
from scipy.stats import qmc

from regionalsim.api import model_series
from regionalsim.core.arrays import Floats
from regionalsim.core.errors import ModelInputError
from regionalsim.core.simulator import Maps
from regionalsim.models.base import Model
from regionalsim.models.dotted_keys import value_at, with_values
from regionalsim.models.registry import MODELS, Parameters

DEFAULT_RANGE_FACTOR = 10  # times smaller and larger
EXTRA_STARTS = 4
# Of a parameter's range. Cohorts move on whole days, so a finer step would measure those jumps.
SLOPE_STEP = 0.01
COUNTS_FOR_EACH_PARAMETER, LEAST_HELD_OUT = 3, 2
INVALID_MISFIT = 1e3  # far above any real error in log(1 + count), so the search turns back


class FreeParameter(NamedTuple):
    """A parameter to fit, given by its dotted key, and the range in which it is searched."""

    key: str
    low: float
    high: float

    def value(self, fraction: float) -> float:
        """Return the value at a `fraction` (0-1) of the range, on a log scale if the range is above 0."""
        fraction = min(max(fraction, 0), 1)
        if self.low > 0:
            return float(min(self.low * (self.high / self.low) ** fraction, self.high))
        return float(self.low + (self.high - self.low) * fraction)


class Estimate(NamedTuple):
    """The fitted value of one parameter, with its value before the fit and its confidence interval."""

    key: str
    before: float
    value: float
    interval: tuple[float, float]  # about 95%, within the range searched
    at_limit: bool


@dataclass(frozen=True)
class Calibration:
    """The result of a fit: the new parameters, each estimate, and the counts beside the model."""

    parameters: Parameters
    estimates: list[Estimate]
    # By date: `count`, `held_out`, and the model's values `before` and `after`.
    table: pd.DataFrame

    def errors(self) -> pd.DataFrame:
        """Return the root mean square errors of log(1 + count), for the fitted and the held-out dates.

        The columns are the model `before` and `after` the fit, and a `constant` at the fitted counts' mean.
        """
        logs, held_out = np.log1p(self.table[["count", "before", "after"]]), self.table["held_out"]
        logs["constant"] = logs["count"][~held_out].mean()
        squares = logs.drop(columns="count").sub(logs["count"], axis=0) ** 2
        return np.sqrt(squares.groupby(np.where(held_out, "held out", "fitted")).mean())


def model_of_series(series: str) -> type[Model]:
    """Return the class of the model that publishes the named series."""
    known = {variable.name: model_type for model_type in MODELS for variable in model_type.series}
    if series not in known:
        raise ModelInputError(f"The counts can be of {', '.join(known)}, not '{series}'.")
    return known[series]


def free_parameter(
    parameters: Parameters, model_type: type[Model], key: str, limits: tuple[float, float] | None
) -> FreeParameter:
    """Return the parameter at `key` with its search range, after checking that it can be fitted.

    Without `limits`, the range is as much of a tenth to ten times its value as the model can take.
    """
    value = value_at(parameters, key)

    def allowed(candidate: float) -> bool:
        with suppress(ValueError):
            return bool(model_type.configured(with_values(parameters, {key: float(candidate)})).simulator())
        return False

    if isinstance(value, bool) or not isinstance(value, int | float) or not allowed(value):
        raise ModelInputError(f"{key} is not a number that can vary smoothly, so it cannot be fitted.")
    if limits is None and value <= 0:
        raise ModelInputError(f"{key} is {value:g}, so it needs a range: --fit {key}=LOW:HIGH.")
    if limits is None:
        # On each side, take the farthest of 21 values that the model accepts.
        factors = float(DEFAULT_RANGE_FACTOR) ** np.linspace(1, 0, 21)
        low, high = (next(filter(allowed, candidates)) for candidates in (value / factors, value * factors))
        limits = float(low), float(high)
    if not (limits[0] < limits[1] and all(map(allowed, limits))):
        raise ModelInputError(f"{key} cannot range from {limits[0]:g} to {limits[1]:g}.")
    return FreeParameter(key, *limits)


def _split_counts(
    counts: pd.Series, days: pd.DatetimeIndex, held_out_share: float, parameter_count: int
) -> pd.DataFrame:
    """Return a table of the counts by date, with the latest dates marked as `held_out`.

    Raise `ModelInputError` if a count is outside `days`, or if too few dates are left to fit.
    """
    # Counts that are close in time are too alike to test each other, so the split is not random.
    if len(outside_dates := counts.index.difference(days)):
        raise ModelInputError(
            f"The count of {outside_dates[0]:%Y-%m-%d} is outside the weather, which runs from "
            f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}."
        )
    dates = counts.index.unique()
    fitted_count = len(dates) - max(round(held_out_share * len(dates)), LEAST_HELD_OUT)
    if fitted_count < COUNTS_FOR_EACH_PARAMETER * parameter_count:
        raise ModelInputError(
            f"There are counts on {len(dates)} dates. Fitting {parameter_count} parameters needs "
            f"{COUNTS_FOR_EACH_PARAMETER * parameter_count}, "
            f"besides the {len(dates) - fitted_count} that are held out."
        )
    return pd.DataFrame({"count": counts, "held_out": counts.index >= dates[fitted_count]})


def _interval_half_widths(slopes: Floats, misfit: Floats) -> Floats:
    """Return two standard errors of each fitted parameter, as a share of its range."""
    variance = misfit @ misfit / (len(misfit) - slopes.shape[1])
    information = slopes.T @ slopes
    return 2 * np.sqrt(variance * np.diag(np.linalg.inv(information + 1e-12 * np.eye(len(information)))))


def calibrate(
    parameters: Parameters,
    weather: xr.Dataset,
    series: str,
    counts: pd.Series,
    free: Sequence[FreeParameter],
    *,
    held_out_share: float = 0.25,
    maps: Maps | None = None,
) -> Calibration:
    """Fit the `free` parameters so that the model's `series` follows the observed `counts`.

    The method is least squares on log(1 + count), from several seeded starts. `counts` must be in order of
    date, and the latest `held_out_share` of their dates are kept to test the fit.
    """
    model_type = model_of_series(series)
    table = _split_counts(counts, weather.indexes["time"], held_out_share, len(free))
    is_fitted, target = ~table["held_out"].to_numpy(), np.log1p(table["count"].to_numpy())

    def parameters_at(fractions: Floats) -> Parameters:
        return with_values(
            parameters,
            {
                parameter.key: parameter.value(fraction)
                for parameter, fraction in zip(free, fractions, strict=True)
            },
        )

    def modelled(trial: Parameters) -> Floats:
        return (
            model_series(model_type.configured(trial), weather, maps)[series]
            .sel(time=table.index.values)
            .values
        )

    def misfit(fractions: Floats) -> Floats:
        try:
            return (np.log1p(modelled(parameters_at(fractions)), dtype="f8") - target)[is_fitted]
        except ValueError:  # each is allowed alone, but not this combination
            return np.full(is_fitted.sum(), INVALID_MISFIT)

    def slopes(fractions: Floats) -> Floats:
        steps = [
            (np.clip(fractions - step, 0, 1), np.clip(fractions + step, 0, 1))
            for step in SLOPE_STEP * np.eye(len(free))
        ]
        return np.column_stack([(misfit(high) - misfit(low)) / (high - low).sum() for low, high in steps])

    starts = [np.full(len(free), 0.5), *qmc.LatinHypercube(len(free), rng=0).random(EXTRA_STARTS)]
    fits = [
        least_squares(misfit, start, slopes, (0, 1), xtol=1e-4, ftol=1e-5, max_nfev=40) for start in starts
    ]
    best = min(fits, key=lambda fit: fit.cost)
    for index, parameter in enumerate(free):
        if not any(fit.jac[:, index].any() for fit in fits):
            raise ModelInputError(f"{parameter.key} has no effect on {series} on the dates fitted.")
    estimates = [
        Estimate(
            parameter.key,
            value_at(parameters, parameter.key),
            parameter.value(fraction),
            (parameter.value(fraction - spread), parameter.value(fraction + spread)),
            not SLOPE_STEP < fraction < 1 - SLOPE_STEP,
        )
        for parameter, fraction, spread in zip(
            free, best.x, _interval_half_widths(best.jac, best.fun), strict=True
        )
    ]
    return Calibration(
        parameters_at(best.x),
        estimates,
        table.assign(before=modelled(parameters), after=modelled(parameters_at(best.x))),
    )
