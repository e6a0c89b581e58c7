"""What a model tells the rest of the package about itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self, get_type_hints

import xarray as xr

from regionalsim.core.engine import Maps, Simulator
from regionalsim.core.section import Section
from regionalsim.core.shelf import Shelf
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import Variable
from regionalsim.core.words import Text
from regionalsim.models.planning import Planner
from regionalsim.models.species import DistrictShare, Species, Topic


@dataclass(frozen=True)
class Indicator:
    """The series that a topic's risk is mapped from, with its outlook and its standing against normal."""

    topic: Topic
    series: Variable
    thresholds: tuple[float, float, float]
    mean_days: int = 1
    resolution: float = 0  # past values within this share of today's count as equal to it

    @property
    def value_series(self) -> str:
        """The name of the series that the classes apply to."""
        return f"{self.series.name}_mean" if self.mean_days > 1 else self.series.name


@dataclass(frozen=True)
class Run:
    """A model's run up to the issue date."""

    weather: xr.Dataset
    maps: Maps
    timeline: Timeline
    series: xr.Dataset
    earlier: Mapping[str, xr.DataArray]  # the series of those models in `needs` and `uses` that ran
    shelf: Shelf | None = None


@dataclass(frozen=True)
class Configured:
    """A subclass's fields are its sections of the configuration, under the same names."""

    @classmethod
    def sections(cls) -> dict[str, type[Section]]:
        types = get_type_hints(cls)
        return {field.name: types[field.name] for field in fields(cls)}

    @classmethod
    def configured(cls, parameters: Section) -> Self:
        return cls(**{field.name: getattr(parameters, field.name) for field in fields(cls)})


@dataclass(frozen=True)
class Survey:
    """What a species' distribution is worked out from."""

    observed: xr.Dataset  # the real days up to the issue date, whatever the baseline's climate
    history: xr.Dataset  # as the models get it: after any spin-up, and in the baseline's climate
    maps: Maps  # the region, and any district share under its name
    reference_series: Mapping[str, xr.DataArray]  # of the models that ran just as the reference case


@dataclass(frozen=True)
class Distribution(Configured, ABC):
    """Where a species lives. Its maps are made once, if any of the species' models runs."""

    district_share: ClassVar[DistrictShare | None] = None

    @abstractmethod
    def maps(self, survey: Survey) -> list[xr.DataArray]:
        """Labelled, under the names that the `Species` gives."""

    def warnings(self, survey: Survey) -> list[Text]:
        """Why a map is left out."""
        return []

    def site_warnings(self, weather: xr.Dataset) -> list[Text]:
        return []


@dataclass(frozen=True)
class Model(Configured, ABC):
    name: ClassVar[str]
    species: ClassVar[Species]
    series: ClassVar[tuple[Variable, ...]]
    topic: ClassVar[Topic | None] = None  # with one, the model has an `indicator` too
    distribution: ClassVar[type[Distribution] | None] = None
    warm_up_years: ClassVar[int] = 1
    looks_ahead: ClassVar[bool] = True
    needs: ClassVar[tuple[str, ...]] = ()  # models that it cannot run without
    uses: ClassVar[tuple[str, ...]] = ()  # models that it makes more maps with, if they run
    by_cell: ClassVar[tuple[str, ...]] = ()  # parameters that may be rasters, as "section.key"
    treatments: ClassVar[Mapping[str, Text]] = {}  # what setting each of these parameters assumes
    infected_shares: ClassVar[tuple[Variable, ...]] = ()  # among the results of `infection`

    @classmethod
    def all_sections(cls) -> dict[str, type[Section]]:
        return cls.sections() | (cls.distribution.sections() if cls.distribution else {})

    @abstractmethod
    def simulator(self) -> Simulator: ...

    def indicator(self) -> Indicator | None:
        return None

    def summaries(self, run: Run) -> list[xr.DataArray]:
        """Further maps for the issue date, labelled."""
        return []

    def outcomes(self, run: Run) -> list[xr.DataArray]:
        """Maps like `summaries`, of which each scenario's effect is published too."""
        return []

    def unsettled_days(self, run: Run) -> xr.DataArray | None:
        """By cell, the first days that still show the made-up start, if that may outlast the warm-up."""
        return None

    def planner(self) -> Planner[Any] | None:
        return None

    def infection(self, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
        """At one site, the daily course of the disease that the species carries."""
        raise NotImplementedError(f"{self.name} has infected_shares, so it must define infection")
