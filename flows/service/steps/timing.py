"""The bulletin's advice: what one treatment achieves by month, in the middle of each province."""

import numpy as np
import xarray as xr

from flows.config.settings import Config
from flows.issue.metadata import Benefit
from flows.service.steps.prepare import Prepared
from grids.space.grid import Grid
from grids.space.regions import find_region
from regionalsim.forecast.scenarios import Setting
from regionalsim.models.base import Model
from regionalsim.models.planning import TooFewYearsError


def _middle_cells(mask: xr.DataArray, names: list[str]) -> dict[str, xr.DataArray]:
    chosen, grid = {}, Grid.of(mask)
    for name in names:
        if (cells := np.argwhere(find_region(name).mask(grid) & mask.values)).size:
            chosen[name] = cells[np.square(cells - cells.mean(axis=0)).sum(axis=1).argmin()]
    cells = np.array(list(chosen.values()), int).reshape(-1, 2)
    return {
        axis: xr.DataArray(index, {"province": list(chosen)})
        for axis, index in zip(("lat", "lon"), cells.T, strict=True)
    }


def _advised_cells(
    kind: type[Model], region: xr.DataArray, setting: Setting, products: xr.Dataset
) -> xr.DataArray:
    """Those of the region with every parameter, and within the species' range."""
    for values in setting.maps_for(kind).values():
        region = region & values.notnull()
    if limit := kind.species.range_limit:
        region = region & (products[limit.map].values == 1)
    return region


def monthly_benefits(
    config: Config, prepared: Prepared, setting: Setting, products: xr.Dataset
) -> dict[str, Benefit]:
    """By topic."""
    benefits, models, masks = {}, prepared.models(config), prepared.masks()
    topics = {model.topic.prefix for model in models if model.topic}
    for kind in models:
        planner, territory = kind.configured(setting.parameters).planner(), kind.species.territory.name
        if planner is None or planner.advises is None or planner.advises not in topics:
            continue
        advised = _advised_cells(kind, masks[territory], setting, products)
        cells = _middle_cells(advised, prepared.regions[territory].provinces)
        if not cells["lat"].size:
            continue
        sites = setting.climate.applied_to(prepared.weather.open().isel(cells).compute())
        maps = {key: values.isel(cells) for key, values in setting.maps_for(kind).items()}
        try:
            cut = planner.monthly_benefit(config.planning, sites, maps)
        except TooFewYearsError:  # the bulletin then gives no month
            continue
        table = cut.astype("f8").round(1).transpose("province", "case", "month").dropna("province")
        cuts = dict(zip(table["province"].values.tolist(), table.values.tolist(), strict=True))
        benefits[planner.advises] = Benefit(treatment=planner.treatment(config.planning), cuts=cuts)
    return benefits
