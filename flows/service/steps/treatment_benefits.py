"""Work out what one treatment achieves in each month, in the middle of each province.

The bulletin's advice on timing rests on this.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from pydantic import TypeAdapter

from flows.config.settings import Config
from flows.issue.metadata import Benefit
from flows.service.steps.checkpoint import Checkpoint, InputHashes
from flows.service.steps.prepare import PreparedRun
from grids.space.grid import Grid
from grids.space.regions import find_region
from grids.weather.dataset import ATTRS
from regionalsim.core.fingerprints import fingerprint
from regionalsim.forecast.scenarios import Scenario
from regionalsim.models.base import Model
from regionalsim.models.planning import TooFewYearsError

BENEFITS = "monthly benefits"
_BY_TOPIC = TypeAdapter(dict[str, Benefit])


def _middle_cells(mask: xr.DataArray, names: list[str]) -> dict[str, xr.DataArray]:
    """Return the `lat` and `lon` indices of the masked cell nearest to the middle of each province."""
    chosen, grid = {}, Grid.of(mask)
    for name in names:
        if (cells := np.argwhere(find_region(name).mask(grid) & mask.values)).size:
            squared_distances = np.square(cells - cells.mean(axis=0)).sum(axis=1)
            chosen[name] = cells[squared_distances.argmin()]
    cells = np.array(list(chosen.values()), int).reshape(-1, 2)
    return {
        axis: xr.DataArray(index, {"province": list(chosen)})
        for axis, index in zip(("lat", "lon"), cells.T, strict=True)
    }


def _advised_cells(
    kind: type[Model], region: xr.DataArray, scenario: Scenario, products: xr.Dataset
) -> xr.DataArray:
    """Return the mask of the region's cells that have every parameter and are in the species' range."""
    for values in scenario.maps_for(kind).values():
        region = region & values.notnull()
    if limit := kind.species.range_limit:
        region = region & (products[limit.map].values == 1)
    return region


def _weather_at(prepared: PreparedRun, cells: dict[str, xr.DataArray]) -> xr.Dataset:
    """Return the weather of those cells up to the checkpoint."""
    weather, rows = prepared.weather.at(cells["lat"].values, cells["lon"].values), cells["lat"]
    days = prepared.weather.days[prepared.weather.days <= prepared.timeline.climate_end]
    series = {
        name: (("province", "time"), weather.take(name, slice(len(days))), ATTRS[name])
        for name in ("tas", "pr")
    }
    return xr.Dataset(series, {"time": days, "lat": rows.copy(data=prepared.weather.grid.lat[rows.values])})


def _compute_benefits(
    config: Config, prepared: PreparedRun, scenario: Scenario, products: xr.Dataset
) -> dict[str, Benefit]:
    """Simulate one treatment in each month and province, and return the benefits by topic."""
    benefits, models, masks = {}, prepared.models(config), prepared.masks()
    topics = {model.topic.prefix for model in models if model.topic}
    for kind in models:
        planner, territory = kind.configured(scenario.parameters).planner(), kind.species.territory.name
        if planner is None or planner.advises is None or planner.advises not in topics:
            continue
        advised = _advised_cells(kind, masks[territory], scenario, products)
        cells = _middle_cells(advised, prepared.regions[territory].provinces)
        if not cells["lat"].size:
            continue
        sites = scenario.climate.applied_to(_weather_at(prepared, cells))
        maps = {key: values.isel(cells) for key, values in scenario.maps_for(kind).items()}
        try:
            cut = planner.monthly_benefit(config.planning, sites, maps)
        except TooFewYearsError:  # the bulletin then gives no month
            continue
        table = cut.astype("f8").round(1).transpose("province", "case", "month").dropna("province")
        cuts = dict(zip(table["province"].values.tolist(), table.values.tolist(), strict=True))
        benefits[planner.advises] = Benefit(treatment=planner.treatment(config.planning), cuts=cuts)
    return benefits


def benefit_input_hashes(
    config: Config, prepared: PreparedRun, inputs: Mapping[str, InputHashes]
) -> InputHashes:
    """Return hashes of what the benefits are made from, given those of the baseline's other results."""
    provinces = [region.provinces for region in prepared.regions.values()]
    everything = [[name, *one.values()] for name, one in inputs.items()]
    return (
        {"all": fingerprint(everything, provinces, config.planning.model_dump_json())}
        if all(inputs.values())
        else {}
    )


def monthly_benefits(
    config: Config, prepared: PreparedRun, scenario: Scenario, products: xr.Dataset, checkpoint: Checkpoint
) -> dict[str, Benefit]:
    """Return the benefits by topic. They are of the years before the checkpoint, and are kept with it."""
    if (kept := checkpoint.load(BENEFITS, "0.0")) is None:
        document = _BY_TOPIC.dump_json(_compute_benefits(config, prepared, scenario, products))
        checkpoint.save(BENEFITS, "0.0", kept := {"json": np.frombuffer(document, "u1")})
    return _BY_TOPIC.validate_json(kept["json"].tobytes())
