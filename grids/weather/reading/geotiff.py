"""GeoTIFFs: one a day, dated in its name, or stacks with a date in each band's description."""

import datetime as dt
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window

from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.weather.reading.axes import WindowReader, geographic_reader, reprojecting_reader, without_fills
from grids.weather.reading.cf_metadata import time_method
from grids.weather.reading.field import Field, Role, epoch_minutes
from grids.weather.reading.fill_values import drop_invalid, numbers_in, undeclared_fills, valid_limits
from grids.weather.reading.quantities import (
    MatchStrength,
    VariableMetadata,
    classify_band,
    name_with_objection,
)
from grids.weather.reading.stated import ReadOptions

DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-._]?(\d\d)[-._]?(\d\d)(?!\d)")
STAMP = re.compile(
    rf"{DATE.pattern}(?:(?:T| (?=\d\d:))(?:([01]\d|2[0-3]):?([0-5]\d)?)?[\d:]*Z?(?![a-zA-Z]))?"
)
# How Earth Engine names the images of an hourly collection, and those of no daily one.
AN_HOURS_IMAGE = re.compile(r"(?<!\d)\d{8}T\d\d(?![\d:])")


def _date_in(text: str, label: str) -> dt.datetime | None:
    """Return the one date in a text, with its time of day if it has one, or None for none or several."""
    stamps = STAMP.findall(text)
    if len({stamp[:3] for stamp in stamps}) != 1:
        return None
    year, month, day, hour, minute = (int(part or 0) for part in stamps[0])
    try:
        return dt.datetime(year, month, day, hour, minute)
    except ValueError:
        raise InputError(f"{label}: '{text}' has no valid year, month and day.") from None


def _without_dates(text: str) -> str:
    return STAMP.sub(" ", text).strip(" _-.")


def _tags(raster: Any, band: int) -> dict[str, str]:
    """Return the raster's tags and those of a band counted from 0, with lower-case keys."""
    return {key.lower(): value for key, value in (raster.tags() | raster.tags(band + 1)).items()}


def value_bands(raster: Any) -> list[int]:
    """Return the bands that are not alpha bands, counted from 0."""
    return [band for band, colour in enumerate(raster.colorinterp) if colour != ColorInterp.alpha]


def _masked(raster: Any, window: Window) -> Array | None:
    """Return the cells that a mask or an alpha band hides in every band, or None if there is neither."""
    if ColorInterp.alpha in raster.colorinterp:
        return raster.read(raster.colorinterp.index(ColorInterp.alpha) + 1, window=window) == 0
    if MaskFlags.per_dataset in raster.mask_flag_enums[0]:
        return raster.read_masks(1, window=window) == 0
    return None


def _scale_and_offset(raster: Any, band: int) -> tuple[float, float]:
    """Return a band's scale and offset, also where a tool has kept those of a NetCDF file only as tags."""
    own, tags = (raster.scales[band], raster.offsets[band]), _tags(raster, band)
    if own != (1, 0) or np.dtype(raster.dtypes[band]).kind == "f":
        return own
    return float(tags.get("scale_factor", 1)), float(tags.get("add_offset", 0))


def read_bands(raster: Any, bands: Array, rows: slice, columns: slice, keep_zero: bool) -> Array:
    """Return a window of some bands as unpacked float32 values, with NaN where they are missing.

    With `keep_zero`, zeros are values even if zero is declared as the fill value.

    -9999 is always missing, and so is -999 in a band that is not scaled.
    """
    window = Window.from_slices(rows, columns)
    stored = raster.read((bands + 1).tolist(), window=window)
    scales, offsets = np.array([_scale_and_offset(raster, band) for band in bands.tolist()]).T[
        ..., None, None
    ]
    values = stored * scales + offsets
    values[(stored == -9999) | ((stored == -999) & (scales == 1))] = np.nan
    values = without_fills(values)
    has_own_mask = [not flags for flags in raster.mask_flag_enums]
    for place, band in enumerate(bands.tolist()):
        tags, packing = _tags(raster, band), (stored.dtype, scales[place].item(), offsets[place].item())
        fills = [raster.nodata] if raster.nodata is not None else []
        fills += [code for key in ("_fillvalue", "missing_value") for code in numbers_in(tags.get(key, []))]
        # In a raster of bytes 255 is an ordinary value.
        for fill in fills or (undeclared_fills(*packing) if stored.itemsize > 1 else []):
            if fill or not keep_zero:
                values[place][stored[place] == fill] = np.nan
        drop_invalid(values[place], valid_limits(tags, *packing))
        if has_own_mask[band]:
            values[place][raster.read_masks(band + 1, window=window) == 0] = np.nan
    if (hidden := _masked(raster, window)) is not None:
        values[:, hidden] = np.nan
    return values


