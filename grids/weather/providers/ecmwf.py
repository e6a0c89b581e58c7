"""ECMWF's open IFS forecast."""

import json
from collections.abc import Iterator
from functools import partial

import pandas as pd

from grids.weather.providers.forecast import GribForecast, MessageRequest
from grids.weather.providers.http import BadReplyError

LAST_THREE_HOURLY_STEP = 144
# Newer GRIB tables name the extremes without their window, which is checked in the message.
OTHER_NAMES = {"mn2t3": "min_2t", "mn2t6": "min_2t", "mx2t3": "max_2t", "mx2t6": "max_2t"}


def _byte_ranges(parameters: list[str], index: bytes) -> list[tuple[int, int]]:
    """Return the (offset, length) of each parameter's message, from a step's index file."""
    try:
        entries = {entry["param"]: entry for entry in map(json.loads, index.splitlines())}
        wanted_entries = [
            entries.get(name) or entries.get(OTHER_NAMES.get(name)) or entries[name] for name in parameters
        ]
        return [(entry["_offset"], entry["_length"]) for entry in wanted_entries]
    except (KeyError, TypeError) as error:
        raise BadReplyError(f"the index lacks {error}") from error


class Ecmwf(GribForecast):
    """The provider of the IFS forecast, whose steps are 3-hourly to hour 144 and then 6-hourly."""

    name = "ifs"

    def messages(self, url: str, run: pd.Timestamp, day: int) -> Iterator[MessageRequest]:
        """Yield the messages of each step's extremes on one day, and of the total rain at its end."""
        end = 24 * (day + 1)
        hours = 3 if end <= LAST_THREE_HOURLY_STEP else 6
        # Never step 0, whose extremes are all zeros.
        for step in range(end - 24 + hours, end + 1, hours):
            stem = f"{url}/{run:%Y%m%d}/00z/ifs/0p25/oper/{run:%Y%m%d}000000-{step}h-oper-fc"
            wanted = {f"mn2t{hours}": ("tasmin", step - hours), f"mx2t{hours}": ("tasmax", step - hours)}
            wanted |= {"tp": ("pr", 0)} if step == end else {}
            ranges = self.http.get(f"{stem}.index", partial(_byte_ranges, list(wanted)))
            for (variable, start), byte_range in zip(wanted.values(), ranges, strict=True):
                yield MessageRequest(variable, f"{stem}.grib2", byte_range, (start, step))
