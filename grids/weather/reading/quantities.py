"""Which quantity a variable, band or column holds, from all that its file says of it."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

from grids.errors import InputError
from grids.names import plain
from grids.weather.reading import vocabulary as said
from grids.weather.reading.field import ROLES, Role
from grids.weather.reading.stated import ReadOptions
from grids.weather.reading.units import to_celsius, to_millimetres
from grids.weather.reading.vocabulary import all_known, words_of

_NAMES: dict[Role, str] = {
    "tasmin": "tasmin tmin tn tmmn t2mmin mn2t mn2t3 mn2t6 mn2t24 min2t temperature2mmin "
    "minimumtemperature2m minimum2mtemperature minimum2mairtemperature mintemp tempmin tminima",
    "tasmax": "tasmax tmax tx tmmx t2mmax mx2t mx2t3 mx2t6 mx2t24 max2t temperature2mmax "
    "maximumtemperature2m maximum2mtemperature maximum2mairtemperature maxtemp tempmax tmaxima",
    "tas": "tas t2m 2t t2 tmean tmed tavg tg temp temperature temperatura airtemperature "
    "temperature2m 2mtemperature mean2t avg2t",
    "pr": "pr tp precip precipitation prcp prec ppt pp rr rain rainfall apcp prectotcorr prectot "
    "totalprecipitation precipitationsum precipitacion lluvia chirps",
}
_USUAL = {name: role for role, names in _NAMES.items() for name in names.split()}
RAIN_STANDARD_NAMES = re.compile(r"(lwe_)?(thickness_of_)?(precipitation|rainfall)_(amount|flux|rate)")
LOWEST_SCREEN, HIGHEST_SCREEN = 1, 3  # m
_ALOFT = re.compile(r"\d (hpa|h pa|mb|mbar|pa)\b|\b(t|temp\w*) (1000|9[2579][05]|850|[235-8]00|250)$")
_AT_AN_HOUR = re.compile(r"\b(?!24)\d\d?( 00)? (am|pm|h|hs|hr|hrs|horas|utc|z)\b|\b[012]?\d [03]0$| 0[3-9]$")
_SEVERAL_DAYS = r"\b(([2-9]|[1-9]\d) ?(d|days?|dias?)|(48|72|96|120|168|240) ?(h|hs|hrs?|hours?|horas))\b"
_NAMED_FOR_DAYS = re.compile(rf"{_SEVERAL_DAYS}|\b(pentad|dekad|decadi)")
_DESCRIBED_FOR_DAYS = re.compile(
    rf"{_SEVERAL_DAYS} (total|sum|accum|running|precip|rain)|\b(en|de) {_SEVERAL_DAYS}"
)
NOT_DAILY = "of several days, not daily"
_OTHER_LEVELS = re.compile(r"isobar|pres|plev|hybrid|sigma|model|depth|below|soil|theta|tropo|\b(h?pa|mb)\b")
# In a file's name these tell of its cells, its place, a forecast's length or its making.
_ABOUT_A_FILE = re.compile(
    r"(?i)(?<![a-z0-9])(\d+[-_ ]?(d|days?|dias?|h|hs|hrs?)|\d{3,}m|30m|90m|"
    r"date|fecha|time|year|month|source|mask|clim|earth|lake|scale)(?![a-z])"
)
_HOURS_OF_THE_EXTREME = {"tasmin": {"night", "noche", "morning"}, "tasmax": {"afternoon"}}
_EXTREMES: dict[str, Role] = {"minimum": "tasmin", "maximum": "tasmax"}


class Level(NamedTuple):
    kind: str  # a vertical coordinate's names, or GRIB's type of level
    value: float
    units: str = ""


@dataclass(frozen=True)
class Evidence:
    name: str  # a variable's or band's, or a column's title without its units
    standard_name: str = ""
    long_name: str = ""
    method: str = ""  # what was done over time, in CF's words: "mean", "maximum", "sum"...
    level: Level | None = None
    units: str | None = None  # None where they were not looked for
    file: Path | None = None


class Sureness(IntEnum):
    """Of two variables in a file that could be one quantity, the surer is taken."""

    PART_OF_THE_NAME = 0
    LONG_NAME = 1
    WHOLE_NAME = 2
    STANDARD_NAME = 3
    USUAL_NAME = 4
    STATED = 5


class Verdict(NamedTuple):
    role: Role | None
    sureness: Sureness = Sureness.PART_OF_THE_NAME
    objection: str = ""  # why what looks like temperature or rain is not used


def _compact(name: object) -> str:
    return plain(name).replace(" ", "")


def _heights(words: tuple[str, ...]) -> list[float]:
    found = re.findall(r"\b(\d+) (c?m)\b", " ".join(words))
    return [int(number) / (100 if unit == "cm" else 1) for number, unit in found]


def names_the_screen(name: str) -> bool:
    words = words_of(name)
    return "tas" in words or any(LOWEST_SCREEN <= height <= HIGHEST_SCREEN for height in _heights(words))


def is_screen_level(level: Level) -> bool:
    """True too of a bare small number, which says nothing."""
    if _OTHER_LEVELS.search(f"{level.kind} {level.units}".lower()):
        return False
    metres = level.value * {"cm": 0.01, "km": 1000}.get(level.units, 1)
    return 0 <= metres <= HIGHEST_SCREEN


def _extreme_in(words: tuple[str, ...]) -> Role | None:
    found: set[Role] = set()
    if said.LOWEST & {*words}:
        found.add("tasmin")
    if said.HIGHEST & {*words}:
        found.add("tasmax")
    return found.pop() if len(found) == 1 else None


def _role_in(words: tuple[str, ...]) -> Role | None:
    held = set(words)
    if held & said.RAIN:
        return None if held & said.TEMPERATURE - {"t"} else "pr"
    bare = held - said.DAILY
    statistic_alone = len(bare) == 1 and bare <= said.LOWEST | said.HIGHEST | said.MEAN | {"high", "low"}
    if not (held & said.TEMPERATURE or statistic_alone):
        return None
    if held & (said.LOWEST | said.HIGHEST):
        return _extreme_in(words)
    if held & said.MEAN:
        return "tas"
    return "tasmax" if held & {"high", "hi"} else "tasmin" if held & {"low", "lo"} else "tas"


def _other_temperature(words: tuple[str, ...], role: Role) -> str:
    """What a name or a description says that rules out the air in the screen."""
    text = " ".join(words)
    if other := {*words} & (said.OTHER_TEMPERATURES | said.DERIVED):
        return f"'{min(other)}'"
    if surface := re.search(r"(sea|land|water) surface temp|(water|ground) temp|heat index", text):
        return f"'{surface[0]}'"
    heights = _heights(words)
    if _ALOFT.search(text) or (heights and not LOWEST_SCREEN <= heights[0] <= HIGHEST_SCREEN):
        return "not at screen level"
    in_the_air = heights or {*words} & {"air", "aire", "near", "tas"}
    if role == "tas" and {*words} & {"surface", "superficie", "ground"} and not in_the_air:
        return "at ground level"
    return ""


def _against_name(evidence: Evidence, role: Role) -> str:
    words = words_of(evidence.name)
    if role == "pr" and _NAMED_FOR_DAYS.search(plain(evidence.name)):
        return NOT_DAILY
    against = said.DERIVED | said.ABOUT_A_VALUE
    if role == "pr":
        against |= said.NOT_ALL_RAIN | said.LOWEST | said.HIGHEST
        # A table's columns have no time axis by which to tell these from the day's own rain.
        if evidence.units is None and not {*words} & (said.DAILY | {"24"}):
            against |= said.RUNNING | {"rate"}
    else:
        against |= said.NOT_AIR - _HOURS_OF_THE_EXTREME.get(role, set())
        if role != "tas" or evidence.file:
            against -= {"obs"}
        if role == "tas" and evidence.units is None and _AT_AN_HOUR.search(" ".join(words)):
            return "at one hour"
    if found := against & {*words}:
        return f"'{min(found)}'"
    return "" if role == "pr" else _other_temperature(words, role)


def _against_metadata(evidence: Evidence, role: Role) -> str:
    described, standard = words_of(evidence.long_name), evidence.standard_name
    if derived := said.DERIVED & {*described, *words_of(standard)}:
        return f"'{min(derived)}'"
    if role == "pr":
        if re.search(r"snowfall|convective_|large_scale_|stratiform_|pressure", standard):
            return standard
        is_of_one_day = {"daily", "diaria", "forecast", "pronostico"} & {*described}
        if _DESCRIBED_FOR_DAYS.search(plain(evidence.long_name)) and not is_of_one_day:
            return NOT_DAILY
        return "" if evidence.method in ("", "sum", "mean", "point") else f"a {evidence.method} over time"
    if evidence.method not in ("", "mean", "point", "mid_range", "median", *_EXTREMES):
        return f"a {evidence.method} over time"
    if (level := evidence.level) and not is_screen_level(level):
        return f"at level {level.value:g} {level.units or level.kind}"
    # Providers write "surface temperature" loosely, and ECMWF files its 2 m fields under "surface".
    screen = names_the_screen(evidence.name) or names_the_screen(evidence.long_name) or role != "tas"
    if level and level.kind == "surface" and not screen:
        return "at ground level"
    loosely = standard == "surface_temperature" and screen
    if "_temperature" in standard and not standard.endswith("air_temperature") and not loosely:
        return standard
    objection = _other_temperature(described, role) or _other_temperature(words_of(standard), role)
    in_the_air = screen or standard == "air_temperature" or "air" in words_of(evidence.name)
    return "" if objection == "at ground level" and in_the_air else objection


def _units_fit(units: str | None, role: Role, options: ReadOptions) -> bool:
    if not units or (options.rain_units if role == "pr" else options.temperature_units):
        return True
    try:
        (to_millimetres if role == "pr" else to_celsius)(units, "")
    except InputError:
        return False
    return True


def _candidate(evidence: Evidence) -> Verdict:
    if usual := _USUAL.get(_compact(evidence.name)):
        return Verdict(usual, Sureness.USUAL_NAME)
    words, described = words_of(evidence.name), words_of(evidence.long_name)
    named = _role_in(words)
    if RAIN_STANDARD_NAMES.fullmatch(evidence.standard_name):
        return Verdict("pr", Sureness.STANDARD_NAME)
    if evidence.standard_name == "air_temperature":
        return Verdict(named if named in _EXTREMES.values() else "tas", Sureness.STANDARD_NAME)
    if named:
        return Verdict(named, Sureness.WHOLE_NAME if all_known(words) else Sureness.PART_OF_THE_NAME)
    role = _role_in(described) if all_known(described) else None
    if role and not _against_name(Evidence(evidence.long_name, units=""), role):
        return Verdict(role, Sureness.LONG_NAME)
    return Verdict(None)


def _matches(file: Path, pattern: str) -> bool:
    if "/" in pattern:
        return file.absolute().match(pattern)
    packed_in = (f"{file.parent.name}.{suffix}" for suffix in ("zip", "gz"))
    unpacked = pattern.endswith((".zip", ".gz"))
    return any(fnmatch(name, pattern) for name in (packed_in if unpacked else [file.name]))


def _stated_extreme(file: Path | None, options: ReadOptions) -> Role | None:
    if file is None:
        return None
    patterns: dict[Role, tuple[str, ...]] = {"tasmin": options.minimum_files, "tasmax": options.maximum_files}
    roles = [role for role, some in patterns.items() if any(_matches(file, one) for one in some)]
    if len(roles) > 1:
        raise InputError(f"{file.name} matches both --minimum-files and --maximum-files.")
    return roles[0] if roles else None


def _described_extreme(evidence: Evidence) -> Role | None:
    if extreme := _EXTREMES.get(evidence.method):
        return extreme
    if said.MEAN & {*words_of(evidence.name)}:
        return None
    if extreme := _extreme_in(words_of(evidence.long_name)):
        return extreme
    if evidence.file is None or evidence.method == "mean":
        return None
    # The CDS's daily statistics and MSWX say it only in the name of the file or its folder.
    stem, folder = words_of(evidence.file.stem), words_of(evidence.file.parent.name)
    for words in (stem, folder if all_known(folder) else ()):
        if {*words} & (said.MEAN | said.RAIN):
            return None
        if {*words} & (said.TEMPERATURE | said.DAILY) and (extreme := _extreme_in(words)):
            return extreme
    return None


def judge(evidence: Evidence, options: ReadOptions) -> Verdict:
    """A name stated in the options is believed, and replaces the usual ones for that role."""
    name = _compact(evidence.name)
    stated = [role for role in ROLES if name and _compact(getattr(options, role) or "") == name]
    if stated:
        extreme = _stated_extreme(evidence.file, options) if stated == ["tas"] else None
        if len(stated) > 1:
            extreme = _stated_extreme(evidence.file, options) or _described_extreme(evidence) or stated[-1]
        return Verdict(extreme or stated[0], Sureness.STATED)
    role, sureness, _ = _candidate(evidence)
    if role is None:
        return Verdict(None)
    objection = "" if sureness == Sureness.USUAL_NAME else _against_name(evidence, role)
    if objection := objection or _against_metadata(evidence, role):
        return Verdict(None, objection=objection)
    if sureness < Sureness.STANDARD_NAME and not _units_fit(evidence.units, role, options):
        return Verdict(None, objection=f"in {evidence.units}")
    if role == "tas":
        if extreme := _stated_extreme(evidence.file, options):
            return Verdict(extreme, sureness)
        role = _described_extreme(evidence) or role
    return Verdict(None) if getattr(options, role) else Verdict(role, sureness)


def identify(evidence: Evidence, options: ReadOptions) -> Role | None:
    """None for anything but air temperature at screen height and rain."""
    return judge(evidence, options).role


def _stated_within(text: str, options: ReadOptions) -> str | None:
    words = plain(text).split()
    runs = {"".join(words[start:stop]) for stop in range(len(words) + 1) for start in range(stop)}
    stated = [name for role in ROLES if (name := getattr(options, role)) and _compact(name) in runs]
    return max(stated, key=len, default=None)


def _names_a_quantity(text: str) -> bool:
    words = {*words_of(text)}
    qualified = "t" in words and (
        words & (said.LOWEST | said.HIGHEST | said.MEAN) or _heights(words_of(text))
    )
    return bool(words & (said.RAIN | said.TEMPERATURE - {"t"}) or qualified)


def judge_band(evidence: Evidence, surroundings: list[str], options: ReadOptions) -> Verdict:
    """A band whose description names no quantity takes in its file's name, and then its folder's."""
    name = evidence.name
    for wider in ("", *surroundings):
        name = f"{_ABOUT_A_FILE.sub(' ', wider)} {name}".strip()
        verdict = judge(replace(evidence, name=name), options)
        stated = _stated_within(wider or name, options)
        if stated and verdict.sureness < Sureness.STATED and not verdict.objection:
            as_stated = judge(replace(evidence, name=stated), options)
            if identify(Evidence(name), ReadOptions()) in (None, as_stated.role) or wider:
                return as_stated
        if verdict.sureness == Sureness.STATED or _names_a_quantity(name):
            return verdict
    return verdict if verdict.sureness in (Sureness.STANDARD_NAME, Sureness.LONG_NAME) else Verdict(None)


def seen_as(name: str, verdict: Verdict) -> str:
    """For the list of what a file holds, in a refusal."""
    return f"{name} (not used: {verdict.objection})" if verdict.objection else name
