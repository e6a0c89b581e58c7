"""The `Model` classes of the house and of the coop, with the variables that they publish."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import xarray as xr

from regionalsim.core.engine import simulate
from regionalsim.core.simulator import Maps, Simulator
from regionalsim.core.variables import Variable, grouped_variable
from regionalsim.core.words import Text, text
from regionalsim.models.base import ClimateRun, Indicator, Model, ModelRun
from regionalsim.models.species import RiskTopic
from regionalsim.models.triatoma.chagas import Transmission, infection_over_time, transmission_potential
from regionalsim.models.triatoma.colony import TURNOVER, colony_simulator
from regionalsim.models.triatoma.control import WARM_UP_YEARS
from regionalsim.models.triatoma.control_planner import VectorPlanner
from regionalsim.models.triatoma.growth import colony_growth
from regionalsim.models.triatoma.parameters import BY_CELL, Coop, Habitat, House, Triatoma
from regionalsim.models.triatoma.presence import VinchucaPresence
from regionalsim.models.triatoma.settling import RESOLUTION, unsettled_days
from regionalsim.models.triatoma.species import IN_COOPS, IN_HOUSES, VINCHUCA

TRANSMISSION, INFECTED = text("chagas.group"), text("chagas.infected.group")
BITES = Variable(
    "bites_per_person",
    text("chagas.bites.title"),
    text("chagas.bites.unit"),
    cf_units="day-1",
    legend="amount",
    breaks=(0.5, 1, 2, 4),
    group=TRANSMISSION,
)
CHAGAS_R0 = Variable(
    "chagas_r0", text("chagas.r0.title"), legend="amount", breaks=(5, 10, 25, 50), group=TRANSMISSION
)
RESISTANCE_CAUTION = 1.75, text("vector.resistance")  # the most resistant strain that was fitted


@dataclass(frozen=True)
class ColonyModel(Model):
    """The base class of the models of a vinchuca colony in one kind of dwelling."""

    triatoma: Triatoma

    topic: ClassVar[RiskTopic]
    species = VINCHUCA
    distribution = VinchucaPresence
    warm_up_years = WARM_UP_YEARS

    @property
    def habitat(self) -> Habitat:
        """The parameters of the dwelling, from the section that has the model's name."""
        habitat: Habitat = getattr(self, self.name)
        return habitat

    def simulator(self) -> Simulator:
        return colony_simulator(self.triatoma, self.habitat)

    def indicator(self) -> Indicator:
        (abundance,) = self.series
        return Indicator(self.topic, abundance, self.habitat.risk_thresholds, resolution=RESOLUTION)

    def climate_maps(self, run: ClimateRun) -> list[xr.DataArray]:
        """Return the map of the closed colony's yearly growth factor."""
        growth = grouped_variable(
            self.topic.title,
            f"{self.topic.prefix}_growth",
            text("vinchuca.growth.title"),
            unit=text("vinchuca.growth.unit"),
            legend="amount",
            breaks=(0.5, 1, 2, 5),
        )
        return [growth.label(colony_growth(self.triatoma, self.habitat, run.weather, run.maps))]

    def unsettled_days(self, run: ClimateRun) -> xr.DataArray:
        abundance = run.series[self.series[0].name]
        return unsettled_days(self.triatoma, self.habitat, run.weather, run.maps, abundance)

    def planner(self) -> VectorPlanner:
        return VectorPlanner(self.triatoma, self.habitat)


@dataclass(frozen=True)
class HouseModel(ColonyModel):
    """The model of the colony in the reference house, and of the Chagas infection that it carries."""

    house: House
    transmission: Transmission

    name = "house"
    topic = IN_HOUSES
    series = (
        Variable("vinchuca_house", IN_HOUSES.title, text("vinchuca.house.unit"), group=IN_HOUSES.title),
    )
    by_cell = tuple(f"house.{key}" for key in BY_CELL)
    parameter_cautions: ClassVar[Mapping[str, tuple[float, Text]]] = {"house.resistance": RESISTANCE_CAUTION}
    treatments: ClassVar[Mapping[str, Text]] = {
        "house.sprays": text("vinchuca.treatment.house_sprays"),
        "house.paint": text("vinchuca.treatment.house_paint"),
    }
    infected_shares = (
        Variable("infected_bugs", text("chagas.infected.bugs"), group=INFECTED),
        Variable("infected_dogs", text("chagas.infected.dogs"), group=INFECTED),
        Variable("infected_people", text("chagas.infected.people"), group=INFECTED),
    )

    def simulator(self) -> Simulator:
        return colony_simulator(self.triatoma, self.house, TURNOVER)

    def outcomes(self, run: ModelRun) -> list[xr.DataArray]:
        """Return the maps of the daily bites on a person and of R0, over the last 365 days."""
        bites, r0 = transmission_potential(
            self.transmission, self.triatoma, self.house, run.last_year, run.maps
        )
        return [BITES.label(bites), CHAGAS_R0.label(r0)]

    def infection(self, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
        """Return the daily course of infection in one house, with the site's values from `maps`."""
        here = {key: maps[f"house.{key}"].item() for key in BY_CELL if f"house.{key}" in maps}
        model = replace(self, house=House.model_validate(self.house.model_dump() | here))
        colony = simulate(model.simulator, weather).assign(tas=weather["tas"])
        return infection_over_time(self.transmission, self.triatoma, model.house, colony.compute())


@dataclass(frozen=True)
class CoopModel(ColonyModel):
    """The model of the colony in the reference hen coop."""

    coop: Coop

    name = "coop"
    topic = IN_COOPS
    series = (Variable("vinchuca_coop", IN_COOPS.title, text("vinchuca.coop.unit"), group=IN_COOPS.title),)
    by_cell = tuple(f"coop.{key}" for key in BY_CELL)
    parameter_cautions: ClassVar[Mapping[str, tuple[float, Text]]] = {"coop.resistance": RESISTANCE_CAUTION}
    treatments: ClassVar[Mapping[str, Text]] = {
        "coop.sprays": text("vinchuca.treatment.coop_sprays"),
        "coop.paint": text("vinchuca.treatment.coop_paint"),
    }
