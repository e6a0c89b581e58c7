"""The function `open_weather`, with which Python users read gridded weather."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

import dask
import dask.array as da
import numpy as np
import xarray as xr

from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.weather.climate.check import ClimateCheck
from grids.weather.climate.samples import MAX_PLACES, concat_samples, grid_sample, sample_slices
from grids.weather.dataset import weather_dataset
from grids.weather.files import read_fields
from grids.weather.gaps import fill_cells
from grids.weather.quality import QualityCounts, check_plausible
from grids.weather.reading.source import WeatherSource, day_range
from grids.weather.reading.stated import ReadOptions

VALUES_IN_A_BAND = 2**25


class _BandReader:
    """Reads a band of rows through all its days. It keeps unpacked zips on disk while it is in use."""

    def __init__(self, paths: Sequence[str | Path], options: ReadOptions) -> None:
        self.scratch = TemporaryDirectory(prefix="regionalsim-")
        fields, names = read_fields(paths, options, Path(self.scratch.name))
        self.source = WeatherSource(fields, options, names)
        self.days = self.source.days(self.source.grid)

    def read(self, band: Grid) -> tuple[Array, Array, QualityCounts]:
        return self.source.read(day_range(self.days), band)

    def fill(self, tas: Array, pr: Array, band: Grid) -> QualityCounts:
        """Fill the gaps of a band's (day, row, column) arrays in place, and return the counts."""
        tas, pr = tas.reshape(-1, band.cells), pr.reshape(-1, band.cells)
        cells, fill_long = np.arange(band.cells), self.source.options.fill_gaps
        return fill_cells(tas, pr, self.days, band, cells, fill_long, self.source.check_areas)

    def values(self, band: Grid) -> Array:
        """Return a band's gap-filled `tas` and `pr` as (variable, day, row, column)."""
        tas, pr, _ = self.read(band)
        self.fill(tas, pr, band)
        return np.stack([tas, pr])


def _check_bands(reader: _BandReader, bands: list[Grid]) -> tuple[QualityCounts, ClimateCheck]:
    """Return the counts of faults and gaps in all the bands, and the climate check of a sample of them.

    Each band is read once, and only its sample is kept.

    Raise `InputError` for implausible units or, failing that, for the first gap that cannot be filled.
    """
    quality, samples, first_gap = QualityCounts(), [], None
    for band in bands:
        tas, pr, band_quality = reader.read(band)
        quality += band_quality
        if first_gap is not None:
            continue
        try:
            quality += reader.fill(tas, pr, band)
        except InputError as gap:
            first_gap = str(gap)
            continue
        cells = sample_slices(np.isfinite(tas[-1]), MAX_PLACES / len(bands))
        samples.append(grid_sample(tas[:, *cells], pr[:, *cells], reader.days, band, cells))
    # Wrong units look like gaps, so a gap is reported only once all the values have been judged.
    options = reader.source.options
    check_plausible(quality, len(reader.days), options.temperature_units, options.rain_units)
    if first_gap is not None:
        raise InputError(first_gap)
    return quality, ClimateCheck(concat_samples(samples))


def _climate_check_summary(check: ClimateCheck) -> str:
    """Return the text of the dataset's `climate_check` attribute."""
    if check.unchecked_share == 1:
        return "not checked: outside the climatology's area"
    outside = f" Outside the climatology's area, {check.unchecked_share:.0%} was not checked."
    return (" ".join(map(str, check.departures)) or "plausible.") + (outside if check.unchecked_share else "")


