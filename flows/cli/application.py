"""Define the commands and their options.

A user's mistake exits with status 2, and a failure of the machine or a service with 1.
"""

import datetime as dt
import signal
import sys
from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Exit, Option, Typer
from typer.main import get_command

from flows.cli import options as o
from flows.cli.startup import garbage_collection_paused

app = Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
plan = Typer(
    no_args_is_help=True, rich_markup_mode=None, help="The best control calendar, for a site or as maps."
)
app.add_typer(plan, name="plan")


class HabitatChoice(StrEnum):
    """The values of `--habitat`."""

    house = "house"
    coop = "coop"


class PeriodChoice(StrEnum):
    """The values of `--by`."""

    day = "day"
    epiweek = "epiweek"
    month = "month"
    season = "season"
    year = "year"


class DecimalMark(StrEnum):
    """The values of `--decimal`."""

    point = "point"
    comma = "comma"


def _show_version(asked: bool) -> None:
    """Print the version and exit, if `--version` was given."""
    if asked:
        from importlib.metadata import version

        print(f"regionalsim {version('regionalsim')}")
        raise Exit


def _site_request(context: Context) -> Any:
    """Return the command's options that choose a site and its dates, as a `SiteRequest`."""
    from flows.cli.commands.site_weather import SiteRequest

    given = context.params
    where = {name: given[name] for name in ("file", "lat", "lon", "start", "end", "date_order")}
    return SiteRequest(**where, columns=list(given["column"] or ()))


@app.callback()
def about(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Risk maps of Ostertagia on pasture and of vinchucas in houses, from daily weather."""


@app.command()
def demo(
    context: Context,
    out: Annotated[str, Option(metavar="DIR", help="Folder to publish in.")] = "demo",
    language: o.ReportLanguage = None,
    prefect: o.Prefect = True,
) -> None:
    """The whole job, offline, on synthetic weather."""
    with garbage_collection_paused():
        from flows.cli.commands import run as issue

    issue.demo(o.config_overrides(context.params), prefect)


@app.command()
def run(
    context: Context,
    weather: o.Weather = None,
    forecast: Annotated[
        str | None, Option(metavar="PATH", help="Weather forecast file, with or without members.")
    ] = None,
    date: Annotated[
        dt.datetime | None, o.date_option("Issue date (default: the last day of weather).")
    ] = None,
    horizon: o.Horizon = None,
    region: o.Region = None,
    resolution: o.Resolution = None,
    elevation: o.Elevation = None,
    districts: o.Districts = None,
    zones: o.Zones = None,
    cattle: o.Cattle = None,
    dwellings: o.Dwellings = None,
    housing: o.Housing = None,
    housing_column: o.HousingColumns = None,
    surveys: o.Surveys = None,
    outlines: o.Outlines = None,
    province: o.Provinces = None,
    language: o.ReportLanguage = None,
    fill_gaps: o.FillGaps = False,
    temperature_units: o.TemperatureUnits = None,
    rain_units: o.RainUnits = None,
    rain_accumulation: o.Accumulation = None,
    minimum_files: o.MinimumFiles = None,
    maximum_files: o.MaximumFiles = None,
    no_climate_check: o.NoClimateCheck = False,
    archive: o.Archive = None,
    config: o.Config = None,
    out: o.Out = None,
    prefect: o.Prefect = True,
) -> None:
    """The whole job. Without --weather, it pulls from the providers."""
    with garbage_collection_paused():
        from flows.cli.commands import run as issue

    issue.run(config, o.config_overrides(context.params), date.date() if date else None, prefect)


@app.command()
def report(
    context: Context,
    issue_folder: Annotated[
        str, Argument(metavar="ISSUE", help="A published issue, such as out/2026-06-30.")
    ],
    out: Annotated[str, Option(metavar="DIR", help="Where to publish it again; its own parent replaces it.")],
    districts: o.Districts = None,
    zones: o.Zones = None,
    cattle: o.Cattle = None,
    dwellings: o.Dwellings = None,
    surveys: o.Surveys = None,
    outlines: o.Outlines = None,
    province: o.Provinces = None,
    language: o.ReportLanguage = None,
    config: o.Config = None,
) -> None:
    """Redo an issue's tables, bulletin and maps without running the models."""
    with garbage_collection_paused():
        from flows.cli.commands import run as issue

    issue.report(issue_folder, config, o.config_overrides(context.params))


@app.command()
def serve(
    context: Context,
    config: o.Config = None,
    out: o.Out = None,
    archive: o.Archive = None,
    port: Annotated[
        int, Option(min=1, max=65535, help="For its own Prefect server, unless PREFECT_API_URL is set.")
    ] = 4200,
) -> None:
    """Run the daily flow on its schedule, and backfills on request."""
    from flows.service.prefect_flows import serve_flows

    serve_flows(config and config.absolute(), o.config_overrides(context.params), port)


@app.command()
def status(
    address: Annotated[str, Argument(metavar="DIR", help="The service's folder, or its web address.")],
) -> None:
    """Say whether the newest issue is on time. It exits with 1 if the issue is overdue."""
    from flows.cli.commands.status import status as print_status

    print_status(address)


@app.command()
def doctor(context: Context, config: o.Config = None, out: o.Out = None, archive: o.Archive = None) -> None:
    """Check the providers, the folders, the disk and Prefect, in a minute. It exits with 1 if any fails."""
    from flows.cli.commands.doctor import doctor as run_checks

    run_checks(config, o.config_overrides(context.params))


@app.command()
def site(
    context: Context,
    file: o.SiteFile,
    lat: o.Latitude = None,
    lon: o.Longitude = None,
    start: o.Start = None,
    end: o.End = None,
    fill_gaps: o.FillGaps = False,
    temperature_units: o.TemperatureUnits = None,
    rain_units: o.RainUnits = None,
    rain_accumulation: o.Accumulation = None,
    blank_rain: o.BlankRain = None,
    minimum_files: o.MinimumFiles = None,
    maximum_files: o.MaximumFiles = None,
    no_climate_check: o.NoClimateCheck = False,
    column: o.Columns = None,
    date_order: o.TableDateOrder = None,
    infection: Annotated[
        bool, Option("--infection", help="Add bites and T. cruzi infection over time.")
    ] = False,
    config: o.Config = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="CSV to write (default: standard output).")
    ] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Figure to write: .png, .pdf or .svg.")] = None,
    language: o.ReportLanguage = None,
) -> None:
    """One station's table in, the daily series out."""
    with garbage_collection_paused():
        from flows.cli.commands.site import site as run_site

    run_site(
        _site_request(context),
        config,
        o.config_overrides(context.params, without=("out",)),
        out,
        plot,
        infection,
    )


