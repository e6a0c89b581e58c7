"""The rows that are measured inside this process."""

import time
from dataclasses import replace

import dask
import numba
import numpy as np
import pandas as pd
import xarray as xr

from grids.space.grid import ARGENTINA, Grid
from grids.space.regions import find_region
from grids.weather.synthetic import synthetic_weather
from regionalsim.core.engine import fresh_state, run_arrays, simulate
from regionalsim.core.lookup import between, locate
from regionalsim.models.ostertagia import fuzzy_tables, rates
from regionalsim.models.ostertagia.parameters import Ostertagia
from regionalsim.models.registry import model_named, territories
from tests.benchmark import numpy_ostertagia, numpy_triatoma
from tests.reference.scikit_fuzzy import mamdani
from tests.support.weather import as_model_weather

MODELS = {"pasture": 10, "herd": 5, "house": 5}  # million cell-days a second to reach for


def best_time(work, repeats):
    """The fastest, since others share the machine; and the result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def cells_of(region):
    """Ten years of the region's 0.5° cells, as (cell, time)."""
    grid = Grid.with_step(0.5, ARGENTINA)
    weather = as_model_weather(synthetic_weather(grid, pd.date_range("2015-01-01", "2024-12-31")))
    rows, columns = (
        xr.DataArray(index, dims="cell")
        for index in np.nonzero(find_region(region, {region: territories()[region].provinces}).mask(grid))
    )
    weather = weather.isel(lat=rows, lon=columns).transpose("cell", "time")
    return weather.copy(data={name: np.ascontiguousarray(values) for name, values in weather.items()})


def against_numpy(name, weather):
    simulator = model_named(name).simulator()
    calendar, tas, pr = (simulator.calendar(weather.indexes["time"]), weather.tas.values, weather.pr.values)
    site = [weather.lat.values if usual is None else np.array(usual) for usual in simulator.site.values()]
    ours, (series, *_) = best_time(
        lambda: run_arrays(simulator, calendar, False, tas, pr, fresh_state(simulator), *site), 7
    )
    if name == "house":
        plain, inputs = numpy_triatoma.colony, (tas.T.copy(), (120, 280), 2)
    else:
        plain, inputs = (getattr(numpy_ostertagia, name), (tas.T.copy(), pr.T.copy(), weather.lat.values))
    theirs, expected = best_time(
        lambda: plain(simulator.constants, calendar, *inputs), 1 if name == "house" else 3
    )
    np.testing.assert_allclose(series.mean(axis=1), expected.mean(axis=0), rtol=2e-3, atol=1e-3)
    return tas.size / ours / 1e6, theirs / ours


@numba.njit
def _migration_from_table(tables, days, pr):
    shares = np.empty(len(pr))
    for i in range(len(pr)):
        node, way = locate(tables.migration_axis, pr[i])
        shares[i] = between(tables.migration[days[i] - 1, node], tables.migration[days[i] - 1, node + 1], way)
    return shares


def against_scikit_fuzzy():
    """Times faster a value, from the table and by the exact engine; and the seconds to build the tables."""
    biology, random = Ostertagia(), np.random.default_rng(0)
    system = rates.migration_system(biology.migration, biology.seasons, biology.rain)
    for built in vars(fuzzy_tables).values():
        if hasattr(built, "cache_clear"):
            built.cache_clear()
    building, tables = best_time(lambda: fuzzy_tables.free_living_tables(biology), 1)
    days, pr = random.integers(1, 366, 100_000), random.uniform(1, 60, 100_000)
    theirs, expected = best_time(lambda: list(map(mamdani(system, points=201), days[:200], pr[:200])), 3)
    table, shares = best_time(lambda: _migration_from_table(tables, days, pr), 5)
    exact, _ = best_time(lambda: system(days, pr), 5)
    np.testing.assert_allclose(shares[:200], expected, rtol=0.02)
    return theirs / 200 / (table / len(pr)), theirs / 200 / (exact / len(pr)), building


def through_dask(name, weather):
    """The speed-up of two threads, and on one the time outside the kernel as a share of that inside."""
    simulator, inside = model_named(name).simulator(), []

    def timed_kernel(batch, constants):
        inside.append(best_time(lambda: simulator.kernel(batch, constants), 1)[0])

    timed = replace(simulator, kernel=timed_kernel)
    chunked = xr.concat([weather] * 4, "cell").chunk(cell=-(-weather.sizes["cell"] // 2))
    runs = {1: [], 2: []}
    for threads in (1, 2) * 4:
        inside.clear()
        with dask.config.set(scheduler="threads", num_workers=threads):
            seconds, _ = best_time(lambda: simulate(_Recipe(timed), chunked).compute(), 1)
        runs[threads].append((seconds, sum(inside)))
    (alone, in_kernel), (together, _) = min(runs[1]), min(runs[2])
    return alone / together, alone / in_kernel - 1


class _Recipe:
    """Like a model's own recipe, it spares dask from hashing the tables."""

    known = {}  # noqa: RUF012

    def __init__(self, simulator):
        self.known[id(simulator)], self.key = simulator, id(simulator)

    def __call__(self):
        return self.known[self.key]


def kernel_rows():
    weathers = {region: cells_of(region) for region in ("cattle", "chagas")}
    for name, aim in MODELS.items():
        weather = weathers[model_named(name).species.territory.name]
        # NumPy needs many minutes for ten years of the whole region's colonies.
        some = (
            weather.isel(cell=slice(None, None, 3), time=slice(3 * 365)).copy()
            if name == "house"
            else weather
        )
        speed, gain = against_numpy(name, some)
        yield f"{name} kernel against NumPy", "20 times", f"{gain:.1f} times", gain >= 20
        yield f"{name}, million cell-days a second", f"{aim}", f"{speed:.1f}", speed >= aim
        speed_up, overhead = through_dask(name, weather)
        yield (f"{name}, two threads against one", "1.7 times", f"{speed_up:.2f} times", speed_up >= 1.7)
        yield f"{name}, xarray and dask overhead", "under 20%", f"{overhead:.0%}", overhead < 0.2
    table, exact, building = against_scikit_fuzzy()
    yield "fuzzy tables against scikit-fuzzy", "1,000 times", f"{table:,.0f} times", table >= 1000
    yield "building the pasture's tables, which that ratio leaves out", "", f"{building:.2f} s", None
    yield ("exact fuzzy engine against scikit-fuzzy", "1,000 times", f"{exact:,.0f} times", exact >= 1000)
