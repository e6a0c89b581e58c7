"""Reading of an issue's `risk.zarr`, with `open_issue` as the entry point for Python users."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from grids.errors import InputError, as_input_error
from grids.gis.stac import CATALOG
from grids.gis.zarr_arrays import georeferenced
from grids.space.grid import Grid
from grids.storage.location import Location

STORE = "risk.zarr"
NEWEST_FORMAT = 1
KEPT_ENCODING = ("dtype", "_FillValue", "units", "calendar")  # the rest is zarr's own


def _store_at(path: str | Path) -> Location:
    """Return the store, given it, its issue's folder, or the folder whose newest issue it is."""
    place = Location(str(path).rstrip("/") or "/")
    if place.address.lower().startswith(("http://", "https://")):
        # A chunk that a server failed to send could not be told from one that has no values.
        raise InputError(f"{place} is on a web server. Download the issue's {STORE}, and open the copy.")
    place = Location(place.path) if place.local else place  # it must survive a change of working folder
    for store in (place / STORE, place):
        if (store / ".zmetadata").exists():
            return store
    if (place / CATALOG).exists():
        links = json.loads((place / CATALOG).read() or b"")["links"]
        if issues := [link["href"].split("/")[1] for link in links if link["rel"] == "item"]:
            return place / max(issues) / STORE
    raise InputError(f"There is no issue at {place}: it has no {STORE}. `regionalsim run` publishes one.")


def open_issue(path: str | Path) -> xr.Dataset:
    """Open an issue's maps and daily series, ready for `to_netcdf` and `rio.to_raster`.

    Parameters
    ----------
    path : str or pathlib.Path
        An issue's folder, its `risk.zarr`, or the folder that holds the issues, for the newest of them.
        It may be a URL of object storage, but not of a plain web server.

    Returns
    -------
    xarray.Dataset
        Lazy maps on (lat, lon) and series on (time, lat, lon), north up and in EPSG:4326. The coordinate
        `ahead` is true on the days after the issue date, whose values are an outlook. Maps of dates are
        numbers of days after the issue date. Ostertagia has values beyond its range too, so mask them
        with `pasture_in_range`. The attributes hold the parameters, the sources, and the notices that
        must stay with the data.

    Raises
    ------
    InputError
        If there is no issue, or it cannot be read or is of a newer format.

    Examples
    --------
    >>> import grids
    >>> issue = grids.open_issue("demo")  # doctest: +SKIP
    >>> larvae = issue.pasture_l3.where(issue.pasture_in_range == 1)  # doctest: +SKIP
    >>> larvae.sel(time=~issue.ahead).to_netcdf("last_year.nc")  # doctest: +SKIP
    >>> issue.pasture_value_d030.rio.to_raster("in_30_days.tif")  # doctest: +SKIP
    >>> try:
    ...     grids.open_issue("absent")
    ... except grids.InputError as error:
    ...     print(str(error).partition(" at ")[0])
    There is no issue
    """
    with as_input_error(str(path)):
        store = _store_at(path)
        data = xr.open_zarr(store.address, consolidated=True, zarr_format=2, decode_times=False)
        if (version := data.attrs.get("format_version", 0)) > NEWEST_FORMAT:
            raise InputError(f"{store} has format {version}; this release reads up to {NEWEST_FORMAT}.")
        if "horizon_days" not in data.attrs or "time" not in data:
            raise InputError(f"{store} is not an issue's {STORE}. A record is opened with `open_history`.")
        data = data.drop_vars("spatial_ref").assign_coords(time=xr.decode_cf(data[["time"]])["time"].variable)
    for values in data.variables.values():
        values.encoding = {key: values.encoding[key] for key in KEPT_ENCODING if key in values.encoding}
        values.attrs = {key: one for key, one in values.attrs.items() if key not in ("_CRS", "grid_mapping")}
        if "flag_values" in values.attrs:  # CF wants them in the type that is stored
            values.attrs["flag_values"] = np.array(values.attrs["flag_values"], values.encoding["dtype"])
    ahead = data["time"].values > np.datetime64(data.attrs["issue_date"])
    data = data.assign_coords(ahead=("time", ahead, {"long_name": "The day is after the issue date"}))
    return georeferenced(data, Grid.of(data))
