"""NOAA's GFS forecast. Its URLs are templates, since version 17 will rename the files."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import pandas as pd

from grids.weather.providers.forecast import GribForecast, MessageRequest
from grids.weather.providers.http import BadReplyError

WINDOW_HOURS = 6
RECORDS = {
    "tasmin": "TMIN:2 m above ground:{}-{} hour min fcst",
    "tasmax": "TMAX:2 m above ground:{}-{} hour max fcst",
    "pr": "APCP:surface:{}-{} hour acc fcst",  # by its text: a running total is listed beside it
}


def _byte_ranges(records: list[str], index: bytes) -> list[tuple[int, int | None]]:
    """Return the (offset, length) of each record's message, from a step's index file.

    A message ends where the next starts. The last has no length, and ends with the file.
    """
    lines = [line.split(":") for line in index.decode().splitlines() if line.count(":") > 5]
    starts = {":".join(line[3:6]): int(line[1]) for line in lines}
    lengths = {a: b - a for a, b in pairwise(sorted({int(line[1]) for line in lines}))}
    if absent := [record for record in records if record not in starts]:
        raise BadReplyError(f"the index lacks {absent[0]}")
    return [(starts[record], lengths.get(starts[record])) for record in records]


class Gfs(GribForecast):
    """The provider of the GFS forecast, which is read in 6-hour windows."""

    name = "gfs"

    def messages(self, url: str, run: pd.Timestamp, day: int) -> Iterator[MessageRequest]:
        """Yield the messages of the extremes and the rain in each window of one day."""
        for start in range(24 * day, 24 * (day + 1), WINDOW_HOURS):
            hours = start, start + WINDOW_HOURS
            file = url.format(date=f"{run:%Y%m%d}", step=f"{hours[1]:03d}")
            records = [record.format(*hours) for record in RECORDS.values()]
            ranges = self.http.get(f"{file}.idx", partial(_byte_ranges, records))
            for variable, byte_range in zip(RECORDS, ranges, strict=True):
                yield MessageRequest(variable, file, byte_range, hours)
