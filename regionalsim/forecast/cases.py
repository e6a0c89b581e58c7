"""Run one model under one scenario: up to the checkpoint, on to the issue date, and into the future."""

from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from regionalsim.core.arrays import Flags, Floats
from regionalsim.core.cell_batches import CellBatch
from regionalsim.core.days import YEAR
from regionalsim.core.engine import initial_state, run_arrays
from regionalsim.core.fingerprints import fingerprint
from regionalsim.core.packed_states import PackedStates
from regionalsim.core.simulator import Simulator
from regionalsim.core.timeline import REVISED_DAYS, Timeline
from regionalsim.forecast.empty_start import days_showing_empty_start
from regionalsim.forecast.members import Climate, TileWeather
from regionalsim.models.base import Model

Arrays = dict[str, NDArray[Any]]
# Cells are run in batches whose states fit in the processor's cache.
STATE_BYTES_AT_ONCE = 2**23
_EMPTY_START = "days showing the empty start"


class CaseResults(NamedTuple):
    """The series that a case gives after its checkpoint, each by the name of the output."""

    recent: Arrays  # (cell, day) from the checkpoint to the issue date
    last_year: Arrays  # (cell, day) for the 365 days up to the issue date
    members: Arrays | None  # (cell, member, day ahead)
    empty_start_days: Floats  # by cell; 0 unless it is the baseline of a model that starts empty


class _Setup(NamedTuple):
    """A model's simulator, and its calendars for the history and for the days ahead."""

    simulator: Simulator
    history: Floats  # the model's calendar
    future: Floats


@lru_cache(64)
def _setup(model: Model, timeline: Timeline) -> _Setup:
    """Return the model's simulator and calendars. Each process caches them, so tasks need not carry them."""
    simulator = model.simulator()
    history = simulator.calendar(timeline.history)
    return _Setup(
        simulator, history, simulator.calendar(timeline.future) if timeline.horizon else history[:0]
    )


