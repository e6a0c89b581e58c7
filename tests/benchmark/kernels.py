"""The kernels' own speed, which sets the floor of a run's time on a machine."""

import timeit

import numpy as np

from regionalsim.core.engine import initial_state, run_arrays
from regionalsim.models.registry import MODELS, model_named
from tests.support.weather import random_weather


def cell_days_a_second(name, weather):
    """Return the best of five timings, since others share the machine."""
    simulator = model_named(name).simulator()
    calendar, tas, pr = simulator.calendar(weather.indexes["time"]), weather.tas.values, weather.pr.values
    site = [weather.lat.values if usual is None else np.array(usual) for usual in simulator.site.values()]
    site.append(np.array(1.0))  # every cell is in the region
    timer = timeit.Timer(
        lambda: run_arrays(simulator, calendar, False, tas, pr, initial_state(simulator), *site)
    )
    return tas.size / min(timer.repeat(5, 1))


def kernel_rows():
    weather = random_weather(0, 3650, cells=(100,))
    for model in MODELS:
        speed = cell_days_a_second(model.name, weather) / 1e6
        yield f"{model.name} kernel, million cell-days a second", "", f"{speed:.1f}", None
