"""What a model tells the rest of the package about itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Literal, Self

import xarray as xr

from regionalsim.core.engine import Maps, Simulator
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import Text, Variable


@dataclass(frozen=True)
class Indicator:
    """A series that is mapped as risk, with its outlook and its standing against normal."""

    prefix: str
    title: Text
    series: Variable
    thresholds: tuple[float, float, float]
    mean_days: int = 1

    @property
    def value_series(self) -> str:
        """The name of the series that the classes apply to."""
        return self.series.name + "_mean" * (self.mean_days > 1)


@dataclass(frozen=True)
class Run:
    """A model's run up to the issue date."""

    weather: xr.Dataset
    maps: Maps
    timeline: Timeline
    series: xr.Dataset
    earlier: Mapping[str, xr.DataArray]  # the series of the models registered before it


@dataclass(frozen=True)
class Model(ABC):
    """A subclass's fields are its sections of the configuration, under the same names."""

    name: ClassVar[str]
    region: ClassVar[Literal["cattle", "chagas"]]
    series: ClassVar[tuple[Variable, ...]]
    warm_up_years: ClassVar[int] = 1
    looks_ahead: ClassVar[bool] = True

    @classmethod
    def configured(cls, parameters: Any) -> Self:
        return cls(**{field.name: getattr(parameters, field.name) for field in fields(cls)})

    @abstractmethod
    def simulator(self) -> Simulator: ...

    def indicator(self) -> Indicator | None:
        return None

    def summaries(self, run: Run) -> list[xr.DataArray]:
        """Further maps for the issue date, labelled."""
        return []
