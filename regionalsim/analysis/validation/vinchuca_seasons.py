"""Compare our colonies' mean year with two earlier models, each at the place that it was made for."""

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
from regionalsim.models.triatoma.colony import colony_simulator, without_control
from regionalsim.models.triatoma.control import WARM_UP_YEARS
from regionalsim.models.triatoma.settling import unsettled_days

MONTHS = range(1, 13)
LEAST_MINIMA = 20  # days in each month of the year


class Dwelling(NamedTuple):
    """A habitat, and the place for which an earlier model of it was made."""

    habitat: str
    place: str
    lat: float
    lon: float
    earlier_model: str


HOUSE = Dwelling("house", "Santiago del Estero", -27.78, -64.26, "Castañera 2003")
COOP = Dwelling("coop", "Cruz del Eje", -30.73, -64.80, "Gorla 1992")


def _monthly_means(daily: pd.Series) -> pd.Series:
    return daily.groupby(daily.index.month).mean()


def simulated_season(parameters: Parameters, dwelling: Dwelling, weather: xr.Dataset) -> pd.Series:
    """Return the mean nymphs and adults in each month, in an untreated dwelling.

    The mean is of the whole years in which the colony no longer depends on its arbitrary start.

    Raise `ModelInputError` if there is no such year, or if the colony dies out.
    """
    habitat = without_control(getattr(parameters, dwelling.habitat))
    run = simulate(partial(colony_simulator, parameters.triatoma, habitat), weather)
    bugs = run[f"vinchuca_{dwelling.habitat}"]
    drifting_days = int(
        min(unsettled_days(parameters.triatoma, habitat, weather, {}, bugs).item(), len(bugs))
    )
    years = (len(bugs) - max(drifting_days, WARM_UP_YEARS * YEAR)) // YEAR
    if years < 1 or bugs[-YEAR:].max() < 1:
        raise ModelInputError("The colony dies out, or shows its made-up start until its last year.")
    return _monthly_means(bugs.to_series().iloc[-years * YEAR :])


def castanera_season() -> pd.Series:
    """Return the mean nymphs and adults in each month, by Castañera's model."""
    return _monthly_means(Castanera().settled_year()["abundance"])


def gorla_season(minima: pd.Series) -> pd.Series:
    """Return the colony's size in each month by Gorla's model, from daily minima (°C) with any gaps."""
    minima = minima.dropna()
    if np.bincount(minima.index.month, minlength=13)[1:].min() < LEAST_MINIMA:
        raise ModelInputError("It needs daily minimum temperatures in every month of the year.")
    return pd.Series(10 ** gorla.settled_year(_monthly_means(minima).to_numpy(float)), MONTHS)
