"""How far the maps move when a number that the sources left open is halved, doubled or replaced."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from regionalsim.api import model_series
from regionalsim.core.days import YEAR
from regionalsim.core.engine import Maps
from regionalsim.core.statistics import classes, trailing_mean
from regionalsim.models.keys import value_at, with_values
from regionalsim.models.registry import Parameters, model_named

FACTORS = (0.5, 2.0)


class Settled(NamedTuple):
    """`changes` are for a factor; without them the number at `key` is multiplied by it."""

    model: str
    key: str
    about: str = ""
    changes: Callable[[float], Any] | None = None


class Alternative(NamedTuple):
    """Another reading of the source, which changes its numbers together."""

    model: str
    values: dict[str, float]
    about: str


class Movement(NamedTuple):
    mean_change: dict[str, float]  # per cent, by series
    class_change: float  # per cent of the last year's cell-days; NaN where there are no classes


def _seasons(factor: float) -> dict[str, str]:
    start = YEAR - 45 * factor
    return {"summer": f"max(Z(0,136), S({start},365))", "spring": f"min(S(228,{start}), Z({start},365))"}


SETTLED: tuple[Settled | Alternative, ...] = (
    Settled("pasture", "ostertagia.seasons", "summer starts 45 days before New Year", _seasons),
    Settled("pasture", "ostertagia.rain.4", "the wettest set starts at 40 mm", lambda f: f"S({40 * f},70)"),
    *(
        Settled("pasture", f"ostertagia.development.{line}.0")
        for line in ("growth.0", "growth.5", "hatch_length.5", "l3_length.5")
    ),
    *(
        Settled("pasture", f"ostertagia.{key}")
        for key in ("preinfective.old_age.1", "migration_rain", "dung_mortality", "cool_mortality_factor")
    ),
    *(Settled("pasture", f"ostertagia.mortality_factor_range.{end}") for end in (0, 1)),
    *(
        Settled("herd", f"ostertagia.{key}")
        for key in ("establishment_floor", "establishment_naive", "immunity_months", "adult_mortality")
    ),
    *(
        Settled("herd", f"ostertagia.{key}")
        for key in ("arrest_from_day", "arrest_to_day", "early_arrest_days", "late_arrest_from_day")
    ),
    *(Settled("herd", f"ostertagia.late_arrest_{key}") for key in ("days", "shortening", "span")),
    Settled(
        "herd",
        "ostertagia.arrest.day_length.0",
        "short days, Z(11.1,13)",
        lambda f: f"Z({11.1 * f},{13 * f})",
    ),
    Settled("herd", "ostertagia.arrest.rules.15.3"),
    Settled("herd", "ostertagia.egg_output.universe_top"),
    Settled(
        "herd",
        "ostertagia.egg_output.worms.2",
        "many worms, full at 27,000",
        lambda f: f"S(18000,{27000 * f})",
    ),
    Settled("herd", "ostertagia.egg_output.full_from_worms"),
    *(
        Settled("house", f"triatoma.{key}")
        for key in ("nymphs.survival_b.0", "adults.male_factor", "adults.mammal_factor", "eggs.chilled_up_to")
    ),
    # The thesis fits its line to the pooled daily extremes of its table 4.1; this fits their midpoints.
    Alternative(
        "house", {"house.indoor_slope": 0.674, "house.indoor_offset": 6.46}, "indoors is 0.674·T + 6.46"
    ),
)


def _scaled(parameters: Parameters, settled: Settled, factor: float) -> Parameters:
    if settled.changes:
        return with_values(parameters, {settled.key: settled.changes(factor)})
    value = value_at(parameters, settled.key) * factor
    try:
        return with_values(parameters, {settled.key: value})
    except ValueError:  # days and the numbers of sets are whole
        return with_values(parameters, {settled.key: round(value)})


def _trials(parameters: Parameters, settled: Settled | Alternative) -> list[Callable[[], Parameters]]:
    if isinstance(settled, Alternative):
        return [partial(with_values, parameters, settled.values)]
    return [partial(_scaled, parameters, settled, factor) for factor in FACTORS]


def _last_year(name: str, parameters: Parameters, weather: xr.Dataset, maps: Maps) -> tuple[xr.Dataset, Any]:
    """The series, and the classes if the model has them."""
    model = model_named(name, parameters)
    series = (
        model_series(model, weather, maps).transpose(..., "time").isel(time=slice(-2 * YEAR, None)).compute()
    )
    indicator, risk = model.indicator(), None
    if indicator:
        values = trailing_mean(series[indicator.series.name].values, indicator.mean_days)[..., -YEAR:]
        risk = classes(values[np.isfinite(values)], indicator.thresholds)
    return series.isel(time=slice(-YEAR, None)).mean(), risk


def sensitivity(
    parameters: Parameters, weather: xr.Dataset, regions: Maps
) -> Iterator[tuple[Settled | Alternative, list[Movement | None]]]:
    """For each factor or alternative the movement, or None where the model cannot take that value."""
    usual: dict[str, tuple[xr.Dataset, Any]] = {}
    for settled in SETTLED:
        if (kind := model_named(settled.model).species.territory.name) not in regions:
            continue
        maps = {"region": regions[kind]}
        if settled.model not in usual:
            usual[settled.model] = _last_year(settled.model, parameters, weather, maps)
        (usual_means, usual_risk), movements = usual[settled.model], list[Movement | None]()
        for trial in _trials(parameters, settled):
            try:
                means, risk = _last_year(settled.model, trial(), weather, maps)
            except ValueError:
                movements.append(None)
                continue
            change = {str(name): 100 * float(means[name] / usual_means[name] - 1) for name in means}
            movements.append(
                Movement(change, np.nan if risk is None else 100 * float(np.mean(risk != usual_risk)))
            )
        yield settled, movements
