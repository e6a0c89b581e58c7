"""What one dose or one spray achieves in each month, at the middle of each province: the bulletin's advice."""

import numpy as np
import xarray as xr

from flows.config import Config
from grids.grid import Grid
from grids.regions import Region, provinces
from regionalsim.errors import ModelInputError
from regionalsim.planning.deworming import plan_deworming
from regionalsim.planning.trials import MONTHLY
from regionalsim.planning.vector import plan_vector
from regionalsim.products import Setting
from regionalsim.registry import model_named

# A province counts if this much of it is modelled, or if it is the one with the most cells.
LEAST_SHARE = 0.5
Timing = dict[str, dict[str, list[float]]]


def _middle_cells(grid: Grid, modelled: np.ndarray) -> dict[str, xr.DataArray]:
    found = []
    for name, shape in provinces()[["name", "geometry"]].itertuples(index=False):
        own = Region(name, shape).mask(grid)
        if (cells := np.argwhere(own & modelled)).size:
            middle = cells[np.square(cells - cells.mean(axis=0)).sum(axis=1).argmin()]
            found.append((name, len(cells), len(cells) / own.sum(), middle))
    most = max((count for _, count, _, _ in found), default=0)
    chosen = {
        name: cell for name, count, share, cell in found if share >= LEAST_SHARE or count == most
    }
    cells = np.array(list(chosen.values()), int).reshape(-1, 2)
    return {
        axis: xr.DataArray(index, {"province": list(chosen)})
        for axis, index in zip(("lat", "lon"), cells.T, strict=True)
    }


def _percent_reduced(plans: xr.Dataset, before: str, after: str) -> dict[str, list[float]]:
    left = plans[[after + date for date in MONTHLY]].to_dataarray() / plans[before].where(
        plans[before] > 0
    )
    table = (100 * (1 - left.astype("f8"))).round(1).transpose("province", ...).to_pandas().dropna()
    return {str(province): row.tolist() for province, row in table.iterrows()}


def monthly_benefit(
    config: Config, weather: xr.Dataset, masks: dict[str, xr.DataArray], setting: Setting
) -> Timing:
    """By indicator and province, the percentage cut in the yearly mean, January first."""
    planning = config.planning.model_copy(
        update={"most_doses": 1, "dose_dates": MONTHLY, "spray_dates": MONTHLY}
    )
    timing: Timing = {}
    for kind, mask in masks.items():
        cells = _middle_cells(Grid.of(mask), mask.values)
        if not cells["lat"].size:
            continue
        sites = setting.climate.applied_to(weather.isel(cells).compute())
        maps = {key: values.isel(cells) for key, values in setting.maps.items()}
        try:
            if kind == "cattle":
                plans = plan_deworming(
                    model_named("herd", setting.parameters), planning, sites, maps
                )
                timing["pasture"] = _percent_reduced(plans, "worms_0", "worms_after_")
            else:
                plans = plan_vector(
                    model_named("house", setting.parameters),
                    planning,
                    sites,
                    maps,
                    with_cycle=False,
                )
                timing["vinchuca"] = _percent_reduced(plans, "mean_uncontrolled", "mean_after_")
        except ModelInputError:  # too few years; the bulletin then gives no month
            continue
    return timing
