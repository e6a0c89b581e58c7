"""The two paddocks, as the package runs and publishes them."""

from dataclasses import dataclass

import xarray as xr

from regionalsim.core.engine import Simulator
from regionalsim.core.variables import Text, Variable
from regionalsim.models.base import Indicator, Model, Run
from regionalsim.models.ostertagia.herd import herd_simulator
from regionalsim.models.ostertagia.parameters import Herd, Ostertagia, Pasture
from regionalsim.models.ostertagia.pasture import pasture_simulator

PASTURE = Text("Ostertagia on pasture", "Ostertagia en pasturas")
HERD = Text("Ostertagia in the herd", "Ostertagia en el rodeo")
PASTURE_L3 = Variable(
    "pasture_l3",
    Text("Infective larvae on pasture", "Larvas infectantes en la pastura"),
    Text("larvae per kg of dry herbage", "larvas por kg de pasto seco"),
    cf_units="kg-1",
    group=PASTURE,
)
HERD_SERIES = (
    Variable(
        "herd_worms",
        Text("Adult worms", "Parásitos adultos"),
        Text("worms per calf", "parásitos por ternero"),
        breaks=(5000, 10000, 20000, 40000),
        group=HERD,
    ),
    Variable(
        "herd_inhibited",
        Text("Arrested larvae (type II warning)", "Larvas inhibidas (alerta de tipo II)"),
        Text("larvae per calf", "larvas por ternero"),
        breaks=(1000, 5000, 15000, 30000),
        group=HERD,
    ),
    Variable(
        "herd_epg",
        Text("Eggs in faeces (EPG)", "Huevos en materia fecal (HPG)"),
        Text("eggs per gram", "huevos por gramo"),
        cf_units="g-1",
        breaks=(100, 200, 500, 1000),
        group=HERD,
    ),
)


@dataclass(frozen=True)
class PastureModel(Model):
    ostertagia: Ostertagia
    pasture: Pasture

    name = "pasture"
    region = "cattle"
    series = (PASTURE_L3,)

    def simulator(self) -> Simulator:
        return pasture_simulator(self.ostertagia, self.pasture)

    def indicator(self) -> Indicator:
        thresholds, days = self.pasture.risk_thresholds, self.pasture.risk_mean_days
        return Indicator("pasture", PASTURE, PASTURE_L3, thresholds, days)


@dataclass(frozen=True)
class HerdModel(Model):
    ostertagia: Ostertagia
    herd: Herd

    name = "herd"
    region = "cattle"
    series = HERD_SERIES

    def simulator(self) -> Simulator:
        return herd_simulator(self.ostertagia, self.herd)

    def summaries(self, run: Run) -> list[xr.DataArray]:
        today = run.series.isel(time=-1, drop=True)
        return [
            variable.but(name=f"{variable.name}_now", legend="amount").label(today[variable.name])
            for variable in self.series
        ]
