"""ECMWF's open IFS forecast."""

import json
from collections.abc import Iterator

import pandas as pd

from grids.errors import ServiceError
from grids.providers.forecast import GribForecast, Wanted
from grids.providers.http import BadReplyError

LAST_THREE_HOURLY_STEP = 144


def _index(body: bytes) -> dict[str, tuple[int, int]]:
    try:
        entries = [json.loads(line) for line in body.splitlines() if line.strip()]
        return {entry["param"]: (entry["_offset"], entry["_length"]) for entry in entries}
    except (KeyError, TypeError) as error:
        raise BadReplyError(f"the index is not as expected ({error})") from error


class Ecmwf(GribForecast):
    name = "ifs"

    def messages(self, url: str, run: pd.Timestamp, day: int) -> Iterator[Wanted]:
        end = 24 * (day + 1)
        hours = 3 if end <= LAST_THREE_HOURLY_STEP else 6
        # Never step 0, whose extremes are all zeros.
        for step in range(end - 24 + hours, end + 1, hours):
            stem = f"{url}/{run:%Y%m%d}/00z/ifs/0p25/oper/{run:%Y%m%d}000000-{step}h-oper-fc"
            index = self.http.get(f"{stem}.index", _index)
            wanted = [
                ("tasmin", f"mn2t{hours}", step - hours),
                ("tasmax", f"mx2t{hours}", step - hours),
            ]
            for variable, parameter, start in wanted + [("pr", "tp", 0)] * (step == end):
                if parameter not in index:
                    raise ServiceError(f"{stem}.index does not list {parameter}.")
                yield Wanted(variable, f"{stem}.grib2", index[parameter], (start, step))
