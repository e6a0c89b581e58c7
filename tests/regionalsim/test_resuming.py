"""Runs that take up from a cache equal those that start from nothing."""

import os
import shutil
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from flows.service.steps.cache import caching
from grids.storage.cache import Cache
from regionalsim.core.shelf import key_of

from flows.config.settings import Config
from grids.storage import cache as cache_module
from regionalsim import Parameters
from regionalsim.core import resuming
from regionalsim.core.engine import simulate
from regionalsim.core.timeline import Ensemble, Timeline
from regionalsim.forecast.products import issue_products
from regionalsim.forecast.rounding import to_three_digits, with_rounded_series
from regionalsim.forecast.scenarios import Setting
from tests.support.toy_species import Flock, FlyModel
from tests.support.weather import random_weather

DAYS = 7 * 365 + 100
WEATHER = random_weather(5, DAYS + 800, cells=(3,))
# The second is so cool that a colony never forgets its start, and the third is outside the region.
WEATHER["tas"] += xr.DataArray([4, -5, 0], dims="a").astype("f4")
REGION = xr.DataArray([True, True, False], dims="a")
CHANGES = [
    {},
    {"house": {"dogs": 0}},
    {"triatoma": {"start_size": 100}},
    {"coop": {"sprays": [{"date": "2006-03-01"}]}, "herd": {"animals": 2}},
    {"ostertagia": {"dung_mortality": 0.02}},
    {"pasture": {"measured_epg": [{"date": "2005-05-01", "epg": 20}]}},
]
STEPS = {
    "new days": [1, 30, 200, -40],
    "tas": [3, 470, 2000],
    "pr": [140, 470],
    "parameters": range(1, len(CHANGES)),
    "kill": range(12),
    "damage": range(100),
}


class KilledError(Exception):
    pass


@pytest.fixture(autouse=True)
def _on_any_disk(monkeypatch):
    monkeypatch.setattr(cache_module, "LEAST_FREE_BYTES", 0)


def products(weather, days, changes, shelf, scenarios=None):
    times = weather.indexes["time"]
    return issue_products(
        weather,
        None,
        Timeline(times[0], times[days - 1], Ensemble(horizon=7, members=5)),
        regions={"cattle": REGION, "chagas": REGION},
        baseline=Setting(Parameters(**changes)),
        scenarios=scenarios,
        shelf=shelf,
    )


def dying_after(cache, writes):
    class Dying(Cache):
        def put(self, key, values):
            nonlocal writes
            if (writes := writes - 1) < 0:
                (self.folder / f"{key}.{'0' * 32}").write_bytes(b"half")
                raise KilledError
            super().put(key, values)

    return Dying(cache.folder, cache.most_bytes)


def damage(folder, seed):
    random, files = np.random.default_rng(seed), sorted(folder.iterdir())
    cut, flipped, emptied, misnamed, other, deleted = random.choice(files, 6, replace=False)
    cut.write_bytes(cut.read_bytes()[:-9])
    content = bytearray(flipped.read_bytes() or b" ")
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    emptied.write_bytes(b"")
    misnamed.write_bytes(other.read_bytes())
    deleted.unlink()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_any_sequence_of_runs_equals_the_cold_run(seed, tmp_path):
    cache, weather, random = Cache(tmp_path, 1e9), WEATHER.copy(deep=True), np.random.default_rng(seed)
    steps = [(kind, int(random.choice(STEPS[kind]))) for kind in random.permutation(list(STEPS))]
    days, changes = DAYS, {}
    products(weather, days, changes, cache)
    for kind, size in steps:
        if kind == "new days":
            days += size
        elif kind == "parameters":
            changes = CHANGES[size]
        elif kind == "damage":
            damage(cache.folder, size)
        elif kind == "kill":
            weather["tas"][:, size] += 1
            with pytest.raises(KilledError):
                products(weather, days, changes, dying_after(cache, size))
        else:
            weather[str(kind)][0, days - size] += 6
        xr.testing.assert_identical(*(products(weather, days, changes, one) for one in (cache, None)))


def test_only_the_days_after_the_last_sound_checkpoint_are_run(tmp_path, monkeypatch):
    cache, run, lengths = Cache(tmp_path, 1e9), resuming.run_arrays, []

    def counted(simulator, calendar, *arguments):
        lengths.append(len(calendar))
        return run(simulator, calendar, *arguments)

    def days_run(weather, days, scenarios=None):
        lengths.clear()
        products(weather, days, {}, cache, scenarios)
        return sum(lengths)

    monkeypatch.setattr(resuming, "run_arrays", counted)
    kernels = 7  # five models and two closed colonies
    assert days_run(WEATHER, DAYS) == kernels * DAYS
    assert days_run(WEATHER, DAYS + 1) == kernels * (365 + 101)
    assert days_run(WEATHER, DAYS + 30) == kernels * (365 + 130)
    assert days_run(WEATHER, DAYS + 31) == kernels * 131
    wetter = WEATHER.copy(deep=True)
    wetter["pr"][0, 6 * 365 + 10] += 5  # for the three that take rain, back to the year before
    assert days_run(wetter, DAYS + 31) == kernels * 131 + 3 * 365
    soon = WEATHER.indexes["time"][DAYS] + pd.Timedelta(days=33)
    sprayed = {"spray": Setting(Parameters(house={"sprays": [{"date": soon.date()}]}))}
    assert days_run(WEATHER, DAYS + 31, sprayed) == (kernels + 1) * 131


