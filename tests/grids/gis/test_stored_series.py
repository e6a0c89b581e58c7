"""Reading tiles directly gives what xarray gives."""

import numpy as np
import pytest
import xarray as xr

from grids.gis.stored_series import read_by_tile

VALUES = np.arange(6 * 5 * 7, dtype="f4").reshape(6, 5, 7)
VALUES[:4, :2, :3] = np.nan  # a whole tile, which gets no file
KEYS = [np.s_[:], np.s_[1::2, 1:4], np.s_[[5, 0, 1], :, 2:], np.s_[3], np.s_[::-1, 4, [0, 2, 6]], np.s_[2:2]]


def stored(path, **encoding):
    data = xr.Dataset({"larvae": (("time", "lat", "lon"), VALUES, {"units": "1"})})
    data.to_zarr(path, zarr_format=2, encoding={"larvae": {"chunks": (4, 2, 3), **encoding}})
    return xr.open_zarr(path, chunks=None).larvae


@pytest.mark.parametrize("encoding", [{}, {"dtype": "i2", "_FillValue": -1}, {"compressors": None}])
def test_any_part_of_a_series_in_any_layout(tmp_path, encoding):
    series = read_by_tile(stored(tmp_path, **encoding), tmp_path)
    assert (series.attrs, series.encoding["chunks"]) == ({"units": "1"}, (4, 2, 3))
    for key in KEYS:
        np.testing.assert_array_equal(series[key], xr.DataArray(VALUES)[key], strict=True)


def test_only_the_tiles_that_are_asked_for_are_read(tmp_path):
    series = read_by_tile(stored(tmp_path), tmp_path)
    assert not (tmp_path / "larvae" / "0.0.0").exists()
    (tmp_path / "larvae" / "1.0.0").write_bytes(b"not a tile of this array")
    np.testing.assert_array_equal(series[:4], VALUES[:4])
    with pytest.raises(RuntimeError, match="decompression"):
        series[4:].load()