@app.command()
def inspect(
    context: Context,
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="A table, or gridded files, folders and globs.")
    ],
    kind: Annotated[
        str | None,
        Option(
            "--as",
            metavar="KIND",
            help="What the file is, if not weather: districts, zones, cattle, dwellings, housing, records, "
            "surveys, places, counts, year-groups, or a parameter such as house.resistance. "
            "--column then takes NAME.",
        ),
    ] = None,
    districts: o.Districts = None,
    lat: o.Latitude = None,
    lon: o.Longitude = None,
    column: o.Columns = None,
    date_order: o.TableDateOrder = None,
    temperature_units: o.TemperatureUnits = None,
    rain_units: o.RainUnits = None,
    rain_accumulation: o.Accumulation = None,
    blank_rain: o.BlankRain = None,
    minimum_files: o.MinimumFiles = None,
    maximum_files: o.MaximumFiles = None,
    config: o.Config = None,
) -> None:
    """Show what is read from weather files or any other table, without running a model."""
    if kind:
        from flows.cli.commands.inspect_tables import TableRequest, inspect_tables

        tables = [TableRequest(Path(file), kind, list(column or ()), date_order) for file in files]
        inspect_tables(tables, config, o.config_overrides(context.params))
        return
    from flows.cli.commands.inspect import inspect as run_inspection
    from flows.cli.commands.site_weather import SiteRequest

    request = SiteRequest(files[0], lat, lon, columns=list(column or ()), date_order=date_order)
    run_inspection(files, request, config, o.config_overrides(context.params))


@app.command()
def places(
    context: Context,
    address: Annotated[str, Argument(metavar="DIR", help="The service's folder, or its web address.")],
    file: Annotated[Path, Argument(metavar="FILE", help="A table or vector file of named points.")],
    out: Annotated[Path, Option(metavar="DIR", help="Folder to write in.")],
    pages: Annotated[bool, Option(help="Write a PDF with a page for each place.")] = True,
    table_only: Annotated[bool, Option("--table-only", help="Write only the CSV files.")] = False,
    date_order: o.TableDateOrder = None,
    language: o.ReportLanguage = None,
    config: o.Config = None,
) -> None:
    """Forecasts, dosing plans and survey results for your own list of places."""
    with garbage_collection_paused():
        from flows.cli.commands import places as command

    request = command.PlacesRequest(address, file, out, date_order, pages, table_only)
    command.places(request, config, o.config_overrides(context.params, without=("out",)))


