"""Which quantity a variable, band or column holds, from all that its file says of it."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

from grids.errors import InputError
from grids.names import normalize_name
from grids.weather.reading import vocabulary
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


class VerticalLevel(NamedTuple):
    """A vertical level, such as a height or a pressure."""

    kind: str  # a vertical coordinate's names, or GRIB's type of level
    value: float
    units: str = ""


@dataclass(frozen=True)
class VariableMetadata:
    """All that a file says about one variable, band or column, from which its quantity is inferred."""

    name: str  # a variable's or band's, or a column's title without its units
    standard_name: str = ""
    long_name: str = ""
    method: str = ""  # what was done over time, in CF's words: "mean", "maximum", "sum"...
    level: VerticalLevel | None = None
    units: str | None = None  # None where they were not looked for
    file: Path | None = None


class MatchStrength(IntEnum):
    """How strongly metadata points to a quantity. Of two candidates in a file, the stronger is taken."""

    PART_OF_THE_NAME = 0
    LONG_NAME = 1
    WHOLE_NAME = 2
    STANDARD_NAME = 3
    USUAL_NAME = 4
    STATED = 5


class VariableMatch(NamedTuple):
    """The weather variable that some metadata describes, if any, and how strong the match is."""

    role: Role | None
    strength: MatchStrength = MatchStrength.PART_OF_THE_NAME
    objection: str = ""  # why what looks like temperature or rain is not used


def _compact(name: object) -> str:
    return normalize_name(name).replace(" ", "")


def _heights(words: tuple[str, ...]) -> list[float]:
    """Return the heights that the words give, in metres."""
    found = re.findall(r"\b(\d+) (c?m)\b", " ".join(words))
    return [int(number) / (100 if unit == "cm" else 1) for number, unit in found]


def names_screen_height(name: str) -> bool:
    """Return whether a name says that the value is measured at screen height, 1 to 3 m above the ground."""
    words = words_of(name)
    return "tas" in words or any(LOWEST_SCREEN <= height <= HIGHEST_SCREEN for height in _heights(words))


def is_screen_level(level: VerticalLevel) -> bool:
    """Return whether a level may be screen height. A bare small number counts, since it says nothing."""
    if _OTHER_LEVELS.search(f"{level.kind} {level.units}".lower()):
        return False
    metres = level.value * {"cm": 0.01, "km": 1000}.get(level.units, 1)
    return 0 <= metres <= HIGHEST_SCREEN


def _extreme_in(words: tuple[str, ...]) -> Role | None:
    """Return "tasmin" or "tasmax" if the words name exactly one extreme, and otherwise None."""
    found: set[Role] = set()
    if vocabulary.LOWEST & {*words}:
        found.add("tasmin")
    if vocabulary.HIGHEST & {*words}:
        found.add("tasmax")
    return found.pop() if len(found) == 1 else None


def _role_in(words: tuple[str, ...]) -> Role | None:
    """Return the weather variable that the words suggest, or None."""
    word_set = set(words)
    if word_set & vocabulary.RAIN:
        return None if word_set & vocabulary.TEMPERATURE - {"t"} else "pr"
    without_daily = word_set - vocabulary.DAILY
    statistics = vocabulary.LOWEST | vocabulary.HIGHEST | vocabulary.MEAN | {"high", "low"}
    statistic_alone = len(without_daily) == 1 and without_daily <= statistics
    if not (word_set & vocabulary.TEMPERATURE or statistic_alone):
        return None
    if word_set & (vocabulary.LOWEST | vocabulary.HIGHEST):
        return _extreme_in(words)
    if word_set & vocabulary.MEAN:
        return "tas"
    return "tasmax" if word_set & {"high", "hi"} else "tasmin" if word_set & {"low", "lo"} else "tas"


def _objection_to_air_temperature(words: tuple[str, ...], role: Role) -> str:
    """Return what in the words rules out the air temperature at screen height, or "" if nothing does."""
    text = " ".join(words)
    if excluding_words := {*words} & (vocabulary.OTHER_TEMPERATURES | vocabulary.DERIVED):
        return f"'{min(excluding_words)}'"
    if surface := re.search(r"(sea|land|water) surface temp|(water|ground) temp|heat index", text):
        return f"'{surface[0]}'"
    heights = _heights(words)
    if _ALOFT.search(text) or (heights and not LOWEST_SCREEN <= heights[0] <= HIGHEST_SCREEN):
        return "not at screen level"
    in_the_air = heights or {*words} & {"air", "aire", "near", "tas"}
    if role == "tas" and {*words} & {"surface", "superficie", "ground"} and not in_the_air:
        return "at ground level"
    return ""


def _objection_from_name(metadata: VariableMetadata, role: Role) -> str:
    """Return why the variable's name rules out this role, or "" if it does not."""
    words = words_of(metadata.name)
    if role == "pr" and _NAMED_FOR_DAYS.search(normalize_name(metadata.name)):
        return NOT_DAILY
    excluding_words = vocabulary.DERIVED | vocabulary.ABOUT_A_VALUE
    if role == "pr":
        excluding_words |= vocabulary.NOT_ALL_RAIN | vocabulary.LOWEST | vocabulary.HIGHEST
        # A table's columns have no time axis by which to tell these from the day's own rain.
        if metadata.units is None and not {*words} & (vocabulary.DAILY | {"24"}):
            excluding_words |= vocabulary.RUNNING | {"rate"}
    else:
        excluding_words |= vocabulary.NOT_AIR - _HOURS_OF_THE_EXTREME.get(role, set())
        if role != "tas" or metadata.file:
            excluding_words -= {"obs"}
        if role == "tas" and metadata.units is None and _AT_AN_HOUR.search(" ".join(words)):
            return "at one hour"
    if present_words := excluding_words & {*words}:
        return f"'{min(present_words)}'"
    return "" if role == "pr" else _objection_to_air_temperature(words, role)


