"""NOAA's GFS forecast. Its URLs are templates, since version 17 will rename the files."""

from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from grids.errors import ServiceError
from grids.providers.forecast import GribForecast, Wanted
from grids.providers.http import BadReplyError

WINDOW_HOURS = 6
RECORDS = {
    "tasmin": "TMIN:2 m above ground:{}-{} hour min fcst",
    "tasmax": "TMAX:2 m above ground:{}-{} hour max fcst",
    "pr": "APCP:surface:{}-{} hour acc fcst",  # by its text: a running total is listed beside it
}


def _index(body: bytes) -> dict[str, tuple[int, int | None]]:
    lines = [line.split(":") for line in body.decode().splitlines() if line]
    if not lines or any(len(line) < 6 for line in lines):
        raise BadReplyError("the index is not as expected")
    starts = sorted({int(line[1]) for line in lines})
    lengths = {start: following - start for start, following in pairwise(starts)}
    return {":".join(line[3:6]): (int(line[1]), lengths.get(int(line[1]))) for line in lines}


class Gfs(GribForecast):
    name = "gfs"

    def messages(self, url: str, run: pd.Timestamp, day: int) -> Iterator[Wanted]:
        for start in range(24 * day, 24 * (day + 1), WINDOW_HOURS):
            hours = start, start + WINDOW_HOURS
            file = url.format(date=f"{run:%Y%m%d}", step=f"{hours[1]:03d}")
            index = self.http.get(f"{file}.idx", _index)
            for variable, record in RECORDS.items():
                if record.format(*hours) not in index:
                    raise ServiceError(f"{file}.idx does not list {record.format(*hours)}.")
                yield Wanted(variable, file, index[record.format(*hours)], hours)