@app.command()
def history(
    context: Context,
    address: Annotated[str, Argument(metavar="DIR", help="The service's folder, or its web address.")],
    by: Annotated[PeriodChoice, Option(help="The period to take means over.")],
    out: Annotated[Path, Option(metavar="DIR", help="Folder to write in.")],
    districts: Annotated[
        str | None,
        Option(metavar="FILE|published", help="Polygons to report by; published takes the issue's own."),
    ] = None,
    zones: o.Zones = None,
    places: Annotated[
        Path | None, Option(metavar="FILE", help="Report on a table or vector file of named points.")
    ] = None,
    series: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A series of the record; may be repeated (default: the bulletin's)."),
    ] = None,
    first_month: Annotated[
        int | None,
        Option(min=1, max=12, metavar="MONTH", help="When a year begins (default: 1; 7 with NOAA's tables)."),
    ] = None,
    draw: Annotated[
        list[str] | None,
        Option(metavar="NAME|CODE", help="Draw this place's endemic channel and trend; may be repeated."),
    ] = None,
    year_groups: Annotated[
        Path | None, Option(metavar="FILE", help="Table of years and groups, or NOAA's ONI or RONI table.")
    ] = None,
    maps: Annotated[bool, Option("--maps", help="Write composites and anomalies as maps.")] = False,
    language: o.ReportLanguage = None,
    config: o.Config = None,
) -> None:
    """The record's years side by side: by week, month or season, with ranks and trends."""
    with garbage_collection_paused():
        from flows.cli.commands import history as command

    request = command.HistoryRequest(
        address,
        by.value,
        out,
        districts,
        Path(zones) if zones else None,
        places,
        series or (),
        first_month,
        draw or (),
        year_groups,
        maps,
    )
    command.history(
        request, config, o.config_overrides(context.params, without=("out", "districts", "zones"))
    )


@app.command()
def verify(
    context: Context,
    address: Annotated[str, Argument(metavar="DIR", help="The service's folder, or its web address.")],
    out: Annotated[Path, Option(metavar="DIR", help="Folder to write in.")],
    language: o.ReportLanguage = None,
    config: o.Config = None,
) -> None:
    """The published outlooks against what the record later showed."""
    with garbage_collection_paused():
        from flows.cli.commands import verify as command

    command.verify(address, out, config, o.config_overrides(context.params, without=("out",)))


@plan.command()
def deworming(
    context: Context,
    file: o.PlanFile = "",
    drug: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[=EFFICACY]",
            help="Such as ivermectin (default), ricobendazol or levamisol=0.93; repeat to alternate drugs.",
        ),
    ] = None,
    doses: Annotated[int | None, Option(help="Plan up to this many doses a year (default: 4).")] = None,
    efficacy: Annotated[
        list[float] | None,
        Option(
            metavar="SHARE", help="The farm's own for each drug, from 0 to 1, by an egg count reduction test."
        ),
    ] = None,
    entry: Annotated[
        str | None, Option(metavar="MM-DD", help="When weaned calves enter the paddock (default: 04-01).")
    ] = None,
    districts: o.Districts = None,
    lat: o.Latitude = None,
    lon: o.Longitude = None,
    start: o.Start = None,
    end: o.End = None,
    column: o.Columns = None,
    date_order: o.TableDateOrder = None,
    weather: o.Weather = None,
    region: o.Region = None,
    resolution: o.Resolution = None,
    outlines: o.Outlines = None,
    fill_gaps: o.FillGaps = False,
    temperature_units: o.TemperatureUnits = None,
    rain_units: o.RainUnits = None,
    rain_accumulation: o.Accumulation = None,
    blank_rain: o.BlankRain = None,
    minimum_files: o.MinimumFiles = None,
    maximum_files: o.MaximumFiles = None,
    no_climate_check: o.NoClimateCheck = False,
    language: o.ReportLanguage = None,
    config: o.Config = None,
    out: o.PlanOut = None,
    page: o.PlanPage = None,
) -> None:
    """The best dates for one to four doses a year."""
    from flows.cli.commands.plan import plan as run_plan

    run_plan("herd", _site_request(context), context.params)