def _batches(cells: int, simulator: Simulator) -> list[slice]:
    """Return slices of the cells, each with at most `STATE_BYTES_AT_ONCE` of states."""
    size = max(STATE_BYTES_AT_ONCE // simulator.state.itemsize, 1)
    return [slice(start, start + size) for start in range(0, max(cells, 1), size)]


def _join_batches(simulator: Simulator, batches: list[Any]) -> Arrays:
    """Return each output by name, with the cells of all the batches joined."""
    by_output = zip(simulator.outputs, zip(*batches, strict=True), strict=True)
    return {name: np.concatenate(parts) if len(parts) > 1 else parts[0] for name, parts in by_output}


def _tail_name(output: str) -> str:
    """Return the name under which a checkpoint keeps the last days of an output."""
    return f"end of {output}"


@dataclass(frozen=True)
class Case:
    """One model in one issue, with the parameters and the climate of the baseline or of a scenario."""

    model: Model
    climate: Climate
    timeline: Timeline
    scenario: str = ""  # empty for the baseline

    @property
    def name(self) -> str:
        return f"{self.model.name} under {self.scenario}" if self.scenario else self.model.name

    @property
    def simulator(self) -> Simulator:
        return _setup(self.model, self.timeline).simulator

    def parameter_fingerprint(self) -> str | None:
        """Return a hash of the parameters and treatments that act before the checkpoint.

        It is None for a closure or a kernel from another package, since no hash covers what those may read.
        """
        simulator, calendar, _ = _setup(self.model, self.timeline)
        kernel = getattr(simulator.kernel, "py_func", None)
        if kernel is None or not kernel.__module__.startswith("regionalsim.") or kernel.__closure__:
            return None
        rain_factor = self.climate.rain_factor if simulator.uses_rain else None
        return fingerprint(
            (kernel.__module__, kernel.__name__, simulator.outputs, simulator.constants),
            (calendar[: self.timeline.checkpoint_day], list(simulator.site.values())),
            (self.climate.temperature_offset, rain_factor),
        )

    def site_values(self, maps: Arrays, cells: int) -> list[Floats]:
        """Return what the kernel reads for each cell: its map, or else the parameter's one value."""
        usual: dict[str, Any] = dict(self.simulator.site)
        values = [maps.get(name, np.full(cells, usual[name], "f8")) for name in usual]
        region = np.ones(cells)
        return [*values, region]

    def run_to_checkpoint(self, weather: TileWeather, cells: Flags, site: list[Floats]) -> Arrays:
        """Run from the first day to the checkpoint, and return the arrays that a checkpoint keeps.

        Those are the recorded series in full, and the packed states and last days that
        `run_from_checkpoint` needs.

        They also include, for each cell, the days for which a model that starts empty still shows that start.
        """
        simulator, calendar, _ = _setup(self.model, self.timeline)
        past_weather = weather.to_checkpoint.select_cells(cells).in_climate(self.climate)
        days, empty_start = (
            self.timeline.history[: self.timeline.checkpoint_day],
            np.zeros(len(past_weather.tas), "f4"),
        )
        series, states = [], []
        for batch in _batches(len(past_weather.tas), simulator):
            (tas, pr), batch_site = past_weather.select_cells(batch), [values[batch] for values in site]
            *outputs, state = run_arrays(
                simulator, calendar[: len(days)], True, tas, pr, initial_state(simulator), *batch_site
            )
            if self.model.starts_empty and not self.scenario and len(tas):
                cell_batch = CellBatch(simulator, tas, pr, batch_site)
                empty_start[batch] = days_showing_empty_start(cell_batch, days, calendar, outputs, state)
            if simulator.clear_unused:
                simulator.clear_unused(state)
            series.append(outputs)
            states.append(PackedStates.of(state))
        full_series, packed = _join_batches(simulator, series), PackedStates.joined(states)
        # An issue's 365 days reach this far back from the checkpoint at most.
        tail_days = YEAR - REVISED_DAYS if self.timeline.has_final_years else YEAR
        return {
            _EMPTY_START: empty_start,
            **{field.name: getattr(packed, field.name) for field in fields(packed)},
            **{_tail_name(name): values[:, -tail_days:].copy() for name, values in full_series.items()},
            **{variable.name: full_series[variable.name] for variable in self.model.recorded_series()},
        }

    def run_from_checkpoint(
        self, checkpoint: Arrays, weather: TileWeather, cells: Flags, site: list[Floats]
    ) -> CaseResults:
        """Run from the checkpoint to the issue date, and then each member from the state on that date."""
        simulator, history, future = _setup(self.model, self.timeline)
        checkpoint_day = self.timeline.checkpoint_day
        packed = PackedStates(*(checkpoint[field.name] for field in fields(PackedStates)))
        past_weather = weather.from_checkpoint.select_cells(cells).in_climate(self.climate)
        looks_ahead = bool(self.timeline.horizon and self.model.looks_ahead)
        member_weather = weather.members.select_cells(cells).in_climate(self.climate) if looks_ahead else None
        series, members = [], []
        for batch in _batches(len(past_weather.tas), simulator):
            state, batch_site = packed.unpacked(batch, simulator.state), [values[batch] for values in site]
            outputs = [past_weather.tas[batch]] * len(
                simulator.outputs
            )  # of no days, if the checkpoint is today
            if checkpoint_day < len(history):
                *outputs, state = run_arrays(
                    simulator,
                    history[checkpoint_day:],
                    True,
                    *past_weather.select_cells(batch),
                    state,
                    *batch_site,
                )
            series.append(outputs)
            if member_weather:
                by_member = (values[:, None] for values in (state, *batch_site))
                members.append(
                    run_arrays(simulator, future, False, *member_weather.select_cells(batch), *by_member)
                )
        recent = _join_batches(simulator, series)
        last_year = {
            name: np.concatenate([checkpoint[_tail_name(name)], values], axis=1)[:, -YEAR:]
            for name, values in recent.items()
        }
        by_output = _join_batches(simulator, members) if member_weather else None
        return CaseResults(recent, last_year, by_output, checkpoint[_EMPTY_START])
