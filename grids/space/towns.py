"""Argentina's towns, to find one's way on a map."""

from functools import cache
from pathlib import Path

import pandas as pd


@cache
def towns() -> pd.DataFrame:
    """Return GeoNames' towns as `name`, `province`, `lat`, `lon`, `population` and `is_capital`.

    Capitals come first.
    """
    return pd.read_csv(Path(__file__).parents[1] / "data" / "towns.csv")