def open_weather(
    path: str | Path | Sequence[str | Path],
    *,
    fill_gaps: bool = False,
    temperature_units: str | None = None,
    rain_units: str | None = None,
    rain_accumulation: str | None = None,
    variables: dict[str, str] | None = None,
    minimum_files: str | Sequence[str] = (),
    maximum_files: str | Sequence[str] = (),
) -> xr.Dataset:
    """Read gridded weather from files, in the form that the models take.

    Units are converted, impossible values dropped and gaps of up to 5 days filled. Every value is read
    and checked before this returns, and read again when the result is computed.

    Parameters
    ----------
    path : str, pathlib.Path or a sequence of them
        Files, folders or globs, in any format that docs/weather.md lists.
    fill_gaps : bool, default False
        Fill longer gaps too, from each place's mean for the season.
    temperature_units : str, optional
        "C", "K" or "F", where the files' own are absent or wrong.
    rain_units : str, optional
        Likewise, such as "mm", "m", "in", "mm/day" or "kg m-2 s-1".
    rain_accumulation : {"interval", "daily_total", "run_total", "whole_day"}, optional
        What each rain value covers, where the values do not show it: its own step, the time since 00 UTC,
        the time since the start, or a whole day of raw ERA5 that is already reduced to days.
    variables : dict of str, optional
        What the files call `tasmin`, `tasmax`, `tas` or `pr`, if their names are unusual.
    minimum_files, maximum_files : str or a sequence of str, optional
        Patterns, such as "*min*", for the names of files that hold daily extremes under the plain name
        of temperature.

    Returns
    -------
    xarray.Dataset
        Lazy daily `tas` (°C; the mean of the minimum and maximum where they exist) and `pr` (mm/day) on
        (time, lat, lon), north up. Its attributes count the values that were dropped and filled, and
        `climate_check` says how the weather compares with the climatology.

    Raises
    ------
    InputError
        If the files are absent or damaged, their units are unknown or implausible, or a gap is too long.
    pydantic.ValidationError
        If `rain_accumulation` or a key of `variables` is unknown.

    Warns
    -----
    UserWarning
        If the rain, the temperature or the seasons are far from the climatology of the place.

    Examples
    --------
    >>> import grids, numpy as np, xarray as xr
    >>> axes = {"time": xr.date_range("2024-01-01", periods=9), "lat": [-31, -30], "lon": [-61, -60]}
    >>> ones = xr.DataArray(np.ones((9, 2, 2)), axes)
    >>> xr.Dataset({"tas": 293.15 * ones, "pr": 0.004 * ones}).to_netcdf("example.nc")
    >>> weather = grids.open_weather("example.nc", temperature_units="K", rain_units="m")
    >>> round(float(weather.tas.mean()), 2), round(float(weather.pr.mean()), 2)
    (20.0, 4.0)
    """
    stated = {"temperature_units": temperature_units, "rain_units": rain_units, **(variables or {})}
    patterns = {"minimum_files": minimum_files, "maximum_files": maximum_files}
    extremes = {key: [globs] if isinstance(globs, str) else globs for key, globs in patterns.items()}
    options = ReadOptions.model_validate(
        {"fill_gaps": fill_gaps, "rain_accumulation": rain_accumulation, **stated, **extremes}
    )
    reader = _BandReader([path] if isinstance(path, str | Path) else path, options)
    source, days, grid = reader.source, reader.days, reader.source.grid
    height = max(VALUES_IN_A_BAND // (len(days) * grid.columns), 1)
    bands = [
        grid.window(slice(top, min(top + height, grid.rows)), slice(0, grid.columns))
        for top in range(0, grid.rows, height)
    ]
    quality, check = _check_bands(reader, bands)
    for departure in check.departures:
        warnings.warn(f"The weather is unusual for its place. {departure}", stacklevel=2)
    lazy_bands = [
        da.from_delayed(dask.delayed(reader.values, pure=False)(band), (2, len(days), *band.shape), "f4")
        for band in bands
    ]
    tas, pr = da.concatenate(lazy_bands, axis=2).rechunk({3: 32})
    counts = {key: n for key, n in asdict(quality).items() if key not in ("temperatures", "wet", "soaked")}
    synthetic = {"synthetic": "true"} if any(field.synthetic for field in source.fields) else {}
    return weather_dataset(grid, days, tas=tas, pr=pr).assign_attrs(
        counts | synthetic, climate_check=_climate_check_summary(check)
    )
