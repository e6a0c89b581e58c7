"""Work out what one treatment achieves in each month and cell, for the bulletin's advice on timing.

Trying twelve dates in every cell would triple a national run. So in a large region the planner runs in a
sample of cells, and every other cell takes the result of the one most like it.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from flows.config.settings import Config
from flows.issue.metadata import BENEFITS_GROUP, Benefit
from flows.service.compute import dask_scheduler
from flows.service.steps.checkpoint import Checkpoint, InputHashes
from flows.service.steps.prepare import PreparedRun
from grids.gis.zarr_store import write_store
from grids.space.grid import Array, Grid
from grids.space.regions import find_region
from grids.weather.dataset import ATTRS
from regionalsim.core.days import YEAR
from regionalsim.core.fingerprints import fingerprint
from regionalsim.core.representatives import representatives
from regionalsim.forecast.scenarios import Scenario
from regionalsim.models.base import Model
from regionalsim.models.planning import Planner, TooFewYearsError

BENEFITS = "monthly benefits"
MOST_SAMPLED_CELLS = 200
CELLS_IN_A_TASK = 25
# Cells count as equally unlike if they differ by one of these: °C, log of rain, degrees, log of a parameter.
TEMPERATURE_STEP, RAIN_STEP, POSITION_STEP, PARAMETER_STEP = 1, 0.4, 4, 0.05
RECENT_CLIMATE_YEARS = 3  # on which cells are judged to be alike


class BenefitMaps(NamedTuple):
    """One topic's reductions (%) by one treatment, with their description."""

    described: Benefit
    reductions: Array  # (case, month from January, lat, lon)


def _advised_cells(
    kind: type[Model], region: xr.DataArray, scenario: Scenario, products: xr.Dataset
) -> Array:
    """Return the mask of the region's cells that have every parameter and are in the species' range."""
    for values in scenario.maps_for(kind).values():
        region = region & values.notnull()
    if limit := kind.species.range_limit:
        region = region & (products[limit.map].values == 1)
    return region.values


def _final_days(prepared: PreparedRun) -> pd.DatetimeIndex:
    """Return the days of real weather up to the checkpoint."""
    return prepared.weather.days[prepared.weather.days <= prepared.timeline.climate_end]


def _likeness_features(
    prepared: PreparedRun, rows: Array, columns: Array, maps: Mapping[str, xr.DataArray], uses_rain: bool
) -> Array:
    """Return (cell, feature): each cell's recent climate, position and parameters, in comparable steps."""
    days, grid, climates = len(_final_days(prepared)), prepared.weather.grid, []
    recent_days = slice(max(days - RECENT_CLIMATE_YEARS * YEAR, 0), days)
    for batch in prepared.weather.batches(len(rows)):
        weather = prepared.weather.at(rows[batch], columns[batch])
        tas = weather.take("tas", recent_days) / TEMPERATURE_STEP
        rain = (
            [np.log1p(YEAR * weather.take("pr", recent_days).mean(axis=1)) / RAIN_STEP] if uses_rain else []
        )
        climates.append(np.column_stack([tas.mean(axis=1), tas.std(axis=1), *rain]))
    position = [grid.lat[rows] / POSITION_STEP, grid.lon[columns] / POSITION_STEP]
    # arcsinh is a logarithm that allows zero and negative values.
    parameters = [np.arcsinh(one.values[rows, columns]) / PARAMETER_STEP for one in maps.values()]
    return np.nan_to_num(np.column_stack([np.vstack(climates), *position, *parameters]))


def _weather_at(prepared: PreparedRun, rows: Array, columns: Array) -> xr.Dataset:
    """Return the weather of those cells up to the checkpoint, along the dimension `cell`."""
    weather, days = prepared.weather.at(rows, columns), _final_days(prepared)
    series = {
        name: (("cell", "time"), weather.take(name, slice(len(days))), ATTRS[name]) for name in ("tas", "pr")
    }
    return xr.Dataset(series, {"time": days, "lat": ("cell", prepared.weather.grid.lat[rows])})


