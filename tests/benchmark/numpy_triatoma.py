"""The vinchuca kernel in NumPy: a loop over days, vectorised over cells and cohorts.

It has the kernel's tables, running sums and lazy survival, and drops cohorts once they are negligible.
"""

import numpy as np

from regionalsim.models.triatoma import constants as columns
from regionalsim.models.triatoma.cohorts import EGGS, FEMALES, MALES, QUEUES
from tests.benchmark.numpy_ostertagia import look_up

NEGLIGIBLE = 1e-7


class Queue:
    """Cohorts by the day on which they entered."""

    def __init__(self, days, cells):
        self.sizes, self.oldest, self.today = np.zeros((days + 1, cells)), 0, 0
        self.scale, self.count = np.ones(cells), np.zeros(cells)

    def join(self, insects):
        self.sizes[self.today] += insects / self.scale
        self.count += insects

    def thin(self, survival):
        self.today += 1
        self.scale *= survival
        self.count *= survival
        if self.scale.min() < 1e-100:
            self.sizes[self.oldest : self.today] *= self.scale
            self.scale[:] = 1

    def take(self, is_ready, youngest):
        """`is_ready` gives flags for a slice of entry days, of which the last `youngest` cannot be."""
        while self.oldest < self.today and (self.sizes[self.oldest] * self.scale).max() < NEGLIGIBLE:
            self.oldest += 1
        days = slice(self.oldest, max(self.today - youngest + 1, self.oldest))
        leaving = self.sizes[days] * is_ready(days)
        self.sizes[days] -= leaving
        leaving = leaving.sum(axis=0) * self.scale
        self.count -= leaving
        return leaving


def _moult(queue, ticks, sums, alpha, beta):
    def is_ready(days):
        n = ticks[queue.today] - ticks[days]
        return (alpha * (sums[queue.today] - sums[days]) <= n * (n - beta)) & (n > 0)

    return queue.take(is_ready, int(beta))


def _running(amounts):
    return np.concatenate([np.zeros((1, *amounts.shape[1:])), np.cumsum(amounts, axis=0, dtype="f8")])


def colony(constants, calendar, tas, places, immigrants):
    """Abundance without control. `tas` is (day, cell), and `places` the high and the low."""
    c, out = constants, np.empty_like(tas)
    indoors = c.indoor_slope * tas.astype("f8") + c.indoor_offset
    growing = (indoors >= c.nymph_range[0]) & (indoors < c.nymph_range[1])
    brooding = (indoors > c.egg_range[0]) & (indoors < c.egg_range[1])
    nymph_clock = _running(growing), _running(growing * np.exp(-c.warmth * indoors))
    egg_clock = _running(brooding), _running(brooding * (indoors - c.eggs_fastest_at) ** 2)
    queues, starving = [Queue(*tas.shape) for _ in range(QUEUES)], 0
    wear = np.zeros((QUEUES - FEMALES, len(tas) + 1, tas.shape[1]))
    high_share = min(places[0] / c.start[:EGGS].sum(), 1)
    for q, queue in enumerate(queues):
        queue.join(c.start[q - q % 2] * (1 if q == EGGS else 1 - high_share if q % 2 else high_share))

    def free(group):
        return np.maximum(places[group] - sum(queue.count for queue in queues[group:EGGS:2]), 0)

    for t, temperature in enumerate(indoors):
        rates = look_up(c.rates, c.axis, temperature).T
        laid = sum(queues[FEMALES + group].count * rates[columns.LAYING + group] for group in (0, 1))
        starving = starving * rates[columns.STARVING_SURVIVAL]
        chilled, mild = (
            temperature <= c.eggs_chilled_up_to,
            (temperature > c.mild_range[0]) & (temperature < c.mild_range[1]),
        )
        queues[EGGS].thin(np.where(chilled, rates[columns.CHILLED_EGG_SURVIVAL], rates[columns.EGG_SURVIVAL]))
        for q in range(FEMALES, EGGS):
            natural, summed = (
                rates[columns.FEMALE_DEATH + q % 2] * np.where(mild, c.mild_factors[q], 1),
                wear[q - FEMALES],
            )
            queues[q].thin(1 - natural * np.where(mild, c.mild_death_factor, 1) - c.adult_predation)
            summed[t + 1] = summed[t] + natural
            lower_bound = summed[t + 1] - c.lifespans
            queues[q].take(lambda days, s=summed, b=lower_bound: s[days] <= b, 1)
        for q in range(FEMALES - 1, -1, -1):
            queues[q].thin(rates[q])
            moulted = _moult(queues[q], *nymph_clock, c.alpha[q], c.beta[q])
            for following in (q + 2,) if q + 2 < FEMALES else (FEMALES + q % 2, MALES + q % 2):
                queues[following].join(moulted / (1 if following < FEMALES else 2))
        hatchlings = _moult(queues[EGGS], *egg_clock, c.alpha[EGGS], c.beta[EGGS])
        queues[EGGS].join(laid)
        if females := immigrants * calendar[t, 0]:
            share = np.minimum(free(0) / (females * (1 + c.males_per_female_migrant)), 1)
            for q, arriving in ((FEMALES, females), (MALES, females * c.males_per_female_migrant)):
                queues[q].join(arriving * share)
                queues[q + 1].join(arriving * (1 - share))
        for group in (0, 1):
            settled = np.minimum(hatchlings, free(group))
            queues[group].join(settled)
            hatchlings = hatchlings - settled
        starving = starving + hatchlings
        out[t] = starving + sum(queue.count for queue in queues[:EGGS])
    return out
