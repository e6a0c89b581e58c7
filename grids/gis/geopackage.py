"""GeoPackages that are the same, byte for byte, each time they are written."""

from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio


def _styles_table(styles: Mapping[str, bytes]) -> pd.DataFrame:
    """Return the table from which QGIS takes each layer's default style."""
    blank = dict.fromkeys(("f_table_catalog", "f_table_schema", "styleSLD", "description", "owner"), "")
    usual = blank | {"f_geometry_column": "geom", "useAsDefault": True}
    return pd.DataFrame(
        usual | {"f_table_name": name, "styleName": name, "styleQML": style.decode()}
        for name, style in styles.items()
    )


def write_geopackage(
    layers: Mapping[str, gpd.GeoDataFrame],
    date: str,
    description: str,
    path: Path,
    styles: Mapping[str, bytes] | None = None,
) -> None:
    """Write the tables as the layers of one GeoPackage, with `date` (YYYY-MM-DD) as its timestamp.

    `styles` has the contents of a .qml file for any of the layers.
    """
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": f"{date}T00:00:00.000Z"})
    try:
        for name, table in layers.items():
            # Version 1.2, or QGIS 3.22 warns on opening it.
            is_polygons = not (table.geom_type == "Point").any()
            table.to_file(
                path,
                layer=name,
                driver="GPKG",
                VERSION="1.2",
                DESCRIPTION=description,
                promote_to_multi=is_polygons,
            )
        if styles:
            pyogrio.write_dataframe(_styles_table(styles), path, layer="layer_styles", driver="GPKG")
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(f"cannot write {path}: {error}") from error
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
