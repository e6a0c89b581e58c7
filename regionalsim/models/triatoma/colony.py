"""A colony in a house or a coop, with migration and control."""

from functools import partial

import numpy as np

from regionalsim.core.arrays import Floats
from regionalsim.core.compiled import kernel, step
from regionalsim.core.days import YEAR, Days, day_of_year
from regionalsim.core.engine import Batch, Simulator, State, open_state
from regionalsim.core.limits import Limits
from regionalsim.models.triatoma.cohorts import clear_unused_sums, rewind
from regionalsim.models.triatoma.constants import ColonyConstants, colony_constants
from regionalsim.models.triatoma.day import (
    STATE,
    Pressure,
    colony_day,
    fed,
    found_colony,
    places_for,
    write_census,
)
from regionalsim.models.triatoma.parameters import BY_CELL, Coop, Habitat, Triatoma

MIGRATION_SHARE, SPRAY_DOSE, PAINT_KILL = range(3)
PEOPLE, DOGS, HENS, IMMIGRANT_FEMALES, RESISTANCE, STAGE_RESISTANCE = range(len(BY_CELL))
# What a colony can report after its abundance, in the kernel's order.
TURNOVER = ("fed", "death_share")
CENSUS = (*TURNOVER, "nymph1", "nymph2", "nymph3", "nymph4", "nymph5", "females", "males", "eggs")


@step
def _open_colony(batch: Batch, row: int, row_before: int) -> State:
    """Return what `open_state` would. Members of one cell share a start, and a state to work in."""
    if len(batch.end) > 1 or row_before < 0 or batch.start_row[row] != batch.start_row[row_before]:
        return open_state(batch, row)
    state, start = batch.end_states[0], batch.start_states[batch.start_row[row]]
    rewind(state, start)
    state.days_run, state.starving = start.days_run, start.starving
    return state


@kernel
def _run_colony(batch: Batch, constants: ColonyConstants) -> None:
    calendar, out, row_before = batch.calendar, batch.out, -1
    for row in batch.rows:
        state, site = _open_colony(batch, row, row_before), batch.site[row]
        row_before = row
        places = places_for(constants, site[PEOPLE], site[DOGS], site[HENS])
        small_kill = 1 / (2 * site[RESISTANCE])
        large_kill = small_kill / site[STAGE_RESISTANCE]
        if state.days_run == 0:
            found_colony(state, constants, places)
        evening = fed(state)
        for t in range(batch.known_days[row]):
            today = Pressure(
                site[IMMIGRANT_FEMALES] * calendar[t, MIGRATION_SHARE],
                max(1 - calendar[t, SPRAY_DOSE] * small_kill, 0.0),
                max(1 - calendar[t, SPRAY_DOSE] * large_kill, 0.0),
                1 - calendar[t, PAINT_KILL],
            )
            survivors = colony_day(state, constants, places, batch.tas[row, t], today)
            morning, evening = evening, fed(state)
            out[0, row, t] = evening + state.starving
            if len(out) > 1:
                out[1, row, t] = evening
                out[2, row, t] = max(1 - survivors / morning, 0.0) if morning > 0 else 0.0
            if len(out) > 3:
                write_census(state, out[3:, row, t])


def colony_calendar(biology: Triatoma, habitat: Habitat, days: Days) -> Floats:
    """Of two sprays on one day, the larger dose counts."""
    calendar = np.zeros((len(days), 3))
    migrating = (day_of_year(days) - biology.migration_from_day) % YEAR < biology.migration_days
    calendar[:, MIGRATION_SHARE] = migrating / biology.migration_days
    for spray in sorted(habitat.sprays, key=lambda spray: spray.dose):
        calendar[spray.positions_within(days), SPRAY_DOSE] = spray.dose
    coats = np.sort([at for coat in habitat.paint for at in coat.positions(days)])
    if coats.size:
        painted = np.arange(max(coats[0], 0), len(days))
        since = painted - coats[np.searchsorted(coats, painted, side="right") - 1]
        calendar[painted, PAINT_KILL] = biology.paint_kill * np.exp(-biology.paint_decay * since)
    return calendar


def uncontrolled(habitat: Habitat) -> Habitat:
    return habitat.model_copy(update={"sprays": (), "paint": ()})


def colony_simulator(triatoma: Triatoma, habitat: Habitat, detail: tuple[str, ...] = ()) -> Simulator:
    """`detail` is nothing, `TURNOVER` or `CENSUS`."""
    name = "coop" if isinstance(habitat, Coop) else "house"
    return Simulator(
        kernel=_run_colony,
        constants=colony_constants(triatoma, uncontrolled(habitat)),
        state=STATE,
        outputs=(f"vinchuca_{name}", *detail),
        calendar=partial(colony_calendar, triatoma, habitat),
        site={f"{name}.{key}": getattr(habitat, key) for key in BY_CELL},
        uses_rain=False,
        site_limits={f"{name}.{key}": Limits.of_field(type(habitat).model_fields[key]) for key in BY_CELL},
        clear_unused=clear_unused_sums,
    )
