"""The *Ostertagia* model as its description reads: exact fuzzy rates and a list of cohorts."""

import math
from dataclasses import dataclass

import numpy as np

from regionalsim.models.ostertagia import rates
from regionalsim.models.ostertagia.parameters import Ostertagia

# Days of action, efficacy, and whether it kills arrested larvae.
DRUGS = {
    "levamisole": (1, 0.95, False),
    "benzimidazole": (3, 0.95, False),
    "ivermectin": (21, 0.97, True),
    "moxidectin": (35, 0.97, True),
}
EGGS_PER_EPG = 2 * 6.23 * 0.3795 * 200**1.361
EATEN = 2 * 0.03 * 200 / 2000


@dataclass
class Cohort:
    laid: float
    size: float
    hatch_length: float
    length: float


class Paddock:
    def __init__(self, biology):
        self.biology, self.cohorts, self.new_l3, self.dung, self.grass = biology, [], 0, 0, []
        b = biology
        self.dying_in_dung = rates.preinfective_mortality_system(b.preinfective, b.seasons, b.rain)
        self.migrating = rates.migration_system(b.migration, b.seasons, b.rain)
        self.dying_on_grass = rates.pasture_mortality_system(b.pasture_mortality, b.seasons)

    def day(self, day, tas, pr):
        """Returns what is eaten of each pasture cohort, today's last."""
        l3 = float(rates.l3_length(self.biology.development, tas))
        growth = float(rates.daily_growth_share(self.biology.development, tas))
        for cohort in self.cohorts:
            cohort.length *= 1 + growth
        ages = [math.log(c.length / c.hatch_length) / math.log(l3 / c.hatch_length) for c in self.cohorts]
        for cohort, death in zip(self.cohorts, self.dying_in_dung(np.clip(ages, 0, 1), day, pr), strict=True):
            cohort.size *= 1 - death
        self.dung = self.dung * 0.99 + self.new_l3
        self.new_l3 = sum(c.size for c in self.cohorts if c.length >= l3)
        self.cohorts = [c for c in self.cohorts if c.length < l3 and c.size > 1e-9 * c.laid]

        migrants = self.dung * float(self.migrating(day, pr)) if pr >= 1 else 0
        self.dung -= migrants
        death = float(self.dying_on_grass(day, tas) * rates.pasture_mortality_factor(self.biology, tas))
        grass = np.append(np.multiply(self.grass, 1 - death), migrants)
        self.grass = grass * (1 - EATEN)
        return grass * EATEN

    def keep(self, share):
        for cohort in self.cohorts:
            cohort.laid, cohort.size = cohort.laid * share, cohort.size * share
        self.new_l3, self.dung = self.new_l3 * share, self.dung * share
        self.grass = np.multiply(self.grass, share)

    def lay(self, tas, epg):
        length = float(rates.hatch_length(self.biology.development, tas))
        self.cohorts.append(Cohort(epg * EGGS_PER_EPG, epg * EGGS_PER_EPG, length, length))


def _days(weather):
    calendar_days = np.minimum(weather.indexes["time"].day_of_year.to_numpy(), 365)
    seasonal = (calendar_days + 181) % 365 + 1 if weather.lat > 0 else calendar_days
    return zip(calendar_days, seasonal, weather.tas.values.tolist(), weather.pr.values.tolist(), strict=True)


def pasture_l3(weather, preset="field"):
    paddock, larvae = Paddock(Ostertagia(preset=preset)), []
    for _, day, tas, pr in _days(weather):
        paddock.day(day, tas, pr)
        paddock.lay(tas, 200)
        larvae.append(paddock.grass.sum() / 2000)
    return np.array(larvae)


def herd(weather, doses=(), carry_over=0, entry=None):
    """Worms, arrested larvae and EPG. A dose is a day's position, a drug and perhaps its efficacy."""
    biology, results = Ostertagia(), []
    paddock, dates = Paddock(biology), weather.time.dt.strftime("%m-%d").values
    entry = entry or ("10-01" if weather.lat > 0 else "04-01")
    arresting, egg_output = (rates.arrest_system(biology.arrest), rates.egg_output_system(biology.egg_output))
    for t, (calendar_day, day, tas, pr) in enumerate(_days(weather)):
        if t == 0 or dates[t] == entry:
            paddock.keep(carry_over)
            entered, adults = t, 5000.0
            developing, arrested, acting = {}, {}, []
        months = (t - entered) / 30.4375
        eaten = paddock.day(day, tas, pr) / 2
        kill, arrested_kill = 0, 0
        for _, drug, *measured in (dose for dose in doses if dose[0] == t):
            days, efficacy, kills_arrested = DRUGS[drug]
            efficacy = measured[0] if measured else efficacy
            kill = max(kill, efficacy)
            if kills_arrested:
                arrested_kill = max(arrested_kill, efficacy)
            acting.append((t + days, efficacy))
        adults *= 1 - kill
        developing = {due: larvae * (1 - kill) for due, larvae in developing.items()}
        arrested = {due: larvae * (1 - arrested_kill) for due, larvae in arrested.items()}
        spared = 1 - max((efficacy for until, efficacy in acting if t < until), default=0)
        established = eaten * float(rates.established_share(biology, np.array(months))) * spared
        share = np.zeros(len(eaten))
        if 172 <= day <= 355:
            days_on_grass = np.arange(len(eaten))[::-1]
            hours = rates.daylight_hours(float(weather.lat), calendar_day)
            share = arresting(days_on_grass / 7, tas, hours) / 100 * (days_on_grass <= 140)
            due = t + (65 if day < 264 else round(150 - 90 * (day - 264) / 181))
            arrested[due] = arrested.get(due, 0) + established @ share
        developing[t + 21] = established @ (1 - share)
        adults = adults * 0.975 + developing.pop(t, 0) + arrested.pop(t, 0) * spared
        epg = float(egg_output(months, adults)) * min(1, adults / 2000)
        paddock.lay(tas, epg)
        results.append((adults, sum(arrested.values()), epg))
    return np.array(results).T
