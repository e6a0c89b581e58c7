"""The GLOWORM-FL model (Rose, Wang, van Dijk and Morgan 2015), a second model of the reference paddock."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.linalg import expm

from regionalsim.core.arrays import Floats
from regionalsim.core.compiled import kernel
from regionalsim.core.days import YEAR, Days
from regionalsim.core.lookup import Axis, axis_over, interpolate, locate, nodes
from regionalsim.core.section import NonNegative, Number, Section
from regionalsim.core.simulator import KernelBatch, Simulator, load_start_state, state_dtype
from regionalsim.core.statistics import (
    PERCENTILE_BREAKS,
    TERCILES,
    classes,
    percentile_rank,
    ranks,
    sorted_samples,
    trailing_mean,
)
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import Variable
from regionalsim.core.words import text
from regionalsim.models.base import Model, ModelRun
from regionalsim.models.ostertagia.parameters import Pasture
from regionalsim.models.ostertagia.pasture import eggs_laid
from regionalsim.models.ostertagia.range import OstertagiaRange
from regionalsim.models.ostertagia.species import OSTERTAGIA

STAGES = 4  # eggs, L1-L2, L3 in faeces, L3 on pasture
GROUP = text("gloworm.group")
SERIES = Variable("gloworm_l3", text("gloworm.now.title"), text("gloworm.now.unit"), "kg-1", group=GROUP)
NOW = Variable(
    "gloworm_l3_now",
    text("gloworm.now.title"),
    text("gloworm.now.unit"),
    "kg-1",
    "amount",
    (1000, 5000, 15000, 30000),
    GROUP,
)
PERCENTILE = Variable(
    "gloworm_percentile",
    text("gloworm.percentile.title"),
    cf_units="percent",
    legend="percentile",
    breaks=PERCENTILE_BREAKS,
    group=GROUP,
)
AGREEMENT = Variable(
    "pasture_agreement",
    text("gloworm.agreement.title"),
    legend="agreement",
    group=GROUP,
)
CORRELATION = Variable(
    "pasture_correlation",
    text("gloworm.correlation.title"),
    legend="amount",
    breaks=(0, 0.25, 0.5, 0.75),
    group=GROUP,
)


class Gloworm(Section):
    """The daily rates of GLOWORM-FL.

    Each tuple is a polynomial in the temperature T (°C), with its constant first. All but `development`
    give the logarithm of the rate.
    """

    development: tuple[Number, ...] = (-0.07258, 0.00976)  # δ
    preinfective_mortality: tuple[Number, ...] = (-4.38278, -0.1064, 0.0054)  # µ1
    soil_mortality: tuple[Number, ...] = (-6.388, -0.2681, 0.01633, -0.00016)  # µ4
    exposed_mortality_factor: NonNegative = 10  # µ3 / µ4
    migration: NonNegative = 0.06  # m1
    migration_rain: NonNegative = 2
    herbage_share: tuple[Number, ...] = (-5.4824, 0.45392, -0.01252)  # m2


class GlowormConstants(NamedTuple):
    """The tables by temperature that the GLOWORM-FL kernel reads."""

    axis: Axis
    one_day: Floats  # (dry or wet, temperature, to, from): the exact solution over a day
    on_herbage: Floats  # m2 over the paddock's herbage
    migration_rain: float


@lru_cache(4)
def _constants(gloworm: Gloworm, herbage_kg: float) -> GlowormConstants:
    """Return the matrices that advance the four stages by a dry or a wet day, at each temperature."""
    axis = axis_over(-30, 55, 1700)
    at = partial(np.polynomial.polynomial.polyval, nodes(axis))
    onward = 2 * np.clip(at(gloworm.development), 0, 1)
    logarithms = gloworm.preinfective_mortality, gloworm.soil_mortality, gloworm.herbage_share
    mu1, mu4, m2 = (np.exp(np.minimum(at(terms), 0)) for terms in logarithms)
    mu3 = np.minimum(gloworm.exposed_mortality_factor * mu4, 1)
    m1 = np.array([[0], [gloworm.migration]])  # on a dry day, and on a wet one
    rates = np.zeros((2, axis.steps + 1, STAGES, STAGES))
    rates[..., 0, 0] = rates[..., 1, 1] = -(mu1 + onward)
    rates[..., 1, 0] = rates[..., 2, 1] = onward
    rates[..., 2, 2], rates[..., 3, 2] = -(mu3 + m1), m1
    rates[..., 3, 3] = -(mu4 * (1 - m2) + mu3 * m2)
    one_day = np.ascontiguousarray(np.maximum(expm(rates), 0))
    return GlowormConstants(axis, one_day, m2 / herbage_kg, float(gloworm.migration_rain))


@kernel
def _run_gloworm(batch: KernelBatch, constants: GlowormConstants) -> None:
    """Run each row through its days, and write the daily L3 per kg of dry herbage."""
    table, on_herbage = constants.one_day, constants.on_herbage
    for row in batch.rows:
        state = load_start_state(batch, row)
        for t in range(batch.known_days[row]):
            node, fraction = locate(constants.axis, batch.tas[row, t])
            wet = int(batch.pr[row, t] >= constants.migration_rain)
            for stage in range(STAGES - 1, -1, -1):  # each depends only on those before it
                total = 0.0
                for earlier in range(stage + 1):
                    share = interpolate(
                        table[wet, node, stage, earlier], table[wet, node + 1, stage, earlier], fraction
                    )
                    total += share * state.stages[earlier]
                state.stages[stage] = total
            state.stages[0] += batch.calendar[t, 0]
            batch.out[0, row, t] = state.stages[STAGES - 1] * interpolate(
                on_herbage[node], on_herbage[node + 1], fraction
            )
        state.days_run += batch.known_days[row]


def rank_correlation(one: Floats, other: Floats) -> Floats:
    """Return Spearman's correlation of each row of `one` with that of `other`; NaN if one is constant."""
    a, b = (ranks(series) - (series.shape[-1] + 1) / 2 for series in (one, other))
    spread = np.sqrt((a * a).sum(axis=-1) * (b * b).sum(axis=-1))
    return (a * b).sum(axis=-1) / np.where(spread > 0, spread, np.nan)


