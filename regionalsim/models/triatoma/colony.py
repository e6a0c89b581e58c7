"""The kernel of a vinchuca colony in a house or a coop, with migration and control."""

from functools import partial

import numpy as np

from regionalsim.core.arrays import Floats
from regionalsim.core.compiled import kernel, step
from regionalsim.core.days import YEAR, Days, day_of_year
from regionalsim.core.limits import Limits
from regionalsim.core.simulator import KernelBatch, Simulator, State, load_start_state
from regionalsim.models.triatoma.cohorts import BOTH_GROUPS, clear_unused_sums, rewind
from regionalsim.models.triatoma.constants import ColonyConstants, colony_constants
from regionalsim.models.triatoma.day import (
    STATE,
    ExternalForcing,
    colony_day,
    fed_insects,
    feeding_capacity,
    start_colony,
    write_stage_counts,
)
from regionalsim.models.triatoma.parameters import BY_CELL, Coop, Habitat, Triatoma

MIGRATION_SHARE, SPRAY_DOSE, PAINT_KILL = range(3)
PEOPLE, DOGS, HENS, IMMIGRANT_FEMALES, RESISTANCE, STAGE_RESISTANCE = range(len(BY_CELL))
# What a colony can report after its abundance, in the kernel's order.
TURNOVER = ("fed", "death_share")
STAGE_COUNTS = (*TURNOVER, "nymph1", "nymph2", "nymph3", "nymph4", "nymph5", "females", "males", "eggs")


@step
def _load_colony(batch: KernelBatch, row: int, row_before: int) -> State:
    """Return the working state for `row`, set to its start, as `load_start_state` does.

    Members of one cell share a start and a working state, so the last member's run is only rewound.
    """
    if len(batch.end) > 1 or row_before < 0 or batch.start_row[row] != batch.start_row[row_before]:
        return load_start_state(batch, row)
    state, start = batch.end_states[0], batch.start_states[batch.start_row[row]]
    rewind(state, start)
    state.days_run, state.starving = start.days_run, start.starving
    return state


@kernel
def _run_colony(batch: KernelBatch, constants: ColonyConstants) -> None:
    """Run each row through its days, and write the daily nymphs and adults, and any further outputs."""
    calendar, out, row_before = batch.calendar, batch.out, -1
    for row in batch.rows:
        state, site = _load_colony(batch, row, row_before), batch.site[row]
        row_before = row
        capacity = feeding_capacity(constants, site[PEOPLE], site[DOGS], site[HENS])
        small_kill = 1 / (2 * site[RESISTANCE])
        large_kill = small_kill / site[STAGE_RESISTANCE]
        if state.days_run == 0:
            start_colony(state, constants, capacity)
        evening = fed_insects(state)
        for t in range(batch.known_days[row]):
            today = ExternalForcing(
                site[IMMIGRANT_FEMALES] * calendar[t, MIGRATION_SHARE],
                max(1 - calendar[t, SPRAY_DOSE] * small_kill, 0.0),
                max(1 - calendar[t, SPRAY_DOSE] * large_kill, 0.0),
                1 - calendar[t, PAINT_KILL],
            )
            survivors = colony_day(state, constants, capacity, batch.tas[row, t], today, BOTH_GROUPS)
            morning, evening = evening, fed_insects(state)
            out[0, row, t] = evening + state.starving
            if len(out) > 1:
                out[1, row, t] = evening
                out[2, row, t] = max(1 - survivors / morning, 0.0) if morning > 0 else 0.0
            if len(out) > 3:
                write_stage_counts(state, out[3:, row, t])


def colony_calendar(biology: Triatoma, habitat: Habitat, days: Days) -> Floats:
    """Return the kernel's (day, column) calendar: migration, spray doses and the share killed by paint.

    Of two sprays on one day, the larger dose counts.
    """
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


def without_control(habitat: Habitat) -> Habitat:
    """Return the habitat without its sprays and paint."""
    return habitat.model_copy(update={"sprays": (), "paint": ()})


def colony_simulator(triatoma: Triatoma, habitat: Habitat, detail: tuple[str, ...] = ()) -> Simulator:
    """Return the simulator of a colony in the habitat, whose first output is its nymphs and adults.

    `detail` names further outputs, and must be empty, `TURNOVER` or `STAGE_COUNTS`.
    """
    name = "coop" if isinstance(habitat, Coop) else "house"
    return Simulator(
        kernel=_run_colony,
        constants=colony_constants(triatoma, without_control(habitat)),
        state=STATE,
        outputs=(f"vinchuca_{name}", *detail),
        calendar=partial(colony_calendar, triatoma, habitat),
        site={f"{name}.{key}": getattr(habitat, key) for key in BY_CELL},
        uses_rain=False,
        site_limits={f"{name}.{key}": Limits.of_field(type(habitat).model_fields[key]) for key in BY_CELL},
        clear_unused=clear_unused_sums,
    )
