"""The bulletin's advice: what one treatment achieves by month, in the middle of each province."""

import numpy as np
import xarray as xr

from flows.config.settings import Config
from flows.service.steps.prepare import Prepared
from grids.space.grid import Grid
from grids.space.regions import find_region
from regionalsim.forecast.products import Setting
from regionalsim.models.planning import TooFewYearsError

Timing = dict[str, dict[str, list[float]]]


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


def monthly_benefit(config: Config, prepared: Prepared, setting: Setting) -> Timing:
    """By topic and province, the percentage cut in the yearly mean, January first."""
    timing: Timing = {}
    models, masks = prepared.models(config), prepared.masks()
    topics = {model.topic.prefix for model in models if model.topic}
    for kind in models:
        planner, territory = kind.configured(setting.parameters).planner(), kind.species.territory.name
        if planner is None or planner.advises is None or planner.advises not in topics:
            continue
        cells = _middle_cells(masks[territory], prepared.regions[territory].provinces)
        if not cells["lat"].size:
            continue
        sites = setting.climate.applied_to(prepared.weather.open().isel(cells).compute())
        maps = {key: values.isel(cells) for key, values in setting.maps_for(kind).items()}
        try:
            cut = planner.monthly_benefit(config.planning, sites, maps)
        except TooFewYearsError:  # the bulletin then gives no month
            continue
        table = cut.astype("f8").round(1).transpose("province", ...).dropna("province")
        timing[planner.advises] = dict(
            zip(table["province"].values.tolist(), table.values.tolist(), strict=True)
        )
    return timing
