"""The base classes through which a model describes itself to the rest of the package."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self, get_type_hints

import xarray as xr

from regionalsim.core.arrays import Floats
from regionalsim.core.section import Section
from regionalsim.core.simulator import Maps, Simulator
from regionalsim.core.timeline import Timeline
from regionalsim.core.variables import Variable
from regionalsim.core.words import NO_TEXT, Text
from regionalsim.models.planning import Planner
from regionalsim.models.species import DistrictShare, RiskTopic, Species


@dataclass(frozen=True)
class Indicator:
    """The series from which a topic's risk is mapped, and the thresholds of its four classes."""

    topic: RiskTopic
    series: Variable
    thresholds: tuple[float, float, float]
    mean_days: int = 1
    resolution: float = 0  # past values within this share of today's count as equal to it
    assumes: Text = NO_TEXT  # what the level rests on, which every map of it must say

    @property
    def value_series(self) -> str:
        """The name of the series that the classes apply to."""
        return f"{self.series.name}_mean" if self.mean_days > 1 else self.series.name


@dataclass(frozen=True)
class ModelRun:
    """The results of a model's run up to the issue date, on a row of cells."""

    last_year: xr.Dataset  # `tas` and all the model's outputs, on the 365 days up to the issue date
    history: Mapping[str, Floats]  # (cell, day): the compared series of it and the models it needs or uses
    maps: Maps
    timeline: Timeline


@dataclass(frozen=True)
class ClimateRun:
    """The weather and results of a model's run up to the checkpoint, which moves once a year."""

    weather: xr.Dataset
    series: Mapping[str, xr.DataArray]  # its compared series
    maps: Maps


@dataclass(frozen=True)
class Configured:
    """A base for dataclasses whose fields are sections of the configuration, under the same names."""

    @classmethod
    def sections(cls) -> dict[str, type[Section]]:
        """Return the class of each section that this class takes, by name."""
        types = get_type_hints(cls)
        return {field.name: types[field.name] for field in fields(cls)}

    @classmethod
    def configured(cls, parameters: Section) -> Self:
        """Return an instance that has its sections from `parameters`."""
        return cls(**{field.name: getattr(parameters, field.name) for field in fields(cls)})


@dataclass(frozen=True)
class DistributionInputs:
    """The weather, maps and series from which a species' distribution is computed."""

    observed: xr.Dataset  # the real days up to the checkpoint, whatever the baseline's climate
    history: xr.Dataset  # as the models get it: after any spin-up, and in the baseline's climate
    maps: Maps  # the region, and any district share under its name
    reference_series: Mapping[str, xr.DataArray]  # of the models that ran just as the reference case
    observed_days: int  # up to the issue date


@dataclass(frozen=True)
class Distribution(Configured, ABC):
    """The base class of the maps of where a species lives, made once if any of its models runs."""

    district_share: ClassVar[DistrictShare | None] = None

    @abstractmethod
    def maps(self, inputs: DistributionInputs) -> list[xr.DataArray]:
        """Return the labelled maps, under the names that the `Species` gives."""

    def warnings(self, observed_days: int) -> list[Text]:
        """Return why a map is left out with that many days of real weather."""
        return []

    def site_warnings(self, weather: xr.Dataset) -> list[Text]:
        """Return warnings for a single site whose weather may not suit the species."""
        return []


@dataclass(frozen=True)
class Model(Configured, ABC):
    """The base class of a model: how it is run, and what is published from it."""

    name: ClassVar[str]
    species: ClassVar[Species]
    series: ClassVar[tuple[Variable, ...]]
    topic: ClassVar[RiskTopic | None] = None  # with one, the model has an `indicator` too
    distribution: ClassVar[type[Distribution] | None] = None
    warm_up_years: ClassVar[int] = 1
    starts_empty: ClassVar[bool] = False  # if so, the record marks the years until it has filled up
    looks_ahead: ClassVar[bool] = True
    needs: ClassVar[tuple[str, ...]] = ()  # models that it cannot run without
    uses: ClassVar[tuple[str, ...]] = ()  # models that it makes more maps with, if they run
    by_cell: ClassVar[tuple[str, ...]] = ()  # parameters that may be rasters, as "section.key"
    treatments: ClassVar[Mapping[str, Text]] = {}  # what setting each of these parameters assumes
    # For a parameter that is easily misunderstood: the greatest usual value, and what to say beyond it.
    parameter_cautions: ClassVar[Mapping[str, tuple[float, Text]]] = {}
    infected_shares: ClassVar[tuple[Variable, ...]] = ()  # among the results of `infection`

    @classmethod
    def all_sections(cls) -> dict[str, type[Section]]:
        """Return the class of each section that the model or its distribution takes, by name."""
        return cls.sections() | (cls.distribution.sections() if cls.distribution else {})

    @abstractmethod
    def simulator(self) -> Simulator:
        """Return the model's kernel with the tables built from its parameters."""

    def indicator(self) -> Indicator | None:
        """Return the series and thresholds of the model's risk maps, or None if it has no topic."""
        return None

    def treatment_warnings(self) -> list[Text]:
        """Return warnings about the treatments that the model's parameters set."""
        return []

    def recorded_series(self) -> tuple[Variable, ...]:
        """Return the series that the record keeps for all the years."""
        return self.series

    def compared_series(self) -> tuple[str, ...]:
        """Return the names of the recorded series whose past years an issue reads. They are kept exact."""
        indicator = self.indicator()
        return (indicator.series.name,) if indicator else ()

    def climate_maps(self, run: ClimateRun) -> list[xr.DataArray]:
        """Return labelled maps that change only once a year."""
        return []

    def summaries(self, run: ModelRun) -> list[xr.DataArray]:
        """Return any further labelled maps for the issue date."""
        return []

    def outcomes(self, run: ModelRun) -> list[xr.DataArray]:
        """Return labelled maps of the year up to the issue date, which each scenario is compared by too."""
        return []

    def unsettled_days(self, run: ClimateRun) -> xr.DataArray | None:
        """Return how many days depend on the arbitrary start in each cell, if that may outlast warm-up.

        It is infinite where the whole run depends on it.
        """
        return None

    def planner(self) -> Planner[Any] | None:
        """Return the planner of treatments against this model's population, if there is one."""
        return None

    def infection(self, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
        """Return the daily course, at one site, of the infection that the species carries."""
        raise NotImplementedError(f"{self.name} has infected_shares, so it must define infection")
