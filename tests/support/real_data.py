"""Real weather, boundaries and field records, which may not be redistributed with the project."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[2]
REAL_DATA = Path(os.environ.get("REGIONALSIM_TEST_DATA", ROOT.parent / "shared" / "data"))
GRID_FILE = "argentina_daily_2015_2026.nc"