@plan.command()
def vector(
    context: Context,
    file: o.PlanFile = "",
    habitat: Annotated[HabitatChoice, Option(help="Where the colony lives.")] = HabitatChoice.house,
    target: Annotated[
        float | None, Option(help="Share of the untreated peak to stay under (default: 0.1).")
    ] = None,
    target_peak: Annotated[
        float | None, Option(help="Nymphs and adults to stay under, in place of a share.")
    ] = None,
    dose: Annotated[
        float | None, Option(help="1 for the standard dose of insecticide (default), or 2 for double.")
    ] = None,
    districts: o.Districts = None,
    housing: o.Housing = None,
    housing_column: o.HousingColumns = None,
    lat: o.Latitude = None,
    lon: o.Longitude = None,
    start: o.Start = None,
    end: o.End = None,
    column: o.Columns = None,
    date_order: o.TableDateOrder = None,
    weather: o.Weather = None,
    region: o.Region = None,
    resolution: o.Resolution = None,
    outlines: o.Outlines = None,
    fill_gaps: o.FillGaps = False,
    temperature_units: o.TemperatureUnits = None,
    rain_units: o.RainUnits = None,
    rain_accumulation: o.Accumulation = None,
    blank_rain: o.BlankRain = None,
    minimum_files: o.MinimumFiles = None,
    maximum_files: o.MaximumFiles = None,
    no_climate_check: o.NoClimateCheck = False,
    language: o.ReportLanguage = None,
    config: o.Config = None,
    out: o.PlanOut = None,
    page: o.PlanPage = None,
) -> None:
    """The good months to spray, and the cheapest cycle of paint and sprays."""
    from flows.cli.commands.plan import plan as run_plan

    run_plan(habitat.value, _site_request(context), context.params)


@app.command()
def hindcast(
    context: Context,
    weather: o.Weather = None,
    start: Annotated[dt.datetime | None, o.date_option("Earliest issue date.")] = None,
    end: Annotated[dt.datetime | None, o.date_option("Latest issue date.")] = None,
    horizon: o.Horizon = None,
    region: o.Region = None,
    resolution: o.Resolution = None,
    fill_gaps: o.FillGaps = False,
    temperature_units: o.TemperatureUnits = None,
    rain_units: o.RainUnits = None,
    rain_accumulation: o.Accumulation = None,
    minimum_files: o.MinimumFiles = None,
    maximum_files: o.MaximumFiles = None,
    no_climate_check: o.NoClimateCheck = False,
    config: o.Config = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Also save the table, for forecast.skill_table.")
    ] = None,
) -> None:
    """Score monthly forecasts of past dates against the weather that followed."""
    from flows.cli.commands.score_hindcast import hindcast as run_hindcast

    run_hindcast(config, o.config_overrides(context.params, without=("out",)), start, end, out)


@app.command()
def validate(
    context: Context,
    weather: o.Weather = None,
    date: Annotated[dt.datetime | None, o.date_option("Last day of gridded weather to use.")] = None,
    station: Annotated[
        str | None, Option(metavar="FILE", help="Daily weather near Tandil, with 1994 to 1998.")
    ] = None,
    lat: Annotated[float, Option(help="The station's latitude (default: Balcarce's).")] = -37.76,
    tandil: Annotated[
        str | None, Option(metavar="FILE", help="Tandil's own daily weather, with 1994 to 1998.")
    ] = None,
    general_pico: Annotated[
        str | None, Option(metavar="FILE", help="General Pico's daily weather, with 1979 to 1998.")
    ] = None,
    records: Annotated[
        Path | None,
        Option(metavar="FILE", help="Table of lat, lon and year of vinchuca finds, and of any absences."),
    ] = None,
    found_column: Annotated[
        str | None,
        Option(
            metavar="NAME|none",
            help="The column of --records with 0 for an absence, and 1 or a count for a find.",
        ),
    ] = None,
    region: o.Region = None,
    districts: o.Districts = None,
    housing: o.Housing = None,
    housing_column: o.HousingColumns = None,
    elevation: o.Elevation = None,
    resolution: Annotated[
        float, Option(min=0.01, max=5, help="Cell size for the test of --elevation.")
    ] = 0.1,
    sensitivity: Annotated[
        bool, Option(help="Halve and double the uncertain parameters; the slow part.")
    ] = True,
    fill_gaps: o.FillGaps = False,
    temperature_units: o.TemperatureUnits = None,
    rain_units: o.RainUnits = None,
    rain_accumulation: o.Accumulation = None,
    blank_rain: o.BlankRain = None,
    minimum_files: o.MinimumFiles = None,
    maximum_files: o.MaximumFiles = None,
    no_climate_check: o.NoClimateCheck = False,
    config: o.Config = None,
    out: Annotated[str, Option(metavar="DIR", help="Folder for the page and its figures.")] = "validation",
) -> None:
    """Compare the models with published results and field records, and refit the presence index."""
    from flows.cli.commands.validate.command import validate as run_validation
    from flows.cli.commands.validate.study import ValidationOptions
    from grids.gis.builtin_elevation import elevation_file

    given = ValidationOptions(
        station=station,
        lat=lat,
        tandil=tandil,
        general_pico=general_pico,
        records=records,
        found_column=found_column,
        elevation=elevation and elevation_file(elevation),
        resolution=resolution,
        date=date,
        sensitivity=sensitivity,
    )
    run_validation(
        given, config, o.config_overrides(context.params, without=("out", "elevation", "resolution")), out
    )


