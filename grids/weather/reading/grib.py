"""GRIB 1 and 2, message by message."""

import datetime as dt
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.weather.reading.axes import WindowReader, geographic_reader
from grids.weather.reading.field import HOUR, Field, epoch_minutes
from grids.weather.reading.quantities import (
    MatchStrength,
    VariableMatch,
    VariableMetadata,
    VerticalLevel,
    classify_variable,
    name_with_objection,
)
from grids.weather.reading.stated import ReadOptions

MISSING = -9e30
METHODS = {"max": "maximum", "min": "minimum", "avg": "mean", "accum": "sum", "instant": "point"}
SPREADS = {"sd": "standard deviation", "rms": "root mean square", "cov": "covariance", "ratio": "ratio"}
# Keys that a message has only if it holds this statistic of an ensemble.
OF_AN_ENSEMBLE = {"probabilityType": "probability", "percentileValue": "percentile"}
ENSEMBLE_MEANS = ("", "0", "1", "6")  # in code table 4.7
# Total precipitation, which ecCodes names only for the centres that have it in their own tables.
TOTAL_RAIN = {"discipline": "0", "parameterCategory": "1", "parameterNumber": "8"}
_ONE_AT_A_TIME = threading.RLock()  # not every build of ecCodes is thread-safe


class GribMessage:
    """One open GRIB message, whose keys are read by name."""

    def __init__(self, codes: Any, handle: int) -> None:
        self._codes, self._handle = codes, handle

    def get(self, key: str, kind: type = str) -> Any:
        """Return a key's value as `kind`, or that type's empty value if the message lacks the key."""
        defined = self._codes.codes_is_defined(self._handle, key)
        return self._codes.codes_get(self._handle, key, kind) if defined else kind()

    def window(self) -> tuple[int, int]:
        """Return the start and end of the time covered, in minutes since 1970.

        They are equal for an instant.
        """
        stamp = f"{self.get('validityDate', int):08d}{self.get('validityTime', int):04d}"
        end = int(epoch_minutes(dt.datetime.strptime(stamp, "%Y%m%d%H%M")))
        self._codes.codes_set(self._handle, "stepUnits", 1)
        hours = self.get("endStep", float) - self.get("startStep", float)
        return end - round(hours * HOUR), end

    def axes(self, label: str) -> tuple[Array, Array]:
        """Return the latitudes and longitudes in stored order. Only regular grids are accepted."""
        if self.get("gridType") != "regular_ll" or self.get("jPointsAreConsecutive", int):
            raise InputError(
                f"{label}: the GRIB grid is '{self.get('gridType')}'; only regular "
                "latitude-longitude grids stored by rows are read."
            )
        first_lat, first_lon, last_lat, last_lon = (
            self.get(f"{axis}Of{end}GridPointInDegrees", float)
            for end in ("First", "Last")
            for axis in ("latitude", "longitude")
        )
        sign = -1 if self.get("iScansNegatively", int) else 1
        width = (sign * (last_lon - first_lon)) % 360 or 360
        lon = first_lon + sign * np.linspace(0, width, self.get("Ni", int))
        return np.linspace(first_lat, last_lat, self.get("Nj", int)), lon

    def values(self) -> Array:
        """Return the (row, column) values as float32, with NaN where they are missing."""
        self._codes.codes_set(self._handle, "missingValue", MISSING)
        values = self._codes.codes_get_values(self._handle).astype("f4")
        values[values == np.float32(MISSING)] = np.nan
        return values.reshape(self.get("Nj", int), self.get("Ni", int))


@contextmanager
def _open_next_message(source: Any) -> Iterator[GribMessage | None]:
    """Yield the message in some bytes or the next one in an open file, or None at the file's end."""
    import eccodes  # slow to load, and only GRIB needs it

    with _ONE_AT_A_TIME:
        handle = None
        try:
            from_bytes = isinstance(source, bytes)
            read = eccodes.codes_new_from_message if from_bytes else eccodes.codes_grib_new_from_file
            handle = read(source)
            yield GribMessage(eccodes, handle) if handle else None
        except eccodes.CodesInternalError as error:
            raise OSError(f"damaged GRIB message ({error})") from error
        finally:
            if handle:
                eccodes.codes_release(handle)


@contextmanager
def open_message(data: bytes) -> Iterator[GribMessage]:
    """Yield the message that these bytes hold, and release it afterwards."""
    with _open_next_message(data) as message:
        assert message is not None
        yield message


class _MessageEntry(NamedTuple):
    """A message's place in its file, in bytes, and the time that it covers, in minutes since 1970."""

    offset: int
    length: int
    start: int
    end: int
    provisional: bool


