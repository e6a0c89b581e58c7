"""The elevation grid that ships with the package. grids/data/README.md says where it comes from."""

from pathlib import Path

NAME = "builtin"
FILE = Path(__file__).parents[1] / "data" / "elevation.tif"
CREDIT = "Mapzen Terrain Tiles (USGS SRTM, USGS GMTED2010, NOAA ETOPO1) via pvlib"


def elevation_file(name_or_file: str) -> str:
    """Return the path of the package's grid for the name `builtin`, and any other path unchanged.

    Only the bare name counts, so `./builtin` is a user's file.
    """
    return str(FILE) if name_or_file == NAME else name_or_file


def elevation_credits(file: str | None) -> list[str]:
    """Return the credits that this elevation file needs: none, unless it is the package's own."""
    return [CREDIT] if file == str(FILE) else []
