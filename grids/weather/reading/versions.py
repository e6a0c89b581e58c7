"""ERA5's final and provisional rain, as the two slices of an `expver` axis, in one file or in two.

Each hour is in one slice and missing from the other. A sum over the day turns those missing hours into zeros.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from grids.space.grid import Array
from grids.weather.reading.daily import VALUES_AT_ONCE
from grids.weather.reading.field import Field

PACKING_NOISE = 1e-4  # of the largest value; packing into 16 bits moves a zero by less


def _highest_by_step(field: Field) -> Array:
    """Return the highest value of each step's map, or NaN where it has none."""
    steps, batch_size = np.arange(field.stamps.size), max(VALUES_AT_ONCE // field.grid.cells, 1)
    window = slice(0, field.grid.rows), slice(0, field.grid.columns)
    batches = np.split(steps, range(batch_size, steps.size, batch_size))
    return np.concatenate([np.fmax.reduce(field.read(batch, *window), axis=(1, 2)) for batch in batches])


def _without_false_zeros(final: Field, provisional: Field) -> Field:
    """Return the final slice without the zeros that stand for no value, so that they hide no rain.

    If the provisional rain begins in the step in which the final ends, each has part of it, and they are
    added.
    """
    highest = np.array([_highest_by_step(final), _highest_by_step(provisional)])
    is_wet = highest > PACKING_NOISE * np.fmax.reduce(highest, axis=None)
    # Rain in the same steps shows two downloads of one period, of which the final one is whole.
    if not is_wet[1].any() or 2 * is_wet.all(axis=0).sum() > is_wet[1].sum():
        return final
    stamps, first_provisional = final.stamps, provisional.stamps[is_wet[1]].min()
    last_final = stamps[is_wet[0]].max(initial=stamps.min() - 1)
    # Where the provisional slice marks its absent steps as missing, the final one's zeros are real.
    has_false_zeros = not np.isnan(highest[1, stamps < first_provisional]).any()
    is_empty = has_false_zeros & (stamps > last_final) & (stamps >= first_provisional)
    is_shared = (stamps == last_final) & (stamps == first_provisional)

    def read(steps: Array, rows: slice, columns: slice) -> Array:
        values = np.where(is_empty[steps, None, None], np.nan, final.read(steps, rows, columns))
        if (shared := is_shared[steps]).any():
            values[shared] += np.nan_to_num(provisional.read(steps[shared], rows, columns))
        return values

    return replace(final, read=read)


def mend_final_rain(fields: list[Field]) -> list[Field]:
    """Return the fields, with each slice of final rain mended by the provisional one of the same steps."""

    def key(field: Field) -> Hashable:
        return field.role, field.member, field.units, field.grid, field.stamps.tobytes()

    provisional = {key(one): one for one in fields if one.role == "pr" and np.all(one.provisional)}
    return [
        _without_false_zeros(one, provisional[key(one)])
        if provisional and not np.any(one.provisional) and key(one) in provisional
        else one
        for one in fields
    ]
