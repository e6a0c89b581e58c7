"""IMERG's 0.1° rain, from NASA POWER's bucket. Its days are UTC days, like those of POWER's other stores."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from grids.weather.providers.power import Power

# The Final run replaces the Late one after about 3.5 months.
REVISED_DAYS = 120
LONGEST_SEARCH = pd.Timedelta(days=366)


class Imerg(Power):
    """The provider of IMERG's daily rain within a box."""

    variables: ClassVar[Mapping[str, str]] = {"pr": "IMERG_PRECTOT"}
    least_covered = 0.99  # it covers the sea too, so a hole is a lost chunk

    @cached_property
    def _last_days(self) -> dict[str, pd.Timestamp]:
        """Return the temporal store's last day, found from one cell's values.

        The listing is not trusted, since it has been seen 44 days ahead of the values.

        The spatial store is never used: the revised days would be 120 maps of the globe.

        If that cell has no recent value, the listed day is returned after all.
        """
        listed_day, (_, data) = self._listed_last_days()["temporal"], self._open("temporal")
        days = data.indexes["time"].normalize()
        steps = np.flatnonzero((days > listed_day - LONGEST_SEARCH) & (days <= listed_day))
        _, read, window = self._map_reader(data, "pr")
        row, column = ((part.start + part.stop) // 2 for part in window)
        steps_with_values = steps[
            np.isfinite(read(steps, slice(row, row + 1), slice(column, column + 1)).ravel())
        ]
        return {"temporal": days[steps_with_values[-1]] if steps_with_values.size else listed_day}

    def _provisional_from(self, today: pd.Timestamp) -> pd.Timestamp:
        """Return the first day that may still be revised."""
        # It is counted from the store's end: while the store stands still, nothing in it is revised.
        return self.last_day() - pd.Timedelta(days=REVISED_DAYS)