def _compare_models(timeline: Timeline, mean_days: int, *series: Floats) -> list[Floats]:
    """Return, by cell, GLOWORM-FL's value and percentile today, and its agreement and correlation.

    `series` are the daily larvae of GLOWORM-FL and of the fuzzy model. The agreement is 1 where both are in
    the same tercile of their past years, and 3 where they are in opposite ones.
    """
    own, other = (trailing_mean(one, mean_days) for one in series)
    sources = timeline.normal_sources_today(1)
    percentiles = [percentile_rank(one[:, -1], sorted_samples(one, sources)[:, 0]) for one in (own, other)]
    agreement = 1 + abs(classes(percentiles[0], TERCILES) - classes(percentiles[1], TERCILES))
    weekly = slice(max(timeline.spin_up_days, YEAR), None, 7)
    return [own[:, -1], percentiles[0], agreement, rank_correlation(own[:, weekly], other[:, weekly])]


@dataclass(frozen=True)
class GlowormModel(Model):
    """GLOWORM-FL as an issue runs it, with maps that compare it with the fuzzy model."""

    gloworm: Gloworm
    pasture: Pasture

    name = "gloworm"
    species = OSTERTAGIA
    distribution = OstertagiaRange
    series = ()
    uses = ("pasture",)
    starts_empty = True
    looks_ahead = False

    def _calendar(self, days: Days) -> Floats:
        return eggs_laid(self.pasture, days)[:, None]

    def simulator(self) -> Simulator:
        constants = _constants(self.gloworm, self.pasture.herbage_kg)
        state = state_dtype(("stages", "f8", (STAGES,)))
        return Simulator(_run_gloworm, constants, state, (SERIES.name,), self._calendar, {})

    def recorded_series(self) -> tuple[Variable, ...]:
        return (SERIES,)

    def compared_series(self) -> tuple[str, ...]:
        return (SERIES.name,)

    def summaries(self, run: ModelRun) -> list[xr.DataArray]:
        """Return the map of today's larvae, and each comparison that the years and models run allow."""
        own = run.history[SERIES.name]
        found = _compare_models(
            run.timeline, self.pasture.risk_mean_days, own, run.history.get("pasture_l3", own)
        )
        has_normal, has_other = bool(run.timeline.normal_years(1)), "pasture_l3" in run.history
        wanted = {
            NOW: True,
            PERCENTILE: has_normal,
            AGREEMENT: has_normal and has_other,
            CORRELATION: has_other,
        }
        maps = zip(wanted, found, strict=True)
        return [
            one.label(xr.DataArray(values.astype("f4"), dims="cell")) for one, values in maps if wanted[one]
        ]
