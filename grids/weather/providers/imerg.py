"""IMERG's 0.1° rain, from NASA POWER's bucket. Its days are UTC days, like those of POWER's other stores."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from grids.weather.providers.power import Power

# The Final run replaces the Late one after about 3.5 months, while there is a Final run.
REVISED_DAYS = 120
FINAL_RUN_END = pd.Timestamp("2025-09-30")  # of version 7
LONGEST_SEARCH = pd.Timedelta(days=366)


@dataclass(frozen=True)
class Imerg(Power):
    """The provider of IMERG's daily rain within a box."""

    final_until: pd.Timestamp = FINAL_RUN_END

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

    def version(self) -> str:
        """Return the store's version, or "" if it states none."""
        with self._as_service_error():
            return str(self._open("temporal")[1].attrs.get("version", ""))

    def _provisional_from(self, today: pd.Timestamp) -> pd.Timestamp:
        """Return the first day that may still be revised."""
        # It is counted from the store's end: while the store stands still, nothing in it is revised.
        return min(self.last_day() - pd.Timedelta(days=REVISED_DAYS), self.final_until + pd.Timedelta(days=1))
