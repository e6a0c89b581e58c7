"""A third species, written as someone outside the packages would: flies that follow the day's warmth."""

from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from regionalsim.core.section import NonNegative, Section
from regionalsim.core.simulator import Simulator, state_dtype
from regionalsim.core.variables import Variable
from regionalsim.core.words import Catalogue
from regionalsim.models.base import Indicator, Model
from regionalsim.models.species import Advice, CensusDefinition, RiskTopic, Species, Territory

text = Catalogue(files(__name__))


class Flock(Section):
    flies_a_degree: NonNegative = 10


class FlyAdvice(Advice):
    def action(self, words, where):
        return words(text("advice", where=where))


ON_SHEEP = RiskTopic(
    "fly", text("title"), text("short_title"), FlyAdvice(), CensusDefinition("sheep", text("sheep"))
)
FLIES = Variable("flies", text("title"), text("unit"), group=text("title"))


def _run(batch, _constants):
    batch.out[0, batch.rows] = np.maximum(batch.tas[batch.rows], 0) * batch.site[batch.rows, :1]
    batch.end_states["alive"] = 1


def _no_calendar(days):
    return np.zeros((len(days), 0))


@dataclass(frozen=True)
class FlyModel(Model):
    flock: Flock

    name = "fly"
    species = Species(
        text("in_title"), Territory("wool", text("territory"), ("Buenos Aires",)), text("weakness"), "Made up"
    )
    topic = ON_SHEEP
    series = (FLIES,)
    by_cell = ("flock.flies_a_degree",)

    def simulator(self):
        site = {"flock.flies_a_degree": self.flock.flies_a_degree}
        return Simulator(_run, None, state_dtype(), ("flies",), _no_calendar, site, uses_rain=False)

    def indicator(self):
        return Indicator(ON_SHEEP, FLIES, (20, 50, 1000))
