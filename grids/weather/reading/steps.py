"""The time steps of one variable, pooled over its files, in °C or mm on a common grid."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.space.regrid import COASTAL_REACH, regrid
from grids.weather.quality import HOTTEST, WETTEST
from grids.weather.reading.field import Field, timestamp_of
from grids.weather.reading.stated import ReadOptions
from grids.weather.reading.units import to_celsius, to_millimetres

Span = tuple[int, int]  # start and end; equal for an instant
# °C or mm: the same value, packed twice into 16 bits, differs by less.
SAME_VALUE = 0.05
# Providers' codes for "no value". They count as such only where no weather could have them.
HIGH_CODES = np.array([99.9, 99.99, 999, 999.9, 999.99], "f4")
FAHRENHEIT = to_celsius("F", "")


class FieldStep(NamedTuple):
    """One time step of one field."""

    field: Field
    position: int

    @property
    def provisional(self) -> bool:
        flags = self.field.provisional
        return flags if isinstance(flags, bool) else bool(flags[self.position])


def read_onto(field: Field, steps: Array, target: Grid) -> Array:
    """Return some steps of a field on the target grid, in its own units, with NaN where it has no cells.

    If the grids do not align, rain takes the nearest cell and temperature is interpolated bilinearly.
    """
    offset = target.offset_in(field.grid)
    reach = 0 if offset else (COASTAL_REACH + 1) * max(field.grid.lat_step, field.grid.lon_step)
    overlap = field.grid.box.intersection(target.box.padded(reach))
    result = np.full((len(steps), *target.shape), np.nan, "f4")
    if overlap is None:
        return result
    if offset is None:
        rows, columns = field.grid.slices(overlap)
        values, window = field.read(steps, rows, columns), field.grid.window(rows, columns)
        return regrid(values, window, target, "nearest" if field.role == "pr" else "bilinear")
    top, left = offset
    rows = slice(max(top, 0), min(top + target.rows, field.grid.rows))
    columns = slice(max(left, 0), min(left + target.columns, field.grid.columns))
    if rows.start < rows.stop and columns.start < columns.stop:
        target_slices = (
            slice(rows.start - top, rows.stop - top),
            slice(columns.start - left, columns.stop - left),
        )
        result[:, *target_slices] = field.read(steps, rows, columns)
    return result


def units_and_origin(field: Field, options: ReadOptions) -> tuple[str | None, str]:
    """Return the units in which a field is read, and a phrase that says where they were stated.

    Raise `InputError` if rain declares no units and the temperature was stated to be in °F.
    """
    option = "rain_units" if field.role == "pr" else "temperature_units"
    if stated := getattr(options, option):
        return stated, f"stated with --{option.replace('_', '-')}"
    if not field.units_by_custom:
        return field.units, "declared in the file"
    temperature_units = options.temperature_units
    if (
        field.role == "pr"
        and temperature_units
        and to_celsius(temperature_units, "--temperature-units") == FAHRENHEIT
    ):
        raise InputError(
            f"{field.label} declares no units, and with temperatures in °F the rain may be in inches. "
            "State them with --rain-units (mm or in)."
        )
    return field.units, "the provider's usual units; the file declares none"


def _conflict_error(steps: Sequence[FieldStep], when: int) -> InputError:
    """Return the error for a time that has different values in these steps."""
    labels = dict.fromkeys(step.field.label for step in steps)
    problem = f"{timestamp_of(when):%Y-%m-%d} is repeated with different values in {' and '.join(labels)}."
    if steps[0].field.role == "tas" and len({step.field for step in steps}) > 1:
        problem += (
            " If these are the daily minimum and maximum, say which files are which with "
            "--minimum-files and --maximum-files."
        )
    return InputError(problem)


class PooledSteps:
    """The steps of one variable in all its files, by the span of time that they cover.

    A span may be in several files. Final values win over provisional ones, and those of equal standing must
    agree.
    """

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._conversions: dict[Field, tuple[float, float | None]] = {}
        self.spans: dict[Span, list[FieldStep]] = defaultdict(list)

    def add(self, field: Field, starts: Array, ends: Array) -> None:
        """Add a field's steps, given their starts and ends in minutes since 1970."""
        convert = to_millimetres if field.role == "pr" else to_celsius
        self._conversions[field] = convert(units_and_origin(field, self._options)[0], field.label)
        for index, span in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
            self.spans[span].append(FieldStep(field, index))

    def _convert(self, field: Field, values: Array, spans: Sequence[Span]) -> Array:
        """Return the values in °C, or in mm over each span."""
        factor, other = self._conversions[field]
        if field.role != "pr":
            is_celsius = (factor, other) == (1, 0)
            return values if is_celsius else (values.astype("f8") * factor + other).astype("f4")
        periods = np.diff(spans)[..., None] / other if other else 1
        return values * np.asarray(factor * periods, "f4")

    def _read_steps(self, steps: Sequence[FieldStep], spans: Sequence[Span], grid: Grid) -> Array:
        """Return one step for each span as (span, row, column) in °C or mm, with NaN for `HIGH_CODES`."""
        places: dict[Field, list[int]] = defaultdict(list)
        for place, step in enumerate(steps):
            places[step.field].append(place)
        layer = np.empty((len(steps), *grid.shape), "f4")
        for field, positions in places.items():
            values = read_onto(field, np.array([steps[place].position for place in positions]), grid)
            converted = self._convert(field, values, [spans[place] for place in positions])
            if (is_too_high := converted > (WETTEST if field.role == "pr" else HOTTEST)).any():
                converted = np.where(is_too_high & np.isin(values, HIGH_CODES), np.nan, converted)
            layer[positions] = converted
        return layer

    def _merge(self, choices: Sequence[list[FieldStep]], spans: Sequence[Span], grid: Grid) -> Array:
        """Return each span's values from all its steps, which must agree where they overlap."""
        if choices and all(len(steps) == 1 for steps in choices):
            return self._read_steps([steps[0] for steps in choices], spans, grid)
        merged = np.full((len(spans), *grid.shape), np.nan, "f4")
        for depth in range(max(map(len, choices), default=0)):
            positions = [place for place, steps in enumerate(choices) if len(steps) > depth]
            layer = self._read_steps(
                [choices[p][depth] for p in positions], [spans[p] for p in positions], grid
            )
            earlier_values = merged[positions]
            if (clashes := np.flatnonzero((abs(layer - earlier_values) > SAME_VALUE).any(axis=(1, 2)))).size:
                raise _conflict_error(choices[positions[clashes[0]]], spans[positions[clashes[0]]][0])
            merged[positions] = np.where(np.isnan(earlier_values), layer, earlier_values)
        return merged

    def read(self, spans: Sequence[Span], grid: Grid) -> Array:
        """Return (span, row, column) values in °C or mm, preferring final values to provisional ones."""
        if not any(np.any(field.provisional) for field in self._conversions):
            return self._merge([self.spans[span] for span in spans], spans, grid)
        final, provisional = (
            [[step for step in self.spans[span] if step.provisional == flag] for span in spans]
            for flag in (False, True)
        )
        values = self._merge(final, spans, grid)
        if any(provisional):
            values = np.where(np.isnan(values), self._merge(provisional, spans, grid), values)
        return values
