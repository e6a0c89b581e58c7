"""The *Ostertagia* kernels in NumPy: a loop over days, vectorised over cells and cohorts.

They read the kernels' own tables, and carry only the cohorts that are alive in some cell.
"""

import numpy as np

from regionalsim.models.ostertagia.fuzzy_tables import ARREST_UNIT
from regionalsim.models.ostertagia.herd import ENTRY_SOUTH, SEASON


def locate(axis, values):
    place = np.clip((values - axis.start) * axis.steps_per_unit, 0, axis.steps)
    node = np.minimum(place.astype(int), axis.steps - 1)
    return node, place - node


def look_up(table, axis, values):
    node, way = locate(axis, values)
    low = table[node]
    return low + (table[node + 1] - low) * (way if table.ndim == 1 else way[:, None])


class Dung:
    def __init__(self, tables, cells):
        self.tables, self.dung, self.new_l3 = tables, np.zeros(cells), np.zeros(cells)
        self.cohorts = np.zeros((4, 0, cells))

    def migrants(self, day, tas, pr):
        tables, (eggs, survival, hatch_length, grown) = self.tables, self.cohorts
        self.hatch_length, l3_length, growth = look_up(tables.development, tables.development_axis, tas).T
        grown += growth * (tas <= tables.no_growth_above)
        age = grown / (l3_length - hatch_length)
        by_age = look_up(tables.preinfective_survival[day - 1], tables.preinfective_rain_axis, pr)
        node, way = locate(tables.age_axis, age)
        node += np.arange(len(tas)) * by_age.shape[1]
        low = by_age.take(node)
        survival *= low + (by_age.take(node + 1) - low) * way
        self.dung = self.dung * tables.dung_survival + self.new_l3
        self.new_l3 = (eggs * survival * (age >= 1)).sum(axis=0)
        survival *= (age < 1) & (survival >= tables.negligible_survival)
        self.cohorts = self.cohorts[:, survival.any(axis=1)]
        share = look_up(tables.migration[day - 1], tables.migration_axis, pr) * (pr >= tables.migration_rain)
        leaving = self.dung * share
        self.dung -= leaving
        return leaving

    def lay(self, eggs):
        new = np.stack(np.broadcast_arrays(eggs, 1.0, self.hatch_length, 0.0))
        self.cohorts = np.concatenate([self.cohorts, new[:, None]], axis=1)


def pasture(constants, calendar, tas, pr, _lat):
    """`tas` and `pr` are (day, cell), south of the equator."""
    tables, out = constants.tables, np.empty_like(tas)
    dung, grass = Dung(tables, tas.shape[1]), 0
    for t, (day, eggs) in enumerate(calendar):
        survival = look_up(tables.pasture_survival[int(day) - 1], tables.pasture_axis, tas[t])
        grass = (grass * survival + dung.migrants(int(day), tas[t], pr[t])) * constants.uneaten_share
        dung.lay(eggs)
        out[t] = grass / constants.herbage_kg
    return out


def _prone_to_arrest(table, recent, tas, hours):
    (row, down), (column, right) = (locate(table.hours_axis, hours), locate(table.temperature_axis, tas))
    corners = (
        (0, 0, (1 - down) * (1 - right)),
        (0, 1, (1 - down) * right),
        (1, 0, down * (1 - right)),
        (1, 1, down * right),
    )
    return ARREST_UNIT * sum(
        w * np.einsum("ca,ca->c", table.share[row + i, column + j, -recent.shape[1] :], recent)
        for i, j, w in corners
    )


def herd(constants, calendar, tas, pr, lat):
    """Adult worms, without doses or carry-over."""
    c, tables, out, cells = constants, constants.tables, np.empty_like(tas), tas.shape[1]
    for t, (day, tan_declination) in enumerate(calendar[:, :2]):
        if t == 0 or calendar[t, ENTRY_SOUTH]:
            dung, age, total, adults = Dung(tables, cells), -1, 0, c.entry_worms
            grass, due = np.zeros((cells, SEASON)), np.zeros((2 * SEASON, cells))
        day, age = int(day), age + 1
        recent = grass[:, max(age + 1 - c.arrest.share.shape[2], 0) : age + 1]
        survival = look_up(tables.pasture_survival[day - 1], tables.pasture_axis, tas[t])
        recent *= (survival * (1 - c.eaten_share))[:, None]
        recent[:, -1] = dung.migrants(day, tas[t], pr[t])
        total = total * (1 - c.eaten_share) * survival + recent[:, -1]
        taken, prone = c.eaten_share / c.animals * c.established[age], 0
        if c.arrest_from_day <= day <= c.arrest_to_day:
            hours = 24 / np.pi * np.arccos(-np.tan(np.radians(lat)) * tan_declination)
            prone = _prone_to_arrest(c.arrest, recent, tas[t], hours)
            due[age + c.arrest_days[day - 1]] += prone * taken
        due[age + c.prepatent_days] += (total - prone) * taken
        out[t] = adults = adults * c.adult_survival + due[age]
        epg = look_up(c.egg_output[age], c.worms_axis, adults) * np.minimum(1, adults / c.full_from_worms)
        dung.lay(epg * c.dung_grams)
    return out
