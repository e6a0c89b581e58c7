"""GeoTIFFs: one a day, dated in its name, or stacks with a date in each band's description."""

import datetime as dt
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.windows import Window

from grids.errors import InputError
from grids.names import plain
from grids.space.grid import Array, Grid
from grids.weather.reading.axes import Reader, geographic, projected, without_fills
from grids.weather.reading.field import Field, Role, minutes
from grids.weather.reading.quantities import role_named
from grids.weather.reading.stated import ReadOptions

DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-._]?(\d\d)[-._]?(\d\d)(?!\d)")


def _date_in(text: str, label: str) -> dt.date | None:
    dates = set(DATE.findall(text))
    try:
        return dt.date(*map(int, dates.pop())) if len(dates) == 1 else None
    except ValueError:
        raise InputError(f"{label}: '{text}' has no valid year, month and day.") from None


def _role_in(text: str, options: ReadOptions) -> Role | None:
    words = plain(DATE.sub(" ", text)).split()
    for length in (3, 2, 1):  # "t2m max" before "t2m"
        for start in range(len(words) - length + 1):
            if role := role_named("".join(words[start : start + length]), options):
                return role
    return None


def decoded_bands(raster: Any, bands: Array, rows: slice, columns: slice, keep_zero: bool) -> Array:
    stored = raster.read((bands + 1).tolist(), window=Window.from_slices(rows, columns))
    scales, offsets = (np.array(v)[bands, None, None] for v in (raster.scales, raster.offsets))
    values = stored * scales + offsets
    if raster.nodata is not None and not (keep_zero and raster.nodata == 0):
        values[stored == raster.nodata] = np.nan
    values[(stored == -9999) | ((stored == -999) & (scales == 1))] = np.nan
    return without_fills(values)


def raster_reader(raster: Any, read: Reader, label: str, smooth: bool) -> tuple[Grid, Reader]:
    transform = raster.transform
    if transform.is_identity:
        raise InputError(f"{label} is not georeferenced.")
    if raster.crs and (raster.crs.is_projected or transform.b or transform.d):
        return projected(raster.crs, transform, raster.shape, read, smooth)
    lat = transform.f + transform.e * (np.arange(raster.height) + 0.5)
    lon = transform.c + transform.a * (np.arange(raster.width) + 0.5)
    return geographic(lat, lon, read, label)


def _field(path: Path, raster: Any, role: Role, dated: dict[int, dt.date]) -> Field:
    bands = np.array(list(dated))

    def read(steps: Array, rows: slice, columns: slice) -> Array:
        with rasterio.open(path) as reopened:
            return decoded_bands(reopened, bands[steps], rows, columns, keep_zero=role == "pr")

    grid, read_window = raster_reader(raster, read, path.name, smooth=role != "pr")
    tags = {key.lower(): value for key, value in (raster.tags() | raster.tags(int(bands[0]) + 1)).items()}
    usual = "mm" if path.name.lower().startswith("chirps") else None
    return Field(
        role=role,
        label=path.name,
        grid=grid,
        stamps=minutes(list(dated.values())),
        units=raster.units[bands[0]] or tags.get("units") or usual,
        read=read_window,
        origin=DATE.sub("*", path.name),
        synthetic=tags.get("synthetic") == "true",
    )


def geotiff_fields(path: Path, options: ReadOptions) -> tuple[list[Field], list[str]]:
    by_role: dict[Role, dict[int, dt.date]] = defaultdict(dict)
    with rasterio.open(path) as raster:
        for band, description in enumerate(raster.descriptions):
            names = (description or "", path.stem, path.parent.name)
            role = next(filter(None, (_role_in(name, options) for name in names)), None)
            if role is None:
                continue
            own_date = _date_in(names[0], path.name)
            date = own_date or _date_in(path.stem, path.name)
            if date is None or (own_date is None and by_role[role]):
                raise InputError(
                    f"{path.name}: band {band + 1} has no date of its own. Put YYYY-MM-DD in the "
                    "file's name, or in each band's description."
                )
            by_role[role][band] = date
        return [_field(path, raster, role, dated) for role, dated in by_role.items()], [path.stem]
