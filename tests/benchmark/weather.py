"""python -m tests.benchmark.weather FOLDER YEARS: write synthetic 0.5° weather, a NetCDF file a year."""

import sys
from pathlib import Path

import pandas as pd

from grids.space.grid import ARGENTINA, Grid
from grids.weather.synthetic import synthetic_years

PACKING = {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -32767}

if __name__ == "__main__":
    folder, years = Path(sys.argv[1]), int(sys.argv[2])
    folder.mkdir(parents=True)
    for year in synthetic_years(
        Grid.with_step(0.5, ARGENTINA), pd.date_range(f"{2026 - years}-01-01", "2026-06-30")
    ):
        year.to_netcdf(folder / f"{year.indexes['time'][0].year}.nc", encoding=dict.fromkeys(year, PACKING))
