"""Write a series' composites and their anomalies, as CF NetCDF and as styled GeoTIFFs."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from flows.issue.record import RecordSeries
from flows.report.common.legends import style_of
from flows.report.facts.place_history import modelled_cells
from flows.report.facts.years import composite, normal
from flows.report.history.study import Study
from grids.gis.cog import write_cog
from grids.gis.style import ClassStyle
from grids.gis.zarr_arrays import TIME_ATTRIBUTES, georeferenced
from grids.history.bands import read_bands, warm_up_days
from grids.names import normalize_name
from grids.space.grid import Array
from regionalsim.core.variables import Variable, qualified_title
from regionalsim.core.words import ENGLISH, Words, text

TAGS = ("issue_date", "native_resolution", "synthetic", "source", "comment", "weather_sources")
TIME_ENCODING = {"units": "days since 1970-01-01", "calendar": "standard", "dtype": "i4"}


class Composites(NamedTuple):
    """A series' maps, as (composite, cell), with each composite's name and their coordinates."""

    names: list[str]
    dim: str
    coords: dict[str, xr.Variable]
    means: Array
    anomalies: Array
    years: Array | None = None  # of a group


def _period_means(study: Study, series: RecordSeries) -> Array:
    """Return the (cell, period) means of whole periods, with NaN beyond the region and the range."""
    record, issue = study.record, study.record.issue
    wanted = modelled_cells(issue, series.subject)
    if series.subject:
        wanted &= ~issue.beyond_range(series.subject.risk)
    cells = np.flatnonzero(wanted)
    warm_up = warm_up_days(record.data, series.stored, cells)
    means = np.full((issue.grid.cells, len(study.periods.each)), np.nan, "f4")
    for own, values in read_bands(record.data[series.stored], cells):
        means[own] = study.periods.means(series.from_stored(values.T, warm_up[own])).whole_values
    return means


def _of_periods(study: Study, means: Array) -> Composites:
    """Return a composite for each period that is whole in any cell."""
    periods, kept = study.periods, np.flatnonzero(np.isfinite(means).any(axis=0))
    anomalies = means - normal(periods.by_year(means))[:, periods.cells[0]]
    each = [periods.each[at] for at in kept]
    spans = [(one.start, one.end) for one in each]
    bounds = (np.array(spans, "M8[D]").reshape(-1, 2) + np.array([0, 1])).astype("M8[ns]")
    attributes = TIME_ATTRIBUTES | {"bounds": "time_bounds", "units_metadata": "leap_seconds: none"}
    coords = {
        "time": xr.Variable("time", bounds[:, 0], attributes, TIME_ENCODING),
        "time_bounds": xr.Variable(("time", "side"), bounds, encoding=TIME_ENCODING),
        "period": xr.Variable("time", [one.label for one in each], {"long_name": "Period"}),
    }
    names = [one.label.replace("/", "-") for one in each]
    return Composites(names, "time", coords, means.T[kept], anomalies.T[kept])


def _of_groups(study: Study, means: Array) -> Composites:
    """Return a composite for each group of years and each period of the year."""
    periods, masks = study.periods, study.group_masks(study.periods)
    table = periods.by_year(means)
    found = [composite(table, chosen) for chosen in masks.values()]
    pairs = [(name, step) for name in masks for step in periods.steps]
    # Numbered, since the names of two groups may differ only in their signs.
    stems = {
        name: "_".join([str(at), *normalize_name(name).split()])[:40] for at, name in enumerate(masks, 1)
    }
    coords = {
        "group": xr.Variable("composite", [name for name, _ in pairs], {"long_name": "Group of years"}),
        "period": xr.Variable("composite", [step for _, step in pairs], {"long_name": "Period of the year"}),
    }
    return Composites(
        [f"{stems[name]}_{step}" for name, step in pairs],
        "composite",
        coords,
        np.concatenate([one.mean.T for one in found]),
        np.concatenate([one.anomaly.T for one in found]),
        np.concatenate([one.years.T for one in found]),
    )


def _round_breaks(values: Array, percentiles: list[int]) -> list[float]:
    """Return those percentiles of the values, to two significant figures and two decimals, once each."""
    known = values[np.isfinite(values)]
    found = np.percentile(known, percentiles) if known.size else [0]
    return sorted({round(float(f"{one:.2g}"), 2) for one in found})


def _styles(series: RecordSeries, found: Composites, words: Words) -> tuple[ClassStyle, ClassStyle]:
    """Return the style that all the means share, and the one that all the anomalies share."""
    if series.thresholds:  # the colours and names of the risk classes, on the values themselves
        risk = style_of(replace(series.variable, legend="risk", breaks=series.thresholds), words)
        of_means = replace(risk, breaks=series.thresholds)
    else:
        breaks = series.variable.breaks or tuple(_round_breaks(found.means, [20, 40, 60, 80]))
        of_means = style_of(replace(series.variable, legend="amount", breaks=breaks), words)
    sizes = [one for one in _round_breaks(abs(found.anomalies), [30, 60, 90]) if one] or [1]
    both_ways = tuple(sorted([*sizes, *(-one for one in sizes)]))
    of_anomalies = style_of(replace(series.variable, legend="ratio", breaks=both_ways), words)
    if series.name == "pr":  # readers take blue for wet and red for dry
        of_anomalies = replace(of_anomalies, colours=of_anomalies.colours[::-1])
    return of_means, of_anomalies


def _dataset(study: Study, series: RecordSeries, found: Composites) -> xr.Dataset:
    """Return the composites with their CF attributes, and with the record's warnings and notices."""
    record, grid = study.record, study.record.issue.grid
    mean = replace(series.variable, legend="none", breaks=())
    anomaly = replace(
        mean, name=f"{mean.name}_anomaly", title=qualified_title(mean.title, text("history.anomaly"))
    )
    layers = [(mean, found.means), (anomaly, found.anomalies)]
    if found.years is not None:
        layers.append((Variable(f"{mean.name}_years", text("history.column.years")), found.years))
    arrays = {
        variable.name: variable.label(
            xr.DataArray(values.astype("f4").reshape(-1, *grid.shape), dims=(found.dim, "lat", "lon"))
        )
        for variable, values in layers
    }
    if mean.cf_units == "degC":
        arrays[mean.name].attrs["units_metadata"] = "temperature: on_scale"
        arrays[anomaly.name].attrs["units_metadata"] = "temperature: difference"
    attributes = {key: record.data.attrs[key] for key in ("Conventions", "history", *TAGS)}
    attributes["title"] = record.issue.mark_if_synthetic(ENGLISH("history.title"), ENGLISH)
    attributes["comment"] = " ".join([attributes["comment"], *study.group_notes(ENGLISH)])
    return georeferenced(xr.Dataset(arrays, found.coords, attributes), grid)


def write_maps(study: Study, series: RecordSeries, folder: Path) -> bool:
    """Write a series' maps in `folder`. Return False, and write nothing, if no period is whole."""
    means = _period_means(study, series)
    if np.isnan(means).all():
        return False
    found = (_of_groups if study.groups else _of_periods)(study, means)
    data = _dataset(study, series, found)
    folder.mkdir(exist_ok=True)
    for values in data.data_vars.values():
        values.encoding["zlib"] = True
    for axis in ("lat", "lon"):
        data[axis].encoding["_FillValue"] = None
    data.to_netcdf(folder / f"{series.name}.nc")
    tags, grid = {key: data.attrs[key] for key in TAGS}, study.record.issue.grid
    arrays = series.name, f"{series.name}_anomaly"
    for array, style in zip(arrays, _styles(series, found, study.words), strict=True):
        for name, values in zip(found.names, data[array], strict=True):
            if values.notnull().any():
                write_cog(values, grid, style, tags, folder / f"{array}_{name}.tif")
    return True
