"""Read which leads showed skill in the hindcast, and mark the maps of those that did not."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import xarray as xr

from grids.errors import InputError
from grids.names import normalize_name
from grids.tables.cells import read_table
from grids.tables.numbers import read_numbers
from regionalsim.core.variables import Skill, Variable
from regionalsim.core.words import text

BUILTIN_SKILL_TABLE = Path(__file__).with_name("skill.csv")
COLUMNS = ("product", "lead", "skill_vs_climatology", "skill_vs_persistence")
# Five years of monthly issues cannot tell a gain smaller than this from none.
MIN_SKILL = 0.05
SKILL_MARKS = {"none": text("skill.none"), "unmeasured": text("skill.unmeasured")}


def read_skill(path: Path) -> pd.Series:
    """Return whether each (product, lead) in a hindcast's table beat both climatology and persistence."""
    names = list(map(normalize_name, COLUMNS))
    table = read_table(
        path, lambda titles: set(names) <= set(map(normalize_name, titles)), f"{', '.join(COLUMNS)}."
    )
    product, *numbers = (list(map(normalize_name, table.header)).index(name) for name in names)
    lead, *skills = read_numbers(table, numbers, size="small")
    skilful = pd.Series(
        (skills[0] >= MIN_SKILL) & (skills[1] >= MIN_SKILL),
        [[normalize_name(name).replace(" ", "_") for name in table.column(product)], lead],
    )
    if skilful.index.has_duplicates:
        raise InputError(f"{path.name} lists a product and lead twice.")
    return skilful


def _with_skill_mark(values: xr.DataArray, skilful: pd.Series) -> xr.DataArray:
    """Return an outlook map with its skill recorded, and a caveat in its title unless skill was shown."""
    variable = Variable.from_labelled(values)
    if not variable.lead:
        return values
    shown = skilful.get((variable.subject, variable.lead))
    verdict: Skill = "unmeasured" if shown is None else "shown" if shown else "none"
    title = variable.title
    if verdict in SKILL_MARKS:
        title = text("title.marked", title=title, mark=SKILL_MARKS[verdict])
    return replace(variable, title=title, skill=verdict).label(values)


def with_skill_marks(products: xr.Dataset, skilful: pd.Series) -> xr.Dataset:
    """Return the maps, with the hindcast's verdict recorded on each map of the outlook."""
    return products.assign({name: _with_skill_mark(values, skilful) for name, values in products.items()})
