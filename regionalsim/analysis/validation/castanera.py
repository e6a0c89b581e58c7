"""The model of a house's colony by Castañera, Aparicio and Gürtler (2003).

It was published in Ecological Modelling 162:33-53.

This is the mean-field form, from equations 2.6 to 2.13 of Ferrieres (2023). Its season is a fixed
cosine, so it takes no weather.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from regionalsim.core.arrays import Floats
from regionalsim.core.days import YEAR

STAGES = ("eggs", "nymph1", "nymph2", "nymph3", "nymph4", "nymph5", "adults")
SHORTEST_DAYS = np.array([11.56, 13.7, 17.3, 17.8, 21.7, 41.2, math.inf])  # T
DEATH = np.array([0.08889, 0.03164, 0.014, 0.0357, 0.027, 0.00337, 0.0046])  # d
IRRITATION = np.array([0.1, 0.1, 0.1, 0.8, 0.8, 1])  # σ, from nymph I
HUNGRY_LAYING = 0.25  # ρ
QUICKEST_MEAL_DAYS, TOLERATED = 0.1, 2
DAYS = pd.date_range("2001-07-02", periods=YEAR)  # t = 0 is mid-winter; the year is any without a 29 February
YEARS = 10


@dataclass(frozen=True)
class Castanera:
    """Castañera's model, with the three parameters for which the source gives no value."""

    hosts: float = 5  # N: people + 2·dogs + 4·hens
    defence: float = 1  # α
    female_share: float = 0.5  # s

    def days_to_a_meal(self, hungry: Floats) -> float:
        """Return τ, the days that a hungry insect takes to get a meal, from the hungry in each stage.

        τ = exp(α(B − 2)) − 0.9, where the hosts' irritation B = Σσ·U/(τ·N) is over 2.
        """
        pressure = IRRITATION @ hungry / self.hosts  # τ·B

        def unexplained(days: float) -> float:
            return days * (TOLERATED + math.log(days + 1 - QUICKEST_MEAL_DAYS) / self.defence) - pressure

        if unexplained(QUICKEST_MEAL_DAYS) >= 0:
            return QUICKEST_MEAL_DAYS
        return float(brentq(unexplained, QUICKEST_MEAL_DAYS, pressure))

    def change(self, t: float, now: Floats) -> Floats:
        """Return the daily rates of change of the eggs E, and of each later stage's hungry U and fed F."""
        eggs, hungry, fed = now[0], now[1:7], now[7:]
        winter = math.cos(math.pi * t / YEAR) ** 2  # c
        laying = 1.1675 + 5 * (1 - winter)  # b
        development = 1 / (SHORTEST_DAYS * (1 + 10 * winter))  # γ
        digested = fed / (2 + 58 * winter**3)  # μ·F
        feeding = hungry / self.days_to_a_meal(hungry)
        moulting = development * np.append(eggs, fed)
        laid = self.female_share * laying * (fed[-1] + HUNGRY_LAYING * hungry[-1])
        return np.concatenate(
            [
                [laid - moulting[0] - DEATH[0] * eggs],
                moulting[:-1] + digested - feeding - DEATH[1:] * hungry,
                feeding - digested - moulting[1:] - DEATH[1:] * fed,
            ]
        )

    def settled_year(self) -> pd.DataFrame:
        """Return the insects in each stage, and their `abundance`, on each day of the tenth year.

        The run starts from 100 eggs and 20 fed insects of each stage.
        """
        start, days = [100, *[0] * 6, *[20] * 6], (YEARS - 1) * YEAR + np.arange(YEAR)
        # The system is stiff: fixed steps of a quarter of a day come out 8% low.
        course = solve_ivp(self.change, (0, days[-1]), start, "LSODA", days, rtol=1e-6, atol=1e-8).y
        stages = pd.DataFrame(np.vstack([course[0], course[1:7] + course[7:]]).T, DAYS, STAGES)
        return stages.assign(abundance=stages.drop(columns="eggs").sum(axis=1))
