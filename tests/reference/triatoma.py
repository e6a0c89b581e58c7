"""The vinchuca model as its description reads. It shares no code with the package."""

import math
from dataclasses import dataclass

import numpy as np

# α1, α2, β1, β2, ω, A, B, a1, a2, b1, b2, Ti
NYMPHS = (
    (17.8e4, 7.9e4, 57.3, 35.3, 1, 0.9962, 6.5e-3, 0.250, 0.05, 2, 6e-2, 50),
    (18.2e4, 8.4e4, 39.1, 16.7, 0.87, 0.9996, 8.5e-4, 0.285, 0.06, 2, 5.5e-4, 52),
    (22.3e4, 10.5e4, 35.3, 15.9, 0.88, 0.9993, 1.2e-3, 0.295, 0.025, 2, 1.5e-2, 54),
    (23.7e4, 10.9e4, 53.3, 30.4, 0.66, 0.9999, 1.4e-3, 0.283, 0.065, 2, 1.7e-2, 52),
    (52.7e4, 24.4e4, 120.5, 68.5, 0.71, 0.9989, 3e-4, 0.429, 0.0494, 7, 1.5e-10, 47),
)
HIGH, LOW = 0.8, 0.4
EGG, FEMALE, MALE = -1, 5, 6
# Indoor slope and offset, high and low places, D2, D3, σ, mammal blood, immigrant females
HABITATS = {
    "house": (0.49, 10.48, 120, 280, 0.011, 0.005, 0.75, True, 2),
    "coop": (0.71, 8.52, 128, 620, 0.007, 0.004, 0.3, False, 4),
}


def g(x):
    return 1 / (1 + math.exp(min(x, 700)))


def nymph_death(stage, x, t):
    a, b, a1, a2, b1, b2, ti = NYMPHS[stage][5:]
    h = x + 1e-8 if x >= 0.2 else 1e-8
    fed = a + b * math.log10(h * g(b1 * (13 - t)) + b2)
    survival = g(-t - 1.8) * g(1.5 * (t - 42)) * fed * g((a1 - a2 * math.log10(h)) * (t - ti))
    return min(max(1 - survival, 0), 1)


def female_death(x, t):
    fed = 0.9918 + 0.00123 * math.log10(x**3 * g(2 * (13 - t)) + 0.002)
    return 1 - g(-t - 2) * g(1.5 * (t - 42)) * fed * g(0.31 * (t - 45))


def eggs_laid(x, t):
    blood = x * 21.5 * g(0.8 * (16 - t)) * g(0.65 * (t - 36))
    return blood * 4 * 0.04 * g(1.5 * (t - 39.5)) * (g(1.2 * (19.5 - t)) + g(0.7 * (35 - t)))


@dataclass
class Cohort:
    stage: int
    intake: float | None
    size: float
    summed: float = 0
    days: int = 0


