"""Weather grids, regions and GIS files. The names in `__all__` are the public interface."""

from typing import TYPE_CHECKING, Any

from grids.errors import InputError

if TYPE_CHECKING:
    from grids.weather.opening import open_weather

__all__ = ["InputError", "open_weather"]


def __getattr__(name: str) -> Any:
    """The readers take a second to load, which other users of this package are spared."""
    if name != "open_weather":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from grids.weather.opening import open_weather

    return open_weather


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
