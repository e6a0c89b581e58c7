"""Weather grids, regions and GIS files. The names in `__all__` are the public interface."""

from grids.errors import InputError
from grids.weather.opening import open_weather

__all__ = ["InputError", "open_weather"]
