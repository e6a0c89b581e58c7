"""Weather grids, regions and GIS files. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from grids.errors import InputError

if TYPE_CHECKING:
    from grids.gis.issue_reading import open_issue
    from grids.history.reading import open_history
    from grids.weather.opening import open_weather

__all__ = ["InputError", "open_history", "open_issue", "open_weather"]
_MODULES = {
    "open_issue": "grids.gis.issue_reading",
    "open_history": "grids.history.reading",
    "open_weather": "grids.weather.opening",
}


def __getattr__(name: str) -> Any:
    """Import a public reader on first use, because the readers take a second to load."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
