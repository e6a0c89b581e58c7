"""Our colonies' mean year beside those of two earlier models, each at the place that it was made for."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from regionalsim.analysis.validation import gorla
from regionalsim.analysis.validation.castanera import Castanera
from regionalsim.core.days import YEAR
from regionalsim.core.engine import simulate
from regionalsim.core.errors import ModelInputError
from regionalsim.models.registry import Parameters
from regionalsim.models.triatoma.colony import colony_simulator, uncontrolled
from regionalsim.models.triatoma.control import WARM_UP_YEARS
from regionalsim.models.triatoma.settling import unsettled_days

MONTHS = range(1, 13)
LEAST_MINIMA = 20  # days in each month of the year


class Dwelling(NamedTuple):
    habitat: str
    place: str
    lat: float
    lon: float
    earlier_model: str


HOUSE = Dwelling("house", "Santiago del Estero", -27.78, -64.26, "Castañera 2003")
COOP = Dwelling("coop", "Cruz del Eje", -30.73, -64.80, "Gorla 1992")


def _by_month(daily: pd.Series) -> pd.Series:
    return daily.groupby(daily.index.month).mean()


def our_season(parameters: Parameters, dwelling: Dwelling, weather: xr.Dataset) -> pd.Series:
    """Mean abundance by month with no treatments, in the whole years after those that show the start."""
    habitat = uncontrolled(getattr(parameters, dwelling.habitat))
    run = simulate(partial(colony_simulator, parameters.triatoma, habitat), weather)
    bugs = run[f"vinchuca_{dwelling.habitat}"]
    drifting = int(min(unsettled_days(parameters.triatoma, habitat, weather, {}, bugs).item(), len(bugs)))
    years = (len(bugs) - max(drifting, WARM_UP_YEARS * YEAR)) // YEAR
    if years < 1 or bugs[-YEAR:].max() < 1:
        raise ModelInputError("The colony dies out, or shows its made-up start until its last year.")
    return _by_month(bugs.to_series().iloc[-years * YEAR :])


def castanera_season() -> pd.Series:
    return _by_month(Castanera().settled_year()["abundance"])


def gorla_season(minima: pd.Series) -> pd.Series:
    """From daily minima (°C), which may have gaps."""
    minima = minima.dropna()
    if np.bincount(minima.index.month, minlength=13)[1:].min() < LEAST_MINIMA:
        raise ModelInputError("It needs daily minimum temperatures in every month of the year.")
    return pd.Series(10 ** gorla.settled_year(_by_month(minima).to_numpy(float)), MONTHS)


def months_apart(one: int, other: int) -> int:
    """From −5 to 6; positive where `one` comes later."""
    return (one - other + 5) % 12 - 5
