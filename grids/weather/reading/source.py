"""Fields joined into one daily source of temperature and rain."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from grids.errors import InputError
from grids.space.grid import Array, Box, Grid, check_size
from grids.weather.quality import QualityCounts, clean_rain, mean_temperature
from grids.weather.reading.daily import VALUES_AT_ONCE, DailySeries, daily_series
from grids.weather.reading.field import DAY, Field, ReadingSummary, Role, epoch_minutes, timestamp_of
from grids.weather.reading.quantities import VariableMetadata, identify_role
from grids.weather.reading.stated import ReadOptions
from grids.weather.reading.steps import units_and_origin

EXTREMES = {"tasmin": "minimum", "tasmax": "maximum"}
MAX_NAMES_LISTED = 12  # in an error message


def day_range(days: pd.DatetimeIndex) -> range:
    """Return consecutive dates as a range of days since 1970."""
    first = int(epoch_minutes(days[0])) // DAY
    return range(first, first + len(days))


def require_roles(roles: set[Role], problem: str) -> None:
    """Raise `InputError` unless there is both rain and temperature.

    `problem` is the message, with `{what}` for the missing variable and `{key}` for its option.
    """
    if "pr" not in roles:
        raise InputError(problem.format(what="rain (pr, tp, precip...)", key="pr"))
    if "tas" not in roles and not {"tasmin", "tasmax"} <= roles:
        absent = "tasmax" if "tasmin" in roles else "tasmin" if "tasmax" in roles else ""
        what = f"temperature {absent}" if absent else "temperature (tasmin and tasmax, tas, t2m...)"
        raise InputError(problem.format(what=what, key=absent or "tas"))


@dataclass(frozen=True)
class WeatherSource:
    """The fields of all the input files, read as one daily series of temperature and rain."""

    fields: Sequence[Field]
    options: ReadOptions
    names_seen: Sequence[str] = ()

    def __post_init__(self) -> None:
        """Raise `InputError` if temperature or rain is absent, or if the fields have ensemble members."""
        remarks = {
            name: f" (read as the daily {EXTREMES[role]})"
            for name, role in dict.fromkeys((field.variable, field.role) for field in self.fields)
            if role in EXTREMES and identify_role(VariableMetadata(name), self.options) != role
        }
        names = [name + remarks.get(name, "") for name in self.names_seen]
        passed_over_first = sorted(names, key=lambda name: "(not used" not in name)
        listed_names = ", ".join(passed_over_first[:MAX_NAMES_LISTED]).replace("{", "(").replace("}", ")")
        require_roles(
            {field.role for field in self.fields},
            f"The weather has no variable for {{what}}; it has: {listed_names or 'nothing'}. Add the file "
            'that holds it, or name it in the configuration: [weather] {key} = "...".',
        )
        if len({field.member for field in self.fields}) > 1:
            raise InputError("The weather has ensemble members, which only --forecast takes.")

    @cached_property
    def series(self) -> dict[Role, DailySeries]:
        """Return the daily series of each variable, or raise `InputError` if a needed one is empty."""
        series = daily_series(self.fields, self.options)
        require_roles(set(series), "The weather has no complete day of {what}.")
        return series

    def readings(self) -> list[ReadingSummary]:
        """Return a description of how each quantity is read. Files that are read alike share one entry."""
        labels_by_reading: dict[tuple[Role, str, str, str], dict[str, None]] = defaultdict(dict)
        has_extremes = {"tasmin", "tasmax"} <= self.series.keys()
        for role, series in self.series.items():
            if role in ("tasmin", "tasmax") and not has_extremes and "tas" in self.series:
                continue
            fallback_clause = (
                "; used only where an extreme is absent" if role == "tas" and has_extremes else ""
            )
            for field, span in series.spans_in_words.items():
                units = "{} ({})".format(*units_and_origin(field, self.options))
                labels_by_reading[role, field.variable, units, span + fallback_clause][field.label] = None
        readings = []
        for (role, _, units, span), (first, *others) in labels_by_reading.items():
            source = f"{first}, and {len(others):,} more like it" if others else first
            readings.append(ReadingSummary(role, source, units, span))
        return readings

    def _grids(self, rain: bool) -> list[Grid]:
        """Return the distinct grids of the rain or, if not `rain`, of the temperature."""
        return list(dict.fromkeys(f.grid for f in self.fields if (f.role == "pr") == rain))

    @cached_property
    def grid(self) -> Grid:
        """Return the finest of the files' grids, over the area that has both temperature and rain."""
        heat, rain = (Box.around([grid.box for grid in self._grids(flag)]) for flag in (False, True))
        shared = heat.intersection(rain)
        if shared is None:
            raise InputError(f"The temperature ({heat}) and the rain ({rain}) do not overlap.")
        grids = self._grids(False) + self._grids(True)
        return min(grids, key=lambda grid: round(grid.lat_step * grid.lon_step, 7)).covering(shared)

    def check_areas(self, rain: bool, day: pd.Timestamp, lat: float, lon: float) -> None:
        """Raise `InputError` if the files that have a day leave out a point that other files cover."""
        point = np.array(lat), np.array(lon)
        covering: list[Field] = []
        of_the_day: list[Field] = []
        for role, series in self.series.items():
            if (role == "pr") == rain:
                covering += [f for f in series.spans_in_words if f.grid.cells_at(*point)[0] >= 0]
                spans = series.days.get(int(epoch_minutes(day)) // DAY, [])
                of_the_day += [step.field for span in spans for step in series.steps.spans[span]]
        if covering and of_the_day and not set(covering) & set(of_the_day):
            raise InputError(
                f"The files cover different areas. {covering[0].label} covers {covering[0].grid.box}, but "
                f"{of_the_day[0].label}, which has {day:%F}, covers {of_the_day[0].grid.box}. Download them "
                "for one area, or keep to a region or site that is inside them all."
            )

    @property
    def resolution(self) -> dict[str, str]:
        """Return the size, as text, of the coarsest cells that `tas` and `pr` each came in."""
        return {
            name: max(self._grids(name == "pr"), key=lambda g: g.lat_step * g.lon_step).resolution
            for name in ("tas", "pr")
        }

    def read(
        self, days: range, grid: Grid, needed: Array | None = None
    ) -> tuple[Array, Array, QualityCounts]:
        """Return `tas` (°C) and `pr` (mm) as (day, row, column), and the counts of faults.

        Faulty values and the cells that are not `needed` are NaN.
        """
        values = {role: series.read(days, grid) for role, series in self.series.items()}
        if needed is not None:
            for block in values.values():
                block[:, ~needed] = np.nan
        tas, temperature_quality = mean_temperature(
            values.get("tasmin"), values.get("tasmax"), values.get("tas")
        )
        pr, rain_quality = clean_rain(values["pr"])
        return tas, pr, temperature_quality + rain_quality

    def _first_with_data(self, days: range, grid: Grid) -> int | None:
        """Return the first of `days`, in their order, that has both temperature and rain, or None."""
        batch_size = 1
        while days:
            batch, days = days[:batch_size], days[batch_size:]
            ascending_days = range(min(batch), max(batch) + 1)
            has_values = {
                r: np.isfinite(s.read(ascending_days, grid)).any(axis=(1, 2)) for r, s in self.series.items()
            }
            has_both = has_values.pop("pr") & np.any(list(has_values.values()), axis=0)
            if complete_days := [day for day in batch if has_both[day - ascending_days.start]]:
                return complete_days[0]
            batch_size = min(batch_size * 4, max(VALUES_AT_ONCE // grid.cells, 1))
        return None

    def days(self, grid: Grid, until: pd.Timestamp | None = None) -> pd.DatetimeIndex:
        """Return the days from the first with both variables to the last, so that padding is trimmed.

        With `until`, they end on that day. Raise `InputError` if it is outside them, or if there are none.
        """
        temperature_days = [
            day for role, series in self.series.items() if role != "pr" for day in series.days
        ]
        rain_days = self.series["pr"].days
        axis = range(
            max(min(temperature_days), min(rain_days)), min(max(temperature_days), max(rain_days)) + 1
        )
        check_size(grid, len(axis))
        if not axis:
            ends = [
                f"{timestamp_of(end(days) * DAY):%Y-%m-%d}"
                for days in (temperature_days, rain_days)
                for end in (min, max)
            ]
            raise InputError("The temperature ({} to {}) and the rain ({} to {}) share no day.".format(*ends))
        first, last = self._first_with_data(axis, grid), None
        if first is not None:
            last = self._first_with_data(axis[::-1], grid)
        if first is None or last is None:
            raise InputError(
                f"The weather has only missing values within {grid.box}: fill values, masked cells, or "
                "values outside the valid range that the file declares."
            )
        days = pd.date_range(timestamp_of(first * DAY), timestamp_of(last * DAY))
        if until is not None and not days[0] <= until <= days[-1]:
            raise InputError(
                f"The weather runs from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}, "
                f"so it does not include {until:%Y-%m-%d}."
            )
        return days if until is None else days[days <= until]
