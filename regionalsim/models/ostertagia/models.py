"""The `Model` classes of the reference paddock and of the herd, with the variables that they publish."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import xarray as xr

from regionalsim.core.simulator import Simulator
from regionalsim.core.variables import Variable
from regionalsim.core.words import NO_TEXT, Text, text
from regionalsim.models.base import Indicator, Model, ModelRun
from regionalsim.models.ostertagia.deworming_planner import DewormingPlanner
from regionalsim.models.ostertagia.drug_names import resistance_warnings
from regionalsim.models.ostertagia.herd import herd_simulator
from regionalsim.models.ostertagia.parameters import Herd, Ostertagia, Pasture
from regionalsim.models.ostertagia.pasture import pasture_simulator
from regionalsim.models.ostertagia.range import OstertagiaRange
from regionalsim.models.ostertagia.species import ON_PASTURE, OSTERTAGIA

IN_THE_HERD = text("ostertagia.herd.title")
PASTURE_L3 = Variable(
    "pasture_l3",
    text("ostertagia.pasture_l3.title"),
    text("ostertagia.pasture_l3.unit"),
    cf_units="kg-1",
    group=ON_PASTURE.title,
)
HERD_SERIES = (
    Variable(
        "herd_worms",
        text("ostertagia.herd_worms.title"),
        text("ostertagia.herd_worms.unit"),
        breaks=(5000, 10000, 20000, 40000),
        group=IN_THE_HERD,
    ),
    Variable(
        "herd_inhibited",
        text("ostertagia.herd_inhibited.title"),
        text("ostertagia.herd_inhibited.unit"),
        breaks=(1000, 5000, 15000, 30000),
        group=IN_THE_HERD,
    ),
    Variable(
        "herd_epg",
        text("ostertagia.herd_epg.title"),
        text("ostertagia.herd_epg.unit"),
        cf_units="g-1",
        breaks=(100, 200, 500, 1000),
        group=IN_THE_HERD,
    ),
)


@dataclass(frozen=True)
class PastureModel(Model):
    """The model of infective larvae on the reference paddock, from which the pasture risk is mapped."""

    ostertagia: Ostertagia
    pasture: Pasture

    name = "pasture"
    species = OSTERTAGIA
    distribution = OstertagiaRange
    series = (PASTURE_L3,)
    topic = ON_PASTURE
    starts_empty = True

    def simulator(self) -> Simulator:
        return pasture_simulator(self.ostertagia, self.pasture)

    def indicator(self) -> Indicator:
        pasture = self.pasture
        assumes = NO_TEXT if pasture.measured_epg else text("ostertagia.pasture.assumes")
        return Indicator(
            ON_PASTURE, PASTURE_L3, pasture.risk_thresholds, pasture.risk_mean_days, assumes=assumes
        )


@dataclass(frozen=True)
class HerdModel(Model):
    """The model of the worms in calves that contaminate their own paddock."""

    ostertagia: Ostertagia
    herd: Herd

    name = "herd"
    species = OSTERTAGIA
    distribution = OstertagiaRange
    series = HERD_SERIES
    starts_empty = True
    treatments: ClassVar[Mapping[str, Text]] = {"herd.doses": text("ostertagia.treatment.doses")}

    def simulator(self) -> Simulator:
        return herd_simulator(self.ostertagia, self.herd)

    def summaries(self, run: ModelRun) -> list[xr.DataArray]:
        """Return the maps of the worms, arrested larvae and egg counts on the issue date."""
        today = run.last_year.isel(time=-1, drop=True)
        return [
            replace(variable, name=f"{variable.name}_now", legend="amount").label(today[variable.name])
            for variable in self.series
        ]

    def treatment_warnings(self) -> list[Text]:
        return resistance_warnings(
            (one.drug, one.efficacy) for one in self.herd.doses if one.efficacy is not None
        )

    def planner(self) -> DewormingPlanner:
        return DewormingPlanner(self.ostertagia, self.herd)