def _name_and_units(message: GribMessage) -> tuple[str, str]:
    """Return a message's short name and units, recognising total rain even where ecCodes does not."""
    name = message.get("shortName")
    if name == "unknown" and all(str(message.get(key, int)) == code for key, code in TOTAL_RAIN.items()):
        return "tp", "kg m-2"
    return name, message.get("units")


def _ensemble_statistic(message: GribMessage) -> str:
    """Return which statistic of an ensemble the message holds, or "" for a member or the mean."""
    # Such statistics go under the name of the weather that they describe.
    if message.get("marsType") == "es" or message.get("derivedForecast") not in ENSEMBLE_MEANS:
        return "spread or extreme"
    return next((statistic for key, statistic in OF_AN_ENSEMBLE.items() if message.get(key)), "")


def _classify_message(message: GribMessage, path: Path, options: ReadOptions) -> VariableMatch:
    """Return which weather variable a message holds, if any."""
    level = VerticalLevel(message.get("typeOfLevel"), message.get("level", int))
    name, units = _name_and_units(message)
    metadata = VariableMetadata(
        name=name,
        long_name=message.get("name"),
        method=(METHODS | SPREADS).get(message.get("stepType"), ""),
        level=level,
        units=units,
        # A name such as tmax.grib is not heeded, since every message says what it is.
        file=path if options.minimum_files or options.maximum_files else None,
    )
    match = classify_variable(metadata, options)
    near_ground = level.kind in ("surface", "sfc") or (level.kind == "heightAboveGround" and level.value <= 2)
    # Models write many kinds of rain and temperature, and ecCodes gives the wanted ones their usual names,
    # except in a screen at 1.5 m.
    in_a_screen = (
        name in ("t", "min_t", "max_t", "avg_t") and level.kind == "heightAboveGround" and level.value
    )
    if match.role and not (near_ground and (in_a_screen or match.strength >= MatchStrength.USUAL_NAME)):
        return VariableMatch(None)
    if match.role and (statistic := _ensemble_statistic(message)):
        return VariableMatch(None, objection=f"an ensemble's {statistic}")
    return match


def _messages_reader(
    path: Path, entries: list[_MessageEntry], axes: tuple[Array, Array]
) -> tuple[Grid, WindowReader]:
    """Return the grid of these messages, and a reader for which each message is one step."""

    def read(steps: Array, rows: slice, columns: slice) -> Array:
        """Return a window of the messages at these steps."""
        windows = []
        with path.open("rb") as file:
            for step in steps:
                file.seek(entries[step].offset)
                with open_message(file.read(entries[step].length)) as message:
                    windows.append(message.values()[rows, columns].copy())
        return np.array(windows)

    return geographic_reader(*axes, read, path.name)


def grib_fields(path: Path, options: ReadOptions) -> tuple[list[Field], list[str]]:
    """Return the weather fields of a GRIB file, and the names of all its variables.

    Extremes and totals at step 0 are skipped, and so are maps of extremes whose highest value is 0.
    """
    groups: dict[tuple[Any, ...], list[_MessageEntry]] = defaultdict(list)
    axes = {}
    names: dict[str, str] = {}
    with path.open("rb") as file:
        while True:
            with _open_next_message(file) as message:
                if message is None:
                    break
                (name, units), match = _name_and_units(message), _classify_message(message, path, options)
                names.setdefault(name, name_with_objection(name, match))
                role = match.role
                over_a_window = role == "pr" or (role != "tas" and name not in ("2t", "t"))
                # At step 0 extremes and totals are all zeros, under a later step's label.
                if role is None or (over_a_window and message.get("endStep", int) == 0):
                    continue
                layout = message.get("md5GridSection")
                if layout not in axes:
                    axes[layout] = message.axes(path.name)
                is_mean = message.get("stepType") == "avg"
                key = role, name, units, is_mean, message.get("number", int), layout
                offset_and_length = message.get("offset", int), message.get("totalLength", int)
                provisional = message.get("expver").lstrip("0") == "5"
                if role in ("tasmin", "tasmax") and message.get("maximum", float) == 0:
                    continue
                groups[key].append(_MessageEntry(*offset_and_length, *message.window(), provisional))
    fields = []
    for (role, name, units, is_mean, member, layout), entries in groups.items():
        grid, read = _messages_reader(path, entries, axes[layout])
        _, _, starts, ends, provisionals = np.array(entries).T
        fields.append(
            Field(
                role=role,
                label=f"{path.name}: '{name}'",
                variable=name,
                method="mean" if is_mean else "" if (starts < ends).any() else "point",
                exact_windows=True,
                grid=grid,
                stamps=ends,
                units=units,
                read=read,
                starts=starts if (starts < ends).any() else None,
                provisional=provisionals.astype(bool),
                member=member,
                raw_reanalysis=True,
                origin=path.name,
            )
        )
    return fields, sorted(names.values())