def times(factor, batch, _constants):
    batch.out[0] = batch.tas * factor


@pytest.mark.parametrize(
    "changes",
    [{}, {"constants": Flock()}, {"kernel": partial(times, 2)}, {"kernel": lambda *given: times(3, *given)}],
)
def test_a_kernel_from_outside_the_package_is_run_whole(changes, tmp_path):
    recipe, weather = partial(replace, FlyModel(Flock()).simulator(), **changes), WEATHER.copy(deep=True)
    weather["tas"][0, 400] = np.nan
    resumed = resuming.simulate_resuming(recipe, weather, Cache(tmp_path, 1e9), None)
    xr.testing.assert_identical(resumed, simulate(recipe, weather))
    assert not any(tmp_path.iterdir())


def test_nothing_is_kept_of_a_run_with_a_made_up_start(tmp_path):
    products(WEATHER, 3 * 365, {}, Cache(tmp_path, 1e9))
    assert not any(tmp_path.iterdir())


def test_a_users_cache_dir_and_what_it_holds_are_left_alone(tmp_path):
    config = Config.model_validate({"compute": {"cache_dir": str(tmp_path), "cache_gb": 1e-12}})
    mine = tmp_path / f"{key_of('mine')}-original"
    with caching(config) as cache:
        cache.put(f"{key_of(1)}-series", np.ones(3))
    assert not any(tmp_path.iterdir())
    mine.write_text("mine")
    with caching(config):
        pass
    assert mine.read_text() == "mine"


def test_what_cannot_be_removed_does_not_stop_the_trimming(tmp_path):
    cache, keys = Cache(tmp_path, 1), [f"{key_of(n)}-series" for n in range(3)]
    cache.put(keys[0], np.ones(3))
    os.utime(tmp_path / keys[0], (1000, 1000))
    (tmp_path / keys[1]).mkdir()
    (tmp_path / keys[2]).symlink_to("gone")
    cache.trim()
    assert {file.name for file in tmp_path.iterdir()} == set(keys[1:])


def test_the_cache_keeps_what_was_used_last_and_no_users_file_is_removed(tmp_path):
    values, keys = np.random.default_rng(0).random(1000), [f"{key_of(n)}-series" for n in range(4)]
    cache = Cache(tmp_path, 2.5 * values.nbytes)
    for age, key in enumerate(keys):
        cache.put(key, values)
        os.utime(tmp_path / key, (1000 - age, 1000 - age))
    (tmp_path / "mine.txt").write_text("mine")
    (tmp_path / f"{keys[0]}.{'0' * 32}").write_bytes(b"half")
    np.testing.assert_array_equal(cache.get(keys[3], values.dtype), values)
    cache.trim()
    assert {file.name for file in tmp_path.iterdir()} == {keys[0], keys[3], "mine.txt"}


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path):
    (tmp_path / "file").touch()
    cache, key = Cache(tmp_path / "file", 1e9), f"{key_of(1)}-series"
    cache.put(key, np.ones(3))
    cache.trim()
    assert cache.get(key, np.dtype("f8")) is None


def test_a_rounded_issue_keeps_its_bands_in_order_and_the_days_that_tables_read():
    exact, days = products(WEATHER, DAYS, {}, None), WEATHER.indexes["time"]
    timeline = Timeline(days[0], days[DAYS - 1], Ensemble(horizon=7, members=5))
    rounded, read = with_rounded_series(exact, timeline, (7, 30)), [364 - 30, 364 - 7, 364, 364 + 7]
    assert not rounded.equals(exact)
    xr.testing.assert_identical(rounded.isel(time=read), exact.isel(time=read))
    for name in ("pasture_l3", "vinchuca_house"):
        assert not ((rounded[f"{name}_p10"] > rounded[name]) | (rounded[name] > rounded[f"{name}_p90"])).any()


def test_rounding_keeps_three_digits_the_classes_and_the_days_with_maps():
    random, thresholds = np.random.default_rng(1), (250.1, 1000)
    near = np.outer(thresholds, 1 + np.linspace(-1e-3, 1e-3, 50))
    series = np.vstack([10 ** random.uniform(-20, 20, (50, 50)), near, np.resize([0, np.nan], 50)]).astype(
        "f4"
    )
    rounded = to_three_digits(series, thresholds, np.arange(50) == 7)
    np.testing.assert_allclose(rounded, series, rtol=2**-11)
    np.testing.assert_array_equal(rounded[:, 7], series[:, 7])
    edges = np.array(thresholds, "f4")
    np.testing.assert_array_equal(np.digitize(rounded, edges), np.digitize(series, edges))
    assert not (rounded[:50, 8:].view("u4") % 2**13).any()


def test_the_cache_gives_way_as_the_disk_fills(tmp_path, monkeypatch):
    cache, keys = Cache(tmp_path, 1e9), [f"{key_of(number)}-series" for number in range(4)]
    for age, key in enumerate(keys):
        cache.put(key, np.zeros(10))
        os.utime(tmp_path / key, (100 - age, 100 - age))
    monkeypatch.setattr(cache_module, "LEAST_FREE_BYTES", 1000)
    a_byte_short = shutil.disk_usage(tmp_path)._replace(free=999)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: a_byte_short)
    cache.trim()
    assert {file.name for file in tmp_path.iterdir()} == set(keys[:3])