@app.command()
def calibrate(
    context: Context,
    file: o.SiteFile,
    counts: Annotated[Path, Option(metavar="FILE", help="Table of dates and counts.")],
    series: Annotated[str, Option(help="What was counted: pasture_l3, herd_epg, vinchuca_house...")],
    fit: Annotated[list[str], Option(metavar="KEY[=LOW:HIGH]", help="A parameter to fit; may be repeated.")],
    out: Annotated[Path, Option(metavar="FILE", help="Configuration to write.")] = Path("calibrated.toml"),
    hold_out: Annotated[
        float, Option(min=0.05, max=0.9, help="Share of the dates, the latest, kept to test the fit.")
    ] = 0.25,
    count_column: Annotated[
        str | None, Option(metavar="NAME", help="The column of counts, if there are several.")
    ] = None,
    decimal: Annotated[
        DecimalMark | None, Option(help="The counts' decimal mark, for numbers such as 1.250.")
    ] = None,
    lat: o.Latitude = None,
    lon: o.Longitude = None,
    start: o.Start = None,
    end: o.End = None,
    fill_gaps: o.FillGaps = False,
    temperature_units: o.TemperatureUnits = None,
    rain_units: o.RainUnits = None,
    rain_accumulation: o.Accumulation = None,
    blank_rain: o.BlankRain = None,
    minimum_files: o.MinimumFiles = None,
    maximum_files: o.MaximumFiles = None,
    no_climate_check: o.NoClimateCheck = False,
    column: o.Columns = None,
    date_order: o.TableDateOrder = None,
    config: o.Config = None,
) -> None:
    """Fit parameters to a site's counts, and write a configuration for `run`."""
    from flows.cli.commands.calibrate import FitRequest, calibrate_site

    request = FitRequest(counts, series, fit, count_column, decimal, hold_out)
    calibrate_site(
        _site_request(context), request, config, o.config_overrides(context.params, without=("out",)), out
    )


def _exit_status(error: Exception) -> int | None:
    """Return 2 for a user's mistake, 1 for a failure of the machine or a service, and None for a bug."""
    from grids.errors import InputError, ServiceError
    from regionalsim.core.errors import ModelInputError

    if isinstance(error, InputError | ModelInputError):
        return 2
    from_object_store = type(error).__module__.startswith(("botocore", "aiohttp"))
    return 1 if isinstance(error, ServiceError | OSError) or from_object_store else None


def _warn_of_repeated_options(arguments: list[str]) -> None:
    """Print a warning for each option that takes one value but was given more."""
    given = Counter(argument.partition("=")[0] for argument in arguments if argument.startswith("--"))
    if not (repeated := {name for name, count in given.items() if count > 1}):
        return
    command: Any = get_command(app)
    for argument in arguments:
        command = getattr(command, "commands", {}).get(argument, command)
    for option in command.params:
        if not (option.multiple or getattr(option, "is_flag", False)):
            for name in repeated.intersection(option.opts):
                print(
                    f"Warning: {name} was given more than once, and only the last is used.", file=sys.stderr
                )


def main() -> None:
    """Run the command line, and report an expected error in one line with no traceback."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that locks and servers are let go
    _warn_of_repeated_options(sys.argv[1:])
    try:
        app(prog_name="regionalsim")
    except Exception as error:
        if (status := _exit_status(error)) is None:
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(status)
