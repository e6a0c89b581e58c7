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
from grids.weather.reading.axes import Reader, geographic
from grids.weather.reading.field import HOUR, Field, minutes
from grids.weather.reading.quantities import Evidence, Level, Sureness, Verdict, judge, seen_as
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


class Message:
    """One message, whose keys are read by name."""

    def __init__(self, codes: Any, handle: int) -> None:
        self._codes, self._handle = codes, handle

    def get(self, key: str, kind: type = str) -> Any:
        defined = self._codes.codes_is_defined(self._handle, key)
        return self._codes.codes_get(self._handle, key, kind) if defined else kind()

    def window(self) -> tuple[int, int]:
        """The start and end of the time that it covers; equal for an instant."""
        stamp = f"{self.get('validityDate', int):08d}{self.get('validityTime', int):04d}"
        end = int(minutes(dt.datetime.strptime(stamp, "%Y%m%d%H%M")))
        self._codes.codes_set(self._handle, "stepUnits", 1)
        hours = self.get("endStep", float) - self.get("startStep", float)
        return end - round(hours * HOUR), end

    def axes(self, label: str) -> tuple[Array, Array]:
        if self.get("gridType") != "regular_ll" or self.get("jPointsAreConsecutive", int):
            raise InputError(
                f"{label}: the GRIB grid is '{self.get('gridType')}'; only regular "
                "latitude-longitude grids stored by rows are read."
            )
        south_or_north, first_lon, last_lat, last_lon = (
            self.get(f"{axis}Of{end}GridPointInDegrees", float)
            for end in ("First", "Last")
            for axis in ("latitude", "longitude")
        )
        sign = -1 if self.get("iScansNegatively", int) else 1
        width = (sign * (last_lon - first_lon)) % 360 or 360
        lon = first_lon + sign * np.linspace(0, width, self.get("Ni", int))
        return np.linspace(south_or_north, last_lat, self.get("Nj", int)), lon

    def values(self) -> Array:
        self._codes.codes_set(self._handle, "missingValue", MISSING)
        values = self._codes.codes_get_values(self._handle).astype("f4")
        values[values == np.float32(MISSING)] = np.nan
        return values.reshape(self.get("Nj", int), self.get("Ni", int))


@contextmanager
def _opened(source: Any) -> Iterator[Message | None]:
    import eccodes  # slow to load, and only GRIB needs it

    with _ONE_AT_A_TIME:
        handle = None
        try:
            from_bytes = isinstance(source, bytes)
            read = eccodes.codes_new_from_message if from_bytes else eccodes.codes_grib_new_from_file
            handle = read(source)
            yield Message(eccodes, handle) if handle else None
        except eccodes.CodesInternalError as error:
            raise OSError(f"damaged GRIB message ({error})") from error
        finally:
            if handle:
                eccodes.codes_release(handle)


@contextmanager
def decoded(data: bytes) -> Iterator[Message]:
    with _opened(data) as message:
        assert message is not None
        yield message


class _Entry(NamedTuple):
    offset: int
    length: int
    start: int
    end: int
    provisional: bool


def _name_and_units(message: Message) -> tuple[str, str]:
    name = message.get("shortName")
    if name == "unknown" and all(str(message.get(key, int)) == code for key, code in TOTAL_RAIN.items()):
        return "tp", "kg m-2"
    return name, message.get("units")


def _ensemble_statistic(message: Message) -> str:
    """These go under the name of the weather that they describe."""
    if message.get("marsType") == "es" or message.get("derivedForecast") not in ENSEMBLE_MEANS:
        return "spread or extreme"
    return next((statistic for key, statistic in OF_AN_ENSEMBLE.items() if message.get(key)), "")


def _verdict(message: Message, path: Path, options: ReadOptions) -> Verdict:
    level = Level(message.get("typeOfLevel"), message.get("level", int))
    name, units = _name_and_units(message)
    evidence = Evidence(
        name=name,
        long_name=message.get("name"),
        method=(METHODS | SPREADS).get(message.get("stepType"), ""),
        level=level,
        units=units,
        # A name such as tmax.grib is not heeded, since every message says what it is.
        file=path if options.minimum_files or options.maximum_files else None,
    )
    verdict = judge(evidence, options)
    near_ground = level.kind in ("surface", "sfc") or (level.kind == "heightAboveGround" and level.value <= 2)
    # Models write many kinds of rain and temperature, and ecCodes gives the wanted ones their usual names,
    # except in a screen at 1.5 m.
    in_a_screen = (
        name in ("t", "min_t", "max_t", "avg_t") and level.kind == "heightAboveGround" and level.value
    )
    if verdict.role and not (near_ground and (in_a_screen or verdict.sureness >= Sureness.USUAL_NAME)):
        return Verdict(None)
    if verdict.role and (statistic := _ensemble_statistic(message)):
        return Verdict(None, objection=f"an ensemble's {statistic}")
    return verdict


def _reader(path: Path, entries: list[_Entry], axes: tuple[Array, Array]) -> tuple[Grid, Reader]:
    def read(steps: Array, rows: slice, columns: slice) -> Array:
        windows = []
        with path.open("rb") as file:
            for step in steps:
                file.seek(entries[step].offset)
                with decoded(file.read(entries[step].length)) as message:
                    windows.append(message.values()[rows, columns].copy())
        return np.array(windows)

    return geographic(*axes, read, path.name)


def grib_fields(path: Path, options: ReadOptions) -> tuple[list[Field], list[str]]:
    groups: dict[tuple[Any, ...], list[_Entry]] = defaultdict(list)
    axes = {}
    names: dict[str, str] = {}
    with path.open("rb") as file:
        while True:
            with _opened(file) as message:
                if message is None:
                    break
                (name, units), verdict = _name_and_units(message), _verdict(message, path, options)
                names.setdefault(name, seen_as(name, verdict))
                role = verdict.role
                over_a_window = role == "pr" or (role != "tas" and name not in ("2t", "t"))
                # At step 0 extremes and totals are all zeros, under a later step's label.
                if role is None or (over_a_window and message.get("endStep", int) == 0):
                    continue
                layout = message.get("md5GridSection")
                if layout not in axes:
                    axes[layout] = message.axes(path.name)
                is_mean = message.get("stepType") == "avg"
                key = role, name, units, is_mean, message.get("number", int), layout
                place = message.get("offset", int), message.get("totalLength", int)
                provisional = message.get("expver").lstrip("0") == "5"
                if role in ("tasmin", "tasmax") and message.get("maximum", float) == 0:
                    continue
                groups[key].append(_Entry(*place, *message.window(), provisional))
    fields = []
    for (role, name, units, is_mean, member, layout), entries in groups.items():
        grid, read = _reader(path, entries, axes[layout])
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
