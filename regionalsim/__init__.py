"""Population models of *Ostertagia* and vinchucas on gridded weather.

The names in `__all__`, here and in `regionalsim.transmission`, are the public interface.
"""

from regionalsim.api import (
    chagas_infection,
    chagas_potential,
    herd_burden,
    pasture_infectivity,
    vinchuca_abundance,
    vinchuca_growth,
    vinchuca_presence,
)
from regionalsim.core.errors import ModelInputError
from regionalsim.models.registry import Parameters

__all__ = [
    "ModelInputError",
    "Parameters",
    "chagas_infection",
    "chagas_potential",
    "herd_burden",
    "pasture_infectivity",
    "vinchuca_abundance",
    "vinchuca_growth",
    "vinchuca_presence",
]
