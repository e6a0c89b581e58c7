"""The weather that the models are given: with spin-up, as ensemble members, or in another climate."""

from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from regionalsim.core.inputs import RAIN_FACTOR, whole_series
from regionalsim.core.limits import MOST_RAIN_FACTOR, MOST_TEMPERATURE_OFFSET
from regionalsim.core.section import Number, Section
from regionalsim.core.timeline import Timeline


class Climate(Section):
    """A change applied to every day, past and future."""

    temperature_offset: Annotated[Number, Field(ge=-MOST_TEMPERATURE_OFFSET, le=MOST_TEMPERATURE_OFFSET)] = 0
    rain_factor: Annotated[Number, Field(ge=0, le=MOST_RAIN_FACTOR)] = 1

    def applied_to(self, weather: xr.Dataset) -> xr.Dataset:
        if self == Climate():
            return weather
        tas, pr = weather["tas"], weather["pr"]
        # The attributes keep a hot or dry scenario from being taken for wrong units.
        return weather.assign(
            tas=(tas + self.temperature_offset).assign_attrs(tas.attrs),
            pr=(pr * self.rain_factor).assign_attrs(pr.attrs | {RAIN_FACTOR: self.rain_factor}),
        )


def _days_from(weather: xr.Dataset, sources: np.ndarray, dims: list[str]) -> xr.Dataset:
    """Like `isel`, but with one task for each chunk however many days are picked."""
    return xr.apply_ufunc(
        np.take,
        weather[["tas", "pr"]].map(whole_series, keep_attrs=True),
        kwargs={"indices": sources, "axis": -1},
        input_core_dims=[["time"]],
        output_core_dims=[dims],
        exclude_dims={"time"},
        dask="parallelized",
        output_dtypes=[weather["tas"].dtype],
        dask_gufunc_kwargs={"output_sizes": dict(zip(dims, sources.shape, strict=True))},
        keep_attrs=True,
    )


def history_weather(observed: xr.Dataset, timeline: Timeline) -> xr.Dataset:
    """The observed weather up to the issue date, after any spin-up."""
    history = _days_from(observed, timeline.history_sources, ["time"])
    return history.assign_coords(time=timeline.history)


def member_weather(observed: xr.Dataset, forecast: xr.Dataset | None, timeline: Timeline) -> xr.Dataset:
    """Each member's days ahead: the weather forecast, then one past year's weather.

    Where the forecast has members of its own, they and the years are paired in turn.
    """
    parts = []
    if forecast is not None and timeline.forecast_days:
        ahead = forecast[["tas", "pr"]].sel(time=timeline.future[: timeline.forecast_days])
        if "member" not in ahead.dims:
            ahead = ahead.expand_dims("member")
        paired = np.arange(timeline.members) % ahead.sizes["member"]
        parts.append(ahead.drop_vars(["time", "member"], errors="ignore").isel(member=paired))
    if timeline.years_back:
        parts.append(_days_from(observed, timeline.member_sources, ["member", "time"]))
    members = xr.concat(parts, "time", join="exact").assign_coords(time=timeline.future)
    members = members.transpose(..., "member", "time")
    return members.chunk(member=-1, time=-1) if members.chunks else members
