"""Vector-borne transmission, after Basáñez and Rodríguez (2004)."""

from regionalsim.transmission.onchocerciasis import Onchocerciasis
from regionalsim.transmission.patches import Patches
from regionalsim.transmission.ross_macdonald import RossMacdonald

__all__ = ["Onchocerciasis", "Patches", "RossMacdonald"]
