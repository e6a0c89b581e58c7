"""Define the options that several commands share, and turn options into configuration."""

import datetime as dt
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option


class LanguageChoice(StrEnum):
    """The values of `--language`."""

    es = "es"
    en = "en"


class DateOrderChoice(StrEnum):
    """The values of `--date-order`."""

    dmy = "dmy"
    mdy = "mdy"
    ymd = "ymd"


def date_option(help_text: str) -> Any:
    """Return an option that takes a date as YYYY-MM-DD."""
    return Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=help_text)


Weather = Annotated[
    list[str] | None, Option(metavar="PATH", help="Weather file, folder or glob; may be repeated.")
]
Config = Annotated[Path | None, Option(metavar="FILE", help="TOML configuration.")]
Out = Annotated[str | None, Option(metavar="DIR", help="Folder or fsspec URL to publish in (default: out).")]
Region = Annotated[
    str | None, Option(metavar="NAME|FILE", help="argentina, cattle, chagas, a province or a vector file.")
]
Resolution = Annotated[float | None, Option(metavar="DEG", help="Regrid to this cell size.")]
Elevation = Annotated[
    str | None,
    Option(
        metavar="FILE|builtin",
        help="Raster in metres, to correct temperature when regridding; builtin is the package's, at 1/12°.",
    ),
]
Horizon = Annotated[int | None, Option(metavar="DAYS", help="Days ahead, from 0 to 365 (default: 90).")]
Districts = Annotated[
    str | None,
    Option(metavar="FILE|georef", help="Polygons to report by; georef downloads the official ones."),
]
Zones = Annotated[
    str | None,
    Option(metavar="FILE", help="Table of each district's health zone, to add the districts up by."),
]
Outlines = Annotated[
    str | None,
    Option(
        metavar="FILE|georef",
        help="Official provinces, in place of the built-in ones; georef downloads IGN's.",
    ),
]
Cattle = Annotated[str | None, Option(metavar="FILE", help="Table of cattle by district.")]
Dwellings = Annotated[str | None, Option(metavar="FILE", help="Table of dwellings by district.")]
Housing = Annotated[
    str | None,
    Option(metavar="FILE", help="Table of households and thatched roofs by district, for presence."),
]
Surveys = Annotated[
    str | None,
    Option(metavar="FILE", help="Table of house surveys by locality; only districts' totals are published."),
]
HousingColumns = Annotated[
    list[str] | None, Option(metavar="KEY=NAME", help="Which column of --housing is id, households or roofs.")
]
Provinces = Annotated[
    list[str] | None, Option(metavar="NAME", help="Also write this province's bulletin; may be repeated.")
]
ReportLanguage = Annotated[LanguageChoice | None, Option(help="Language of maps and reports (default: es).")]
Archive = Annotated[
    str | None, Option(metavar="DIR", help="Folder or URL of the weather archive (default: archive).")
]
Prefect = Annotated[bool, Option(help="Run as a Prefect flow, or run the same steps directly.")]
FillGaps = Annotated[bool, Option("--fill-gaps", help="Fill gaps of over 5 days from the season's mean.")]
TemperatureUnits = Annotated[
    str | None, Option(metavar="UNITS", help="In place of the files' own: C, K, F, '0.1 C'...")
]
RainUnits = Annotated[
    str | None, Option(metavar="UNITS", help="In place of the files' own: mm, m, in, '0.1 mm'...")
]
Accumulation = Annotated[
    str | None,
    Option(metavar="KIND", help="What a rain value covers: interval, daily_total, run_total or whole_day."),
]
BlankRain = Annotated[
    str | None, Option(metavar="zero|missing", help="What an empty cell in a table's rain column means.")
]
MinimumFiles = Annotated[
    list[str] | None, Option(metavar="PATTERN", help="Names of files whose temperature is the daily minimum.")
]
MaximumFiles = Annotated[
    list[str] | None, Option(metavar="PATTERN", help="Names of files whose temperature is the daily maximum.")
]
NoClimateCheck = Annotated[
    bool, Option("--no-climate-check", help="Only warn of weather that is implausible for its place.")
]
SiteFile = Annotated[
    str,
    Argument(
        metavar="FILE", help="A station's table; or, with --lon, a grid or a service's folder or address."
    ),
]
PlanFile = Annotated[
    str,
    Argument(
        metavar="[FILE]",
        help="For one site: a station's table, a grid, or a service's folder or address. Without it: maps.",
        show_default=False,
    ),
]
PlanOut = Annotated[
    str | None,
    Option(metavar="FILE|DIR", help="A site's plan as .csv or .xlsx, or the folder for maps (default: out)."),
]
PlanPage = Annotated[
    str | None, Option(metavar="FILE", help="A site's plan as a page to hand over: .pdf, .html or .docx.")
]
Latitude = Annotated[float | None, Option(help="The site's latitude, negative in the south.")]
Longitude = Annotated[
    float | None, Option(help="The site's longitude, to take a cell of a grid or a raster.")
]
Start = Annotated[dt.datetime | None, date_option("First day of weather to use.")]
End = Annotated[dt.datetime | None, date_option("Last day of weather to use.")]
Columns = Annotated[
    list[str] | None, Option(metavar="KEY=NAME", help="Which column is date, tmin, tmax, tmean or rain.")
]
TableDateOrder = Annotated[DateOrderChoice | None, Option(help="For dates such as 01/02/2024.")]

# Where each option goes in the configuration.
CONFIG_KEYS = {
    "weather": "weather.paths",
    "forecast": "weather.forecast",
    **{key: f"weather.{key}" for key in ("elevation", "fill_gaps", "temperature_units", "rain_units")},
    **{
        key: f"weather.{key}" for key in ("rain_accumulation", "blank_rain", "minimum_files", "maximum_files")
    },
    "horizon": "forecast.horizon",
    **{key: key for key in ("region", "resolution", "out")},
    **{
        key: f"report.{key}"
        for key in ("districts", "zones", "outlines", "cattle", "dwellings", "housing", "surveys", "language")
    },
    "housing_column": "report.housing_columns",
    "province": "report.provinces",
    "archive": "service.archive",
    "doses": "planning.most_doses",
    "target": "planning.target_peak_share",
    "target_peak": "planning.target_peak",
}


def config_overrides(given: dict[str, Any], *, without: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return the options that were given, nested as in the configuration file, except those in `without`."""
    tables: dict[str, Any] = {}
    for name, value in given.items():
        if (
            name in CONFIG_KEYS
            and name not in without
            and value is not None
            and value is not False
            and value not in ([], ())
        ):
            section, _, key = CONFIG_KEYS[name].rpartition(".")
            table = tables.setdefault(section, {}) if section else tables
            table[key] = value
    if given.get("no_climate_check"):
        tables.setdefault("weather", {})["climate_check"] = False
    if given.get("dose") is not None:
        tables.setdefault("planning", {})["spray_doses"] = [given["dose"]]
    if given.get("target") is not None:
        if given.get("target_peak") is not None:
            raise BadParameter("give --target or --target-peak, not both")
        tables["planning"]["target_peak"] = None  # or the file's would win
    return tables