def _objection_from_attributes(metadata: VariableMetadata, role: Role) -> str:
    """Return why the long name, standard name, method or level rules out this role, or "" if none does."""
    long_name_words, standard_name = words_of(metadata.long_name), metadata.standard_name
    if derived := vocabulary.DERIVED & {*long_name_words, *words_of(standard_name)}:
        return f"'{min(derived)}'"
    if role == "pr":
        if re.search(r"snowfall|convective_|large_scale_|stratiform_|pressure", standard_name):
            return standard_name
        is_of_one_day = {"daily", "diaria", "forecast", "pronostico"} & {*long_name_words}
        if _DESCRIBED_FOR_DAYS.search(normalize_name(metadata.long_name)) and not is_of_one_day:
            return NOT_DAILY
        return "" if metadata.method in ("", "sum", "mean", "point") else f"a {metadata.method} over time"
    if metadata.method not in ("", "mean", "point", "mid_range", "median", *_EXTREMES):
        return f"a {metadata.method} over time"
    if (level := metadata.level) and not is_screen_level(level):
        return f"at level {level.value:g} {level.units or level.kind}"
    # Providers write "surface temperature" loosely, and ECMWF files its 2 m fields under "surface".
    is_at_screen = (
        names_screen_height(metadata.name) or names_screen_height(metadata.long_name) or role != "tas"
    )
    if level and level.kind == "surface" and not is_at_screen:
        return "at ground level"
    is_loosely_named = standard_name == "surface_temperature" and is_at_screen
    if (
        "_temperature" in standard_name
        and not standard_name.endswith("air_temperature")
        and not is_loosely_named
    ):
        return standard_name
    objection = _objection_to_air_temperature(long_name_words, role) or _objection_to_air_temperature(
        words_of(standard_name), role
    )
    in_the_air = is_at_screen or standard_name == "air_temperature" or "air" in words_of(metadata.name)
    return "" if objection == "at ground level" and in_the_air else objection


def _units_fit(units: str | None, role: Role, options: ReadOptions) -> bool:
    """Return whether the units suit the role. Absent units do, and so do any that the user overrides."""
    if not units or (options.rain_units if role == "pr" else options.temperature_units):
        return True
    try:
        (to_millimetres if role == "pr" else to_celsius)(units, "")
    except InputError:
        return False
    return True


def _best_match(metadata: VariableMetadata) -> VariableMatch:
    """Return the variable that the names suggest most strongly, before any objection is considered."""
    if usual_role := _USUAL.get(_compact(metadata.name)):
        return VariableMatch(usual_role, MatchStrength.USUAL_NAME)
    words, long_name_words = words_of(metadata.name), words_of(metadata.long_name)
    named_role = _role_in(words)
    if RAIN_STANDARD_NAMES.fullmatch(metadata.standard_name):
        return VariableMatch("pr", MatchStrength.STANDARD_NAME)
    if metadata.standard_name == "air_temperature":
        return VariableMatch(
            named_role if named_role in _EXTREMES.values() else "tas", MatchStrength.STANDARD_NAME
        )
    if named_role:
        return VariableMatch(
            named_role, MatchStrength.WHOLE_NAME if all_known(words) else MatchStrength.PART_OF_THE_NAME
        )
    role = _role_in(long_name_words) if all_known(long_name_words) else None
    if role and not _objection_from_name(VariableMetadata(metadata.long_name, units=""), role):
        return VariableMatch(role, MatchStrength.LONG_NAME)
    return VariableMatch(None)


def _file_matches(file: Path, pattern: str) -> bool:
    """Return whether a pattern matches the file's path, its name or the zip or gzip that it came from."""
    if "/" in pattern:
        return file.absolute().match(pattern)
    packed_in = (f"{file.parent.name}.{suffix}" for suffix in ("zip", "gz"))
    unpacked = pattern.endswith((".zip", ".gz"))
    return any(fnmatch(name, pattern) for name in (packed_in if unpacked else [file.name]))


