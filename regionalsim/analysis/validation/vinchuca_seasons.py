"""Our colonies' mean year beside those of two earlier models, each at the place that it was made for."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from regionalsim.analysis.validation import gorla
from regionalsim.analysis.validation.castanera import Castanera
from regionalsim.api import vinchuca_abundance
from regionalsim.core.days import YEAR
from regionalsim.core.errors import ModelInputError
from regionalsim.models.registry import Parameters, changed
from regionalsim.models.triatoma.control import WARM_UP_YEARS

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
    years = weather.sizes["time"] // YEAR - WARM_UP_YEARS
    if years < 1:
        raise ModelInputError(f"It needs {WARM_UP_YEARS + 1} years of weather.")
    untreated = changed(parameters, {dwelling.habitat: {"sprays": [], "paint": []}})
    bugs = vinchuca_abundance(weather, dwelling.habitat, parameters=untreated)  # type: ignore[arg-type]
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
