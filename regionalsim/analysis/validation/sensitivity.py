"""Measure how the maps change when a number that the sources leave open is halved, doubled or replaced."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from regionalsim.api import model_series
from regionalsim.core.days import YEAR
from regionalsim.core.simulator import Maps
from regionalsim.core.statistics import classes, trailing_mean
from regionalsim.models.dotted_keys import value_at, with_values
from regionalsim.models.registry import Parameters, model_named

FACTORS = (0.5, 2.0)


class Assumption(NamedTuple):
    """A parameter whose value this project chose, because the source leaves it open.

    The number at `key` is multiplied by each factor, unless `changes` gives the new value for a factor.
    """

    model: str
    key: str
    about: str = ""
    changes: Callable[[float], Any] | None = None


class AlternativeReading(NamedTuple):
    """Another way to read the source, which changes several parameters together."""

    model: str
    values: dict[str, float]
    about: str


class MapChange(NamedTuple):
    """How much a model's results change under one variation of its parameters."""

    mean_change: dict[str, float]  # per cent, by series
    class_change: float  # per cent of the last year's cell-days; NaN where there are no classes


def _season_sets(factor: float) -> dict[str, str]:
    """Return the fuzzy sets of summer and spring, with summer from 45·`factor` days before New Year."""
    start = YEAR - 45 * factor
    return {"summer": f"max(Z(0,136), S({start},365))", "spring": f"min(S(228,{start}), Z({start},365))"}


ASSUMPTIONS: tuple[Assumption | AlternativeReading, ...] = (
    Assumption("pasture", "ostertagia.seasons", "summer starts 45 days before New Year", _season_sets),
    Assumption(
        "pasture", "ostertagia.rain.4", "the wettest set starts at 40 mm", lambda f: f"S({40 * f},70)"
    ),
    *(
        Assumption("pasture", f"ostertagia.development.{line}.0")
        for line in ("growth.0", "growth.5", "hatch_length.5", "l3_length.5")
    ),
    *(
        Assumption("pasture", f"ostertagia.{key}")
        for key in ("preinfective.old_age.1", "migration_rain", "dung_mortality", "cool_mortality_factor")
    ),
    *(Assumption("pasture", f"ostertagia.mortality_factor_range.{end}") for end in (0, 1)),
    *(
        Assumption("herd", f"ostertagia.{key}")
        for key in ("establishment_floor", "establishment_naive", "immunity_months", "adult_mortality")
    ),
    *(
        Assumption("herd", f"ostertagia.{key}")
        for key in ("arrest_from_day", "arrest_to_day", "early_arrest_days", "late_arrest_from_day")
    ),
    *(Assumption("herd", f"ostertagia.late_arrest_{key}") for key in ("days", "shortening", "span")),
    Assumption(
        "herd",
        "ostertagia.arrest.day_length.0",
        "short days, Z(11.1,13)",
        lambda f: f"Z({11.1 * f},{13 * f})",
    ),
    Assumption("herd", "ostertagia.arrest.rules.15.3"),
    Assumption("herd", "ostertagia.egg_output.universe_top"),
    Assumption(
        "herd",
        "ostertagia.egg_output.worms.2",
        "many worms, full at 27,000",
        lambda f: f"S(18000,{27000 * f})",
    ),
    Assumption("herd", "ostertagia.egg_output.full_from_worms"),
    *(
        Assumption("house", f"triatoma.{key}")
        for key in ("nymphs.survival_b.0", "adults.male_factor", "adults.mammal_factor", "eggs.chilled_up_to")
    ),
    # The thesis fits its line to the pooled daily extremes of its table 4.1; this fits their midpoints.
    AlternativeReading(
        "house", {"house.indoor_slope": 0.674, "house.indoor_offset": 6.46}, "indoors is 0.674·T + 6.46"
    ),
)


def _scaled(parameters: Parameters, assumption: Assumption, factor: float) -> Parameters:
    """Return the parameters with one assumption scaled by `factor`."""
    if assumption.changes:
        return with_values(parameters, {assumption.key: assumption.changes(factor)})
    value = value_at(parameters, assumption.key) * factor
    try:
        return with_values(parameters, {assumption.key: value})
    except ValueError:  # days and the numbers of sets are whole
        return with_values(parameters, {assumption.key: round(value)})


def _parameter_variations(
    parameters: Parameters, assumption: Assumption | AlternativeReading
) -> list[Callable[[], Parameters]]:
    """Return a function for each variation to try, which builds its parameters or raises ValueError."""
    if isinstance(assumption, AlternativeReading):
        return [partial(with_values, parameters, assumption.values)]
    return [partial(_scaled, parameters, assumption, factor) for factor in FACTORS]


def _last_year_results(
    name: str, parameters: Parameters, weather: xr.Dataset, maps: Maps
) -> tuple[xr.Dataset, Any]:
    """Return the last year's mean of each series, and its daily risk classes if the model has any."""
    model = model_named(name, parameters)
    series = (
        model_series(model, weather, maps).transpose(..., "time").isel(time=slice(-2 * YEAR, None)).compute()
    )
    indicator, risk = model.indicator(), None
    if indicator:
        values = trailing_mean(series[indicator.series.name].values, indicator.mean_days)[..., -YEAR:]
        risk = classes(values[np.isfinite(values)], indicator.thresholds)
    return series.isel(time=slice(-YEAR, None)).mean(), risk


def measure_sensitivity(
    parameters: Parameters, weather: xr.Dataset, regions: Maps
) -> Iterator[tuple[Assumption | AlternativeReading, list[MapChange | None]]]:
    """Yield each assumption with the change in the results under each of its variations.

    A change is None where the model cannot take that value.

    Assumptions of a species that has no mask in `regions` are skipped.
    """
    baselines: dict[str, tuple[xr.Dataset, Any]] = {}
    for assumption in ASSUMPTIONS:
        if (territory := model_named(assumption.model).species.territory.name) not in regions:
            continue
        maps = {"region": regions[territory]}
        if assumption.model not in baselines:
            baselines[assumption.model] = _last_year_results(assumption.model, parameters, weather, maps)
        baseline_means, baseline_risk = baselines[assumption.model]
        map_changes: list[MapChange | None] = []
        for variation in _parameter_variations(parameters, assumption):
            try:
                means, risk = _last_year_results(assumption.model, variation(), weather, maps)
            except ValueError:
                map_changes.append(None)
                continue
            change = {str(name): 100 * float(means[name] / baseline_means[name] - 1) for name in means}
            map_changes.append(
                MapChange(change, np.nan if risk is None else 100 * float(np.mean(risk != baseline_risk)))
            )
        yield assumption, map_changes