def _sampled_benefits(
    config: Config, prepared: PreparedRun, scenario: Scenario, kind: type[Model], advised: Array
) -> dict[str, Array]:
    """Run the model's planner in a sample of the advised cells, and return arrays that a checkpoint can keep.

    They are `reductions` by (case, date, sampled cell), the `nearest` sampled cell to each advised one, and
    the description as JSON.
    """
    model, maps, (rows, columns) = (
        kind.configured(scenario.parameters),
        scenario.maps_for(kind),
        advised.nonzero(),
    )
    planner = model.planner()
    assert planner is not None
    sample: Array = np.arange(len(rows))
    nearest = sample
    if len(rows) > MOST_SAMPLED_CELLS:
        features = _likeness_features(prepared, rows, columns, maps, model.simulator().uses_rain)
        sample, nearest = representatives(features, MOST_SAMPLED_CELLS)
    rows, columns = rows[sample], columns[sample]
    weather = scenario.climate.applied_to(_weather_at(prepared, rows, columns)).chunk(cell=CELLS_IN_A_TASK)
    sampled_maps = {key: xr.DataArray(one.values[rows, columns], dims="cell") for key, one in maps.items()}
    plans = planner.search_monthly(config.planning, weather, sampled_maps)
    with dask_scheduler(config.compute):
        reductions = planner.single_treatments(plans.compute()).sortby("date")
    description = Benefit(
        treatment=planner.treatment(config.planning),
        warnings=planner.treatment_warnings(config.planning),
        cases=reductions["case"].values.tolist(),
        dates=reductions["date"].values.tolist(),
        entry=reductions.attrs.get("entry"),
        cuts={},
    )
    return {
        "reductions": reductions.transpose("case", "date", "cell").values.round(1).astype("f4"),
        "nearest": nearest,
        "json": np.frombuffer(description.model_dump_json().encode(), "u1"),
    }


@lru_cache(maxsize=32)  # every topic and every issue of a backfill asks for the same
def _province_cells(name: str, grid: Grid) -> Array:
    return find_region(name).mask(grid)


def _province_means(reductions: Array, grid: Grid, provinces: list[str]) -> Iterator[tuple[str, Any]]:
    """Yield each province's name and mean reductions by case and month, if it has any."""
    for name in provinces:
        cells = _province_cells(name, grid) & np.isfinite(reductions[0, 0])
        if cells.any():
            yield name, reductions[..., cells].mean(axis=-1, dtype="f8").round(1).tolist()


def _advising_models(config: Config, prepared: PreparedRun) -> dict[str, type[Model]]:
    """Return, by topic, the model whose planner advises on it."""
    models = prepared.models(config)
    topics = {model.topic.prefix for model in models if model.topic}
    planners: dict[type[Model], Planner[Any] | None] = {
        kind: kind.configured(config.baseline.parameters).planner() for kind in models
    }
    return {
        planner.advises: kind
        for kind, planner in planners.items()
        if planner and planner.advises and planner.advises in topics
    }


def benefit_input_hashes(
    config: Config, prepared: PreparedRun, inputs: Mapping[str, InputHashes]
) -> InputHashes:
    """Return hashes of what the benefits are made from, given those of the baseline's other results."""
    everything = [[name, *one.values()] for name, one in inputs.items()]
    return {"all": fingerprint(everything, config.planning.model_dump_json())} if all(inputs.values()) else {}


def monthly_benefits(
    config: Config, prepared: PreparedRun, scenario: Scenario, products: xr.Dataset, checkpoint: Checkpoint
) -> dict[str, BenefitMaps]:
    """Return the benefits by topic. They are of the years before the checkpoint, and are kept with it.

    A topic is left out if it has no advised cells, or too few years of weather.
    """
    benefits, grid = {}, prepared.weather.grid
    for number, (topic, kind) in enumerate(_advising_models(config, prepared).items()):
        territory = kind.species.territory.name
        advised = _advised_cells(kind, prepared.masks()[territory], scenario, products)
        if not advised.any():
            continue
        if (arrays := checkpoint.load(BENEFITS, f"0.{number}")) is None:
            try:
                arrays = _sampled_benefits(config, prepared, scenario, kind, advised)
            except TooFewYearsError:  # the bulletin then gives no date
                continue
            checkpoint.save(BENEFITS, f"0.{number}", arrays)
        reductions = np.full((*arrays["reductions"].shape[:2], *grid.shape), np.nan, "f4")
        reductions[..., advised] = arrays["reductions"][..., arrays["nearest"]]
        cuts = dict(_province_means(reductions, grid, prepared.regions[territory].provinces))
        description = Benefit.model_validate_json(arrays["json"].tobytes()).model_copy(update={"cuts": cuts})
        benefits[topic] = BenefitMaps(description, reductions)
    return benefits


def write_benefits(benefits: Mapping[str, BenefitMaps], grid: Grid, store: Path) -> None:
    """Write each topic's reductions as a group of the issue's store, with an array for each case."""
    for topic, (described, reductions) in benefits.items():
        attrs = {"long_name": "Reduction of the yearly mean by one treatment on this day", "units": "percent"}
        arrays = {
            case: (("time", "lat", "lon"), values, attrs)
            for case, values in zip(described.cases, reductions, strict=True)
        }
        days = pd.DatetimeIndex([f"2001-{date}" for date in described.dates])
        group = xr.Dataset(arrays, {"time": days}, {"comment": "The dates stand for those of any year."})
        write_store(group, grid, store / BENEFITS_GROUP.format(topic))