class Colony:
    def __init__(self, habitat, immigrants=None, resistance=(1, 1), closed=False):
        self.slope, self.offset, high, low, self.d2, self.d3, self.sigma, self.mammal, usual = HABITATS[
            habitat
        ]
        self.places = {HIGH: math.inf if closed else high, LOW: low}
        self.immigrants = 0 if closed else usual if immigrants is None else immigrants
        self.resistance, self.starving = resistance, 0.0
        self.cohorts, share = ([Cohort(EGG, None, 300 * 0.387)], min(1, self.places[HIGH] / (300 * 0.613)))
        for stage, percent in enumerate((27.4, 15.8, 5.3, 3.7, 6.3, 1.4, 1.4)):
            self.cohorts += [
                Cohort(stage, HIGH, 3 * percent * share),
                Cohort(stage, LOW, 3 * percent * (1 - share)),
            ]

    def total(self, intake=None, stage=None):
        return sum(
            c.size
            for c in self.cohorts
            if c.stage != EGG and intake in (None, c.intake) and stage in (None, c.stage)
        )

    def free(self, intake):
        return max(self.places[intake] - self.total(intake), 0)

    def rates(self, stage, x, t):
        """Survival, and what is added to a cohort's sum today, if anything."""
        if stage == EGG:
            duration = 0.24 * (min(max(t, 16), 35) - 33) ** 2 + 12
            fertility = (
                self.sigma * 0.85 * g(0.3 * (13 - t)) * g(1.4 * (t - 31.5)) * (1.16 if self.mammal else 1)
            )
            return fertility ** (
                1 / duration
            ) if t > 15 else 1 - 1 / duration, duration if 16 < t < 35 else None
        if stage < FEMALE:
            a1, a2, b1, b2, omega = NYMPHS[stage][:5]
            duration = ((a1 - a2 * x) * math.exp(-0.4 * t) + b1 - b2 * x) * (omega if self.mammal else 1)
            death = nymph_death(stage, x, t) + (self.d2 if stage < 3 else self.d3)
            return 1 - death, duration if 15 <= t < 43 else None
        m = female_death(x, t)
        if not 0 < t < 40:
            return 1 - m - self.d3, m
        m *= (0.63 if stage == MALE else 1) * (0.84 if self.mammal else 1)
        return 1 - 0.7945 * m - self.d3, m

    def day(self, day, outdoors, dose=0, paint=0):
        t, (r, p) = self.slope * outdoors + self.offset, self.resistance
        laid = sum(self.total(x, FEMALE) * eggs_laid(x, t) for x in (HIGH, LOW)) * (
            1.22 if self.mammal else 1
        )
        small, large = 1 - min(1, dose / (2 * r)), 1 - min(1, dose / (2 * r * p))
        self.starving *= max(1 - nymph_death(0, 0, t) - 0.04, 0) * small * (1 - paint)
        today = {key: self.rates(*key, t) for key in {(c.stage, c.intake) for c in self.cohorts}}
        staying, moved, hatchlings = [], {}, 0
        for c in self.cohorts:
            survival, added = today[c.stage, c.intake]
            c.size *= (
                max(survival, 0) * (small if c.stage < 3 else large) * (1 if c.stage == EGG else 1 - paint)
            )
            if added is not None:
                c.summed, c.days = c.summed + added, c.days + 1
            if c.stage >= FEMALE:
                staying += [c] if c.summed < 2 else []
            elif added is None or c.summed / c.days > c.days:
                staying.append(c)
            elif c.stage == EGG:
                hatchlings += c.size
            else:
                following = (FEMALE, MALE) if c.stage == 4 else (c.stage + 1,)
                for stage in following:
                    moved[stage, c.intake] = moved.get((stage, c.intake), 0) + c.size / len(following)
        self.cohorts = [
            *staying,
            *(Cohort(*key, size) for key, size in moved.items()),
            Cohort(EGG, None, laid),
        ]
        if day >= 274 or day <= 90:
            self.migrate(self.immigrants / 182)
        for x in (HIGH, LOW):
            settled = min(hatchlings, self.free(x))
            self.cohorts.append(Cohort(0, x, settled))
            hatchlings -= settled
        self.starving += hatchlings
        self.cohorts = [c for c in self.cohorts if c.size > 0]
        return self.total() + self.starving

    def migrate(self, females):
        share = min(1, self.free(HIGH) / (3 * females)) if females > 0 else 0
        for stage, number in ((FEMALE, females), (MALE, 2 * females)):
            if number > 0:
                self.cohorts += [
                    Cohort(stage, HIGH, number * share),
                    Cohort(stage, LOW, number * (1 - share)),
                ]
            elif present := self.total(LOW, stage):
                for c in self.cohorts:
                    c.size *= max(1 + number / present, 0) if (c.stage, c.intake) == (stage, LOW) else 1


def abundance(weather, habitat, sprays=None, coats=(), **options):
    """`sprays` maps a day's position to a dose, and `coats` are positions."""
    colony, series = Colony(habitat, **options), []
    for t, (day, tas) in enumerate(
        zip(weather.indexes["time"].day_of_year.to_numpy(), weather.tas.values.tolist(), strict=True)
    ):
        since = min((t - coat for coat in coats if coat <= t), default=math.inf)
        series.append(colony.day(day, tas, (sprays or {}).get(t, 0), 0.0225 * math.exp(-0.0015 * since)))
    return np.array(series)