def raster_reader(raster: Any, read: WindowReader, label: str, smooth: bool) -> tuple[Grid, WindowReader]:
    """Return a raster's latitude-longitude grid and a reader onto it, which reprojects if that is needed."""
    transform = raster.transform
    if transform.is_identity:
        raise InputError(f"{label} is not georeferenced.")
    if raster.crs and (raster.crs.is_projected or transform.b or transform.d):
        return reprojecting_reader(raster.crs, transform, raster.shape, read, smooth)
    lat = transform.f + transform.e * (np.arange(raster.height) + 0.5)
    lon = transform.c + transform.a * (np.arange(raster.width) + 0.5)
    return geographic_reader(lat, lon, read, label)


def _bands_field(path: Path, raster: Any, role: Role, dates_by_band: dict[int, dt.datetime]) -> Field:
    """Return the bands of one variable as a field. `dates_by_band` gives each band's date."""
    bands = np.array(list(dates_by_band))

    def read(steps: Array, rows: slice, columns: slice) -> Array:
        with rasterio.open(path) as reopened:
            return read_bands(reopened, bands[steps], rows, columns, keep_zero=role == "pr")

    grid, read_window = raster_reader(raster, read, path.name, smooth=role != "pr")
    tags, name = _tags(raster, int(bands[0])), _without_dates(raster.descriptions[bands[0]] or "")
    declared_units = raster.units[bands[0]] or tags.get("units")
    customary_units = "mm" if role == "pr" and path.name.lower().startswith("chirps") else None
    hourly = bool(AN_HOURS_IMAGE.search(f"{raster.descriptions[bands[0]]} {path.stem}"))
    return Field(
        role=role,
        label=f"{path.name}: '{name}'" if name else path.name,
        grid=grid,
        stamps=epoch_minutes(list(dates_by_band.values())),
        units=declared_units or customary_units,
        read=read_window,
        origin=STAMP.sub("*", path.name),
        synthetic=tags.get("synthetic") == "true",
        variable=name,
        method=time_method(tags.get("cell_methods", "")) or ("point" if hourly else ""),
        raw_reanalysis=hourly and "total_precipitation" in f"{name} {path.stem}",
        units_by_custom=not declared_units,
    )


def _band_metadata(path: Path, raster: Any, band: int, description: str) -> VariableMetadata:
    """Return what a band's description and tags say about its quantity."""
    tags = _tags(raster, band)
    return VariableMetadata(
        name=_without_dates(description),
        standard_name=tags.get("standard_name", ""),
        long_name=_without_dates(tags.get("long_name", "")),
        method=time_method(tags.get("cell_methods", "")),
        units="",  # wrong ones are refused later, by name
        file=path,
    )


def geotiff_fields(path: Path, options: ReadOptions) -> tuple[list[Field], list[str]]:
    """Return the weather fields of a GeoTIFF, and the names of all its bands.

    Of several bands for one variable and date, only those whose names match it best are kept.
    """
    by_role: dict[Role, dict[int, dt.datetime]] = defaultdict(dict)
    strength: dict[int, MatchStrength] = {}
    strongest: dict[tuple[Role, dt.datetime], MatchStrength] = {}
    band_names, surroundings = [], [_without_dates(path.stem), _without_dates(path.parent.name)]
    with rasterio.open(path) as raster:
        descriptions = raster.descriptions
        for band in value_bands(raster):
            description = descriptions[band] or ""
            metadata = _band_metadata(path, raster, band, description)
            match = classify_band(metadata, surroundings, options)
            band_names.append(name_with_objection(metadata.name or surroundings[0] or path.stem, match))
            if (role := match.role) is None:
                continue
            band_date = _date_in(description, path.name)
            date = band_date or _date_in(path.stem, path.name)
            repeats_file_date = date and not band_date and strongest.get((role, date)) == match.strength
            if date is None or repeats_file_date:
                raise InputError(
                    f"{path.name}: band {band + 1} has no date of its own. Put YYYY-MM-DD in the "
                    "file's name, or in each band's description."
                )
            by_role[role][band], strength[band] = date, match.strength
            strongest[role, date] = max(match.strength, strongest.get((role, date), match.strength))
        fields = [
            _bands_field(
                path,
                raster,
                role,
                {b: day for b, day in dates_by_band.items() if strength[b] == strongest[role, day]},
            )
            for role, dates_by_band in by_role.items()
        ]
        return fields, band_names
