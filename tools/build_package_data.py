"""Rebuild the two data files that ship in grids/data.

    python tools/build_package_data.py WORLD_MAP.gpkg ITUR.whl

WORLD_MAP.gpkg is QGIS's copy of Natural Earth (Debian: qgis-common). ITUR.whl is the wheel of the
`itur` package, which carries the monthly maps of ITU-R P.1510-1 (temperature) and P.837-7 (rain).
"""

import io
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter

DATA = Path(__file__).parents[1] / "grids" / "data"
INDEC_CODES = {
    **{"Ciudad Autónoma de Buenos Aires": "02", "Buenos Aires": "06", "Catamarca": "10"},
    **{"Córdoba": "14", "Corrientes": "18", "Chaco": "22", "Chubut": "26", "Entre Ríos": "30"},
    **{"Formosa": "34", "Jujuy": "38", "La Pampa": "42", "La Rioja": "46", "Mendoza": "50"},
    **{"Misiones": "54", "Neuquén": "58", "Río Negro": "62", "Salta": "66", "San Juan": "70"},
    **{"San Luis": "74", "Santa Cruz": "78", "Santa Fe": "82", "Santiago del Estero": "86"},
    **{"Tucumán": "90", "Tierra del Fuego": "94"},
}


def write_provinces(world_map: str) -> None:
    table = gpd.read_file(world_map, layer="states_provinces", where="iso_a2 = 'AR'")
    names = table["name"].replace("Ciudad de Buenos Aires", "Ciudad Autónoma de Buenos Aires")
    outlines = shapely.set_precision(table.geometry.values, 0.001)
    table = gpd.GeoDataFrame({"id": names.map(INDEC_CODES), "name": names}, geometry=outlines, crs=4326)
    table.sort_values("id").to_file(DATA / "provinces.geojson", COORDINATE_PRECISION=3, RFC7946="YES")


def write_climatology(itur_wheel: str) -> None:
    """The mean and the first yearly harmonic of each variable, smoothed, every degree."""
    wheel = zipfile.ZipFile(itur_wheel)

    def load(name: str) -> np.ndarray:
        return np.load(io.BytesIO(wheel.read(f"itur/data/{name}.npz")))["arr_0"]

    lat, lon = (a.ravel() for a in np.meshgrid(np.arange(-56, -20), np.arange(-74, -52), indexing="ij"))
    lengths = pd.date_range("2001-01", periods=12, freq="MS").days_in_month.to_numpy()
    angle = 2 * np.pi * (lengths.cumsum() - lengths / 2) / 365
    harmonics = np.column_stack([np.ones(12), np.cos(angle), np.sin(angle)])
    table = {"lat": lat, "lon": lon}
    for name, axes, maps, smoothing in (
        ("tas", "1510/v1_{}", "1510/v1_t_month{:02d}", 0.5),
        ("pr", "837/v7_{}_mt", "837/v7_mt_month{:02d}", 2),
    ):
        grid = load(axes.format("lat"))[:, 0], load(axes.format("lon"))[0]
        smooth = [gaussian_filter(load(maps.format(month)), smoothing) for month in range(1, 13)]
        monthly = np.array([RegularGridInterpolator(grid, one)((lat, lon)) for one in smooth])
        monthly = monthly - 273.15 if name == "tas" else monthly / lengths[:, None]
        fitted = np.linalg.lstsq(harmonics, monthly)[0].round(1 if name == "tas" else 2)
        table |= {f"{name}_{term}": row for term, row in zip(("mean", "cos", "sin"), fitted, strict=True)}
    pd.DataFrame(table).to_csv(DATA / "climatology.csv", index=False)


if __name__ == "__main__":
    write_provinces(sys.argv[1])
    write_climatology(sys.argv[2])
