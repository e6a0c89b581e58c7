"""The bulletin's advice: what one dose or spray achieves by month, in the middle of each province."""

import numpy as np
import xarray as xr

from flows.config.settings import Config
from flows.service.steps.prepare import Prepared
from grids.space.grid import Grid
from grids.space.regions import find_region
from regionalsim.core.errors import ModelInputError
from regionalsim.forecast.products import Setting
from regionalsim.models.ostertagia.deworming import plan_deworming
from regionalsim.models.planning import MONTHLY
from regionalsim.models.registry import model_named
from regionalsim.models.triatoma.control import plan_vector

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


def _percent_reduced(plans: xr.Dataset, before: str, after: str) -> dict[str, list[float]]:
    left = plans[[after + date for date in MONTHLY]].to_dataarray() / plans[before].where(plans[before] > 0)
    table = (100 * (1 - left.astype("f8"))).round(1).transpose("province", ...).dropna("province")
    return dict(zip(table["province"].values.tolist(), table.values.tolist(), strict=True))


def monthly_benefit(config: Config, prepared: Prepared, setting: Setting) -> Timing:
    """By indicator and province, the percentage cut in the yearly mean, January first."""
    planning = config.planning.model_copy(
        update={"most_doses": 1, "dose_dates": MONTHLY, "spray_dates": MONTHLY}
    )
    timing: Timing = {}
    for kind, mask in prepared.masks().items():
        cells = _middle_cells(mask, prepared.regions[kind])
        if not cells["lat"].size:
            continue
        sites = setting.climate.applied_to(prepared.weather.open().isel(cells).compute())
        maps = {key: values.isel(cells) for key, values in setting.maps.items()}
        try:
            if kind == "cattle":
                plans = plan_deworming(model_named("herd", setting.parameters), planning, sites, maps)
                timing["pasture"] = _percent_reduced(plans, "worms_0", "worms_after_")
            else:
                plans = plan_vector(
                    model_named("house", setting.parameters), planning, sites, maps, with_cycle=False
                )
                timing["vinchuca"] = _percent_reduced(plans, "mean_uncontrolled", "mean_after_")
        except ModelInputError:  # too few years; the bulletin then gives no month
            continue
    return timing
