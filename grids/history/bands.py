"""Read chosen cells of a record's series, one row of chunks at a time, so that memory stays small."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy import sparse

from grids.space.grid import Array


def read_bands(series: xr.DataArray, cells: Array) -> Iterator[tuple[Array, Array]]:
    """Yield some of the flat indices in `cells`, with their (day, cell) values, until all are read.

    Only the chunks that hold those cells are read.
    """
    _, heights, widths = series.data.chunks
    down, across = (np.repeat(np.arange(len(sizes)), sizes) for sizes in (heights, widths))
    rows, columns = np.divmod(cells, series.shape[2])
    for band in np.unique(down[rows]).tolist():
        own = down[rows] == band
        chunks = np.unique(across[columns[own]])
        values = series.data.blocks[:, band, chunks.tolist()].compute()
        read = np.flatnonzero((down == band)[:, None] & np.isin(across, chunks))
        yield cells[own], values.reshape(len(values), -1).take(np.searchsorted(read, cells[own]), axis=1)


def warm_up_days(record: xr.Dataset, name: str, cells: Array) -> Array:
    """Return, by flat index, how many days of a series show its made-up start. It is 0 outside `cells`."""
    days = np.zeros(record.sizes["lat"] * record.sizes["lon"], int)
    if f"{name}_warm_up" in record:
        for own, flags in read_bands(record[f"{name}_warm_up"], cells):
            days[own] = flags.sum(axis=0, dtype="i4")
    return days


def weighted_means(series: xr.DataArray, weights: sparse.csr_array) -> Array:
    """Return the (place, day) means of a series, given (place, cell) weights. Missing cells are left out."""
    sums, totals = np.zeros((2, weights.shape[0], len(series)))
    by_cell = weights.tocsc()
    for cells, values in read_bands(series, np.unique(weights.indices)):
        own = by_cell[:, cells]
        places = np.unique(own.indices)
        dense, known = own.tocsr()[places].toarray(), np.isfinite(values)
        if known.all():
            sums[places] += dense @ values.astype("f8").T
            totals[places] += dense.sum(axis=1, keepdims=True)
        else:
            sums[places] += dense @ np.where(known, values, 0).T
            totals[places] += dense @ known.T
    totals[totals == 0] = np.nan
    return np.divide(sums, totals, out=sums)
