"""Fewer digits in the daily series, which then pack to under half the size."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from regionalsim.core.arrays import Flags, Floats
from regionalsim.core.days import YEAR
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import Variable

KEPT_BITS = 10  # of 23, which leaves an error of under 0.05%
_DROPPED = np.uint32(23 - KEPT_BITS)


def to_three_digits(series: Floats, thresholds: Sequence[float], exact_days: Flags) -> Floats:
    """Time is the last axis. A value that rounding would move to another class stays as it is."""
    series = np.asarray(series, "f4")
    bits = series.view("u4") + (np.uint32(1) << (_DROPPED - np.uint32(1)))
    rounded = (bits >> _DROPPED << _DROPPED).view("f4")
    keep = exact_days | ~np.isfinite(series)
    for threshold in np.asarray(thresholds, "f4"):
        keep |= (rounded >= threshold) != (series >= threshold)
    return np.where(keep, series, rounded)


def with_rounded_series(products: xr.Dataset, timeline: Timeline, days_back: Sequence[int]) -> xr.Dataset:
    """The days with maps, the last, and those that tables look back to stay exact, so that all agree."""
    variables = [Variable.from_labelled(values) for values in products.data_vars.values()]
    exact_leads = [*(-days for days in days_back), *timeline.leads, timeline.horizon]
    exact_days = np.isin(np.arange(len(timeline.published)) - (YEAR - 1), exact_leads)
    rounded = {}
    for series in (one for one in variables if "time" in products[one.name].dims):
        risks = (one for one in variables if one.model == series.model and one.legend == "risk")
        thresholds = sorted({start for one in (series, *risks) for start in one.breaks})
        rounded[series.name] = xr.apply_ufunc(
            to_three_digits,
            products[series.name],
            kwargs={"thresholds": thresholds, "exact_days": exact_days},
            input_core_dims=[["time"]],
            output_core_dims=[["time"]],
            dask="parallelized",
            output_dtypes=["f4"],
            keep_attrs=True,
        )
    return products.assign(rounded)
