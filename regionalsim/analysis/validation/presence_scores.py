"""Score the vinchuca map against the places where the insect was found.

The cells with a find are compared with all the others that are given.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.stats import rankdata

from regionalsim.api import vinchuca_abundance, vinchuca_growth
from regionalsim.core.arrays import Flags, Floats
from regionalsim.core.simulator import Maps
from regionalsim.core.statistics import classes
from regionalsim.models.registry import Parameters

MEAN_DAYS = 2191  # six years


class RecordScore(NamedTuple):
    """How well one predictor tells the cells with a recorded find from the others."""

    predictor: str
    auc: float
    class_shares: Floats  # per cent of the recorded cells, from low to very high
    roc: tuple[Floats, Floats]


def long_run_maps(parameters: Parameters, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
    """Return lazy maps of six-year mean house `abundance` and `temperature` (°C), and of `growth`."""
    recent = {"time": slice(-MEAN_DAYS, None)}
    abundance = vinchuca_abundance(weather, parameters=parameters, maps=maps)
    return xr.Dataset(
        {
            "abundance": abundance.isel(recent).mean("time", skipna=False),
            "temperature": weather["tas"].isel(recent).mean("time", skipna=False),
            "growth": vinchuca_growth(weather, parameters=parameters, maps=maps),
        }
    )


def auc(values: Floats, recorded: Flags) -> float:
    """Return the area under the ROC curve: the chance that a recorded cell ranks above another."""
    found, others = recorded.sum(), (~recorded).sum()
    return float((rankdata(values)[recorded].sum() - found * (found + 1) / 2) / (found * others))


def roc_curve(values: Floats, recorded: Flags) -> tuple[Floats, Floats]:
    """Return the false and the true positive rates (0-1), taking cells from the highest value down."""
    hits = recorded[np.argsort(-values, kind="stable")]
    return np.cumsum(~hits) / (~hits).sum(), np.cumsum(hits) / hits.sum()


def _score(predictor: str, values: Floats, its_classes: Floats, recorded: Flags) -> RecordScore:
    """Return one predictor's AUC and ROC curve, and the classes in which the recorded cells fall."""
    shares = np.array([100 * np.mean(its_classes[recorded] == number) for number in (1, 2, 3, 4)])
    return RecordScore(predictor, auc(values, recorded), shares, roc_curve(values, recorded))


def record_scores(
    abundance: Floats, temperature: Floats, recorded: Flags, thresholds: tuple[float, ...]
) -> tuple[RecordScore, RecordScore]:
    """Return the scores of the modelled abundance and of a baseline, the mean temperature.

    The baseline's classes run from the coolest cells to the warmest, with as many in each as the model has.
    """
    modelled = classes(abundance, thresholds)
    by_warmth = np.sort(modelled)[rankdata(temperature, "ordinal").astype(int) - 1]
    model_score = _score("house abundance", abundance, modelled, recorded)
    baseline_score = _score("mean temperature", temperature, by_warmth, recorded)
    return model_score, baseline_score
