"""Open a service's record beside its newest issue, and describe the series that can be read from it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from flows.issue.metadata import RecordMetadata
from flows.issue.published import Issue, Subject, species_of
from grids.errors import InputError
from grids.space.grid import Array, Grid
from regionalsim.core.statistics import trailing_mean
from regionalsim.core.variables import Variable
from regionalsim.core.words import Text, text

WEATHER = (
    Variable("tas", text("history.tas"), Text("°C", "°C"), "degC"),
    Variable("pr", text("history.pr"), text("history.pr_unit"), "mm/day"),
)


@dataclass(frozen=True)
class RecordSeries:
    """A series of the record, or the running mean of one."""

    variable: Variable
    stored: str  # the record's name for what it is made from
    subject: Subject | None  # whose region and range apply; None for the weather
    thresholds: tuple[float, ...] = ()  # of the classes of risk, if they apply to it
    mean_days: int = 1
    resolution: float = 0  # values within this share of one another count as equal

    @property
    def name(self) -> str:
        return self.variable.name

    def from_stored(self, daily: Array, warm_up_days: Array) -> Array:
        """Return the series from (place, day) stored values, with NaN on days that rest on the warm-up."""
        is_settled = np.arange(daily.shape[-1]) >= warm_up_days[:, None] + self.mean_days - 1
        return np.where(is_settled, trailing_mean(daily, self.mean_days), np.nan)


class Record:
    """A record, with the issue that gives its regions, ranges and classes."""

    def __init__(self, data: xr.Dataset, issue: Issue) -> None:
        self.data, self.issue = data, issue
        self.metadata = RecordMetadata.from_attributes(data.attrs | {"maps": ""})
        self.days: pd.DatetimeIndex = data.indexes["time"]
        shared = {"issue_date", "parameters", "region", "synthetic", "weather_sources"}
        ours, theirs = (one.model_dump(include=shared) for one in (self.metadata, issue.metadata))
        if ours != theirs or Grid.of(data) != issue.grid:
            raise InputError(
                f"The record (to {self.metadata.issue_date}) is not from the same run as the newest issue "
                f"({issue.date:%F}). If a run is under way, try again when it has ended."
            )

    def _offered(self) -> Iterator[RecordSeries]:
        """Yield the topics' series, then the other models', and then the weather."""
        for subject in self.issue.subjects:
            one, risk = self.issue.indicator(subject), subject.risk
            variable = replace(one.series, name=risk.series, unit=risk.unit)
            yield RecordSeries(variable, one.series.name, subject, risk.breaks, one.mean_days, one.resolution)
        for values in self.data.data_vars.values():
            variable = Variable.from_labelled(values)
            for subject in self.issue.subjects:
                if variable.model and subject.species == species_of(variable):
                    yield RecordSeries(variable, variable.name, subject)
        yield from (RecordSeries(variable, variable.name, None) for variable in WEATHER)

    @cached_property
    def series(self) -> dict[str, RecordSeries]:
        """The series that can be read, by name."""
        found: dict[str, RecordSeries] = {}
        for one in self._offered():
            if one.stored in self.data:
                found.setdefault(one.name, one)
        return found

    def chosen(self, names: Sequence[str]) -> list[RecordSeries]:
        """Return the named series or, if none is named, those of the bulletin's topics."""
        subjects = self.issue.subjects
        prefixes = {one.topic.prefix for one in subjects}
        names = names or [one.risk.series for one in subjects if one.topic.stands_in_for not in prefixes]
        if unknown := [name for name in names if name not in self.series]:
            raise InputError(f"The record has no series '{unknown[0]}'. It has {', '.join(self.series)}.")
        return [self.series[name] for name in dict.fromkeys(names)]
