"""The house and the coop, as the package runs and publishes them."""

from dataclasses import dataclass
from typing import ClassVar

import xarray as xr

from regionalsim.core.days import YEAR
from regionalsim.core.engine import Simulator
from regionalsim.core.variables import Text, Variable
from regionalsim.models.base import Indicator, Model, Run
from regionalsim.models.triatoma.chagas import Transmission, transmission_potential
from regionalsim.models.triatoma.colony import TURNOVER, colony_simulator
from regionalsim.models.triatoma.growth import colony_growth
from regionalsim.models.triatoma.parameters import Coop, Habitat, House, Triatoma

IN_HOUSES = Text("Vinchucas in houses", "Vinchucas en viviendas")
IN_COOPS = Text("Vinchucas in coops", "Vinchucas en gallineros")
TRANSMISSION = Text("Chagas transmission potential", "Potencial de transmisión de Chagas")
BITES = Variable(
    "bites_per_person",
    Text("Bites per person, mean of the last year", "Picaduras por persona, media del último año"),
    Text("bites a day", "picaduras por día"),
    cf_units="day-1",
    legend="amount",
    breaks=(0.5, 1, 2, 4),
    group=TRANSMISSION,
)
CHAGAS_R0 = Variable(
    "chagas_r0",
    Text(
        "Relative transmission potential (R0), only for comparing places",
        "Potencial relativo de transmisión (R0), solo para comparar lugares",
    ),
    legend="amount",
    breaks=(5, 10, 25, 50),
    group=TRANSMISSION,
)


@dataclass(frozen=True)
class ColonyModel(Model):
    triatoma: Triatoma

    prefix: ClassVar[str]
    region = "chagas"
    warm_up_years = 2

    @property
    def habitat(self) -> Habitat:
        habitat: Habitat = getattr(self, self.name)
        return habitat

    def simulator(self) -> Simulator:
        return colony_simulator(self.triatoma, self.habitat)

    def indicator(self) -> Indicator:
        (abundance,) = self.series
        return Indicator(self.prefix, abundance.title, abundance, self.habitat.risk_thresholds)

    def summaries(self, run: Run) -> list[xr.DataArray]:
        growth = Variable(
            f"{self.prefix}_growth",
            self.series[0].title.then(
                Text("yearly growth of a closed colony", "crecimiento anual de una colonia cerrada"), ": "
            ),
            Text("factor; below 1 it needs immigrants", "factor; bajo 1 depende de inmigrantes"),
            legend="amount",
            breaks=(0.5, 1, 2, 5),
            group=self.series[0].group,
        )
        return [growth.label(colony_growth(self.triatoma, self.habitat, run.weather, run.maps))]


@dataclass(frozen=True)
class HouseModel(ColonyModel):
    house: House
    transmission: Transmission

    name = "house"
    prefix = "vinchuca"
    series = (
        Variable(
            "vinchuca_house",
            IN_HOUSES,
            Text("nymphs and adults per house", "ninfas y adultos por vivienda"),
            group=IN_HOUSES,
        ),
    )

    def simulator(self) -> Simulator:
        return colony_simulator(self.triatoma, self.house, TURNOVER)

    def summaries(self, run: Run) -> list[xr.DataArray]:
        last_year = run.series.assign(tas=run.weather["tas"]).isel(time=slice(-YEAR, None))
        bites, r0 = transmission_potential(self.transmission, self.triatoma, self.house, last_year, run.maps)
        return [*super().summaries(run), BITES.label(bites), CHAGAS_R0.label(r0)]


@dataclass(frozen=True)
class CoopModel(ColonyModel):
    coop: Coop

    name = "coop"
    prefix = "vinchuca_coop"
    series = (
        Variable(
            "vinchuca_coop",
            IN_COOPS,
            Text("nymphs and adults per coop", "ninfas y adultos por gallinero"),
            group=IN_COOPS,
        ),
    )
