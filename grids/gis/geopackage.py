"""GeoPackages that are the same, byte for byte, each time they are written."""

from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import pyogrio


def write_geopackage(layers: Mapping[str, gpd.GeoDataFrame], date: str, description: str, path: Path) -> None:
    """Write the tables as the layers of one GeoPackage, with `date` (YYYY-MM-DD) as its timestamp."""
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": f"{date}T00:00:00.000Z"})
    try:
        for name, table in layers.items():
            # Version 1.2, or QGIS 3.22 warns on opening it.
            table.to_file(
                path, layer=name, driver="GPKG", VERSION="1.2", DESCRIPTION=description, promote_to_multi=True
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(f"cannot write {path}: {error}") from error
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