def _stated_extreme(file: Path | None, options: ReadOptions) -> Role | None:
    """Return the extreme that `--minimum-files` or `--maximum-files` assigns to the file, or None."""
    if file is None:
        return None
    patterns: dict[Role, tuple[str, ...]] = {"tasmin": options.minimum_files, "tasmax": options.maximum_files}
    roles = [role for role, some in patterns.items() if any(_file_matches(file, one) for one in some)]
    if len(roles) > 1:
        raise InputError(f"{file.name} matches both --minimum-files and --maximum-files.")
    return roles[0] if roles else None


def _described_extreme(metadata: VariableMetadata) -> Role | None:
    """Return the extreme that the method, the long name or the file's or folder's name gives, or None."""
    if extreme := _EXTREMES.get(metadata.method):
        return extreme
    if vocabulary.MEAN & {*words_of(metadata.name)}:
        return None
    if extreme := _extreme_in(words_of(metadata.long_name)):
        return extreme
    if metadata.file is None or metadata.method == "mean":
        return None
    # The CDS's daily statistics and MSWX say it only in the name of the file or its folder.
    stem, folder = words_of(metadata.file.stem), words_of(metadata.file.parent.name)
    for words in (stem, folder if all_known(folder) else ()):
        if {*words} & (vocabulary.MEAN | vocabulary.RAIN):
            return None
        if {*words} & (vocabulary.TEMPERATURE | vocabulary.DAILY) and (extreme := _extreme_in(words)):
            return extreme
    return None


def classify_variable(metadata: VariableMetadata, options: ReadOptions) -> VariableMatch:
    """Return which weather variable the metadata describes, how strongly, or why it cannot be used.

    A name stated in the options is believed, and replaces the usual ones for that role.
    """
    name = _compact(metadata.name)
    stated_roles = [role for role in ROLES if name and _compact(getattr(options, role) or "") == name]
    if stated_roles:
        extreme = _stated_extreme(metadata.file, options) if stated_roles == ["tas"] else None
        if len(stated_roles) > 1:
            extreme = (
                _stated_extreme(metadata.file, options) or _described_extreme(metadata) or stated_roles[-1]
            )
        return VariableMatch(extreme or stated_roles[0], MatchStrength.STATED)
    role, strength, _ = _best_match(metadata)
    if role is None:
        return VariableMatch(None)
    objection = "" if strength == MatchStrength.USUAL_NAME else _objection_from_name(metadata, role)
    if objection := objection or _objection_from_attributes(metadata, role):
        return VariableMatch(None, objection=objection)
    if strength < MatchStrength.STANDARD_NAME and not _units_fit(metadata.units, role, options):
        return VariableMatch(None, objection=f"in {metadata.units}")
    if role == "tas":
        if extreme := _stated_extreme(metadata.file, options):
            return VariableMatch(extreme, strength)
        role = _described_extreme(metadata) or role
    return VariableMatch(None) if getattr(options, role) else VariableMatch(role, strength)


def identify_role(metadata: VariableMetadata, options: ReadOptions) -> Role | None:
    """Return the variable's role, or None for anything but rain and air temperature at screen height."""
    return classify_variable(metadata, options).role


def _stated_within(text: str, options: ReadOptions) -> str | None:
    """Return the longest variable name stated in the options that occurs in the text, or None."""
    words = normalize_name(text).split()
    runs = {"".join(words[start:stop]) for stop in range(len(words) + 1) for start in range(stop)}
    stated = [name for role in ROLES if (name := getattr(options, role)) and _compact(name) in runs]
    return max(stated, key=len, default=None)


def _names_a_quantity(text: str) -> bool:
    """Return whether the text names rain or a temperature."""
    words = {*words_of(text)}
    qualified = "t" in words and (
        words & (vocabulary.LOWEST | vocabulary.HIGHEST | vocabulary.MEAN) or _heights(words_of(text))
    )
    return bool(words & (vocabulary.RAIN | vocabulary.TEMPERATURE - {"t"}) or qualified)


def classify_band(metadata: VariableMetadata, surroundings: list[str], options: ReadOptions) -> VariableMatch:
    """Return which weather variable a GeoTIFF's band holds.

    If its description names no quantity, the `surroundings` are added in turn: its file's name, and then its
    folder's.
    """
    name = metadata.name
    for context in ("", *surroundings):
        name = f"{_ABOUT_A_FILE.sub(' ', context)} {name}".strip()
        match = classify_variable(replace(metadata, name=name), options)
        stated_name = _stated_within(context or name, options)
        if stated_name and match.strength < MatchStrength.STATED and not match.objection:
            as_stated = classify_variable(replace(metadata, name=stated_name), options)
            if identify_role(VariableMetadata(name), ReadOptions()) in (None, as_stated.role) or context:
                return as_stated
        if match.strength == MatchStrength.STATED or _names_a_quantity(name):
            return match
    return (
        match
        if match.strength in (MatchStrength.STANDARD_NAME, MatchStrength.LONG_NAME)
        else VariableMatch(None)
    )


def name_with_objection(name: str, match: VariableMatch) -> str:
    """Return the name, with the reason why it was not used if there is one, for an error message."""
    return f"{name} (not used: {match.objection})" if match.objection else name
