"""Define the configuration, apart from the models' own parameters. docs/configuration.md lists every key."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, ValidationInfo

from grids.gis.builtin_elevation import elevation_file
from grids.space.regions import province_named
from grids.storage.location import is_url
from grids.tables.dates import DateOrder
from grids.weather.providers.settings import ProviderSettings
from grids.weather.reading.stated import ReadOptions
from regionalsim.core.section import AddedKey, Count, NonNegative, Number, OpenSection, Positive, Section
from regionalsim.core.timeline import Ensemble
from regionalsim.core.words import Language
from regionalsim.forecast.members import Climate
from regionalsim.models.base import Model
from regionalsim.models.registry import MODELS, Parameters, Planning, censuses, district_shares, models_named

GEOREF = "georef"


def _resolve_path(address: str, info: ValidationInfo) -> str:
    """Return the address, with a relative path taken from the configuration file's folder."""
    folder = (info.context or {}).get("folder")
    return address if is_url(address) or not folder else str(folder / Path(address).expanduser())


def _resolve_if_file(text: str, info: ValidationInfo) -> str:
    """Resolve the text as a path if it has a file extension, and otherwise leave it as a name."""
    return _resolve_path(text, info) if Path(text).suffix else text


def _check_time_zone(name: str) -> str:
    """Return the name if it is an IANA time zone."""
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ValueError("it is not a time zone, such as America/Argentina/Buenos_Aires") from None


def _check_tile_url(url: str) -> str:
    """Return the URL if it is a template for map tiles with only placeholders that Leaflet knows."""
    if not re.fullmatch(r"https?://[\w.{}:-]+/\S*", url) or not all(map(url.count, ("{z}", "{x}", "y}"))):
        raise ValueError("give the tiles' address, as in https://example.org/tiles/{z}/{x}/{y}.png")
    if unknown := set(re.findall(r"\{(.*?)\}", url)) - {"z", "x", "y", "-y", "s", "r"}:
        raise ValueError(f"put its value in place of {{{min(unknown)}}}")
    return url


def _check_block_name(name: str) -> str:
    """Return the name if it has the form of a Prefect block's, TYPE/NAME."""
    if not re.fullmatch(r"[a-z0-9-]+/[a-z0-9-]+", name):
        raise ValueError("name a Prefect block as TYPE/NAME, such as slack-webhook/operators")
    return name


def _check_web_address(url: str) -> str:
    """Return the URL if it is a web address."""
    if not re.fullmatch(r"https?://[^\s/]+(/\S*)?", url):
        raise ValueError("it must be an address that starts with http:// or https://")
    return url


def _check_not_url(address: str) -> str:
    """Return the address if it is a folder on disk."""
    if is_url(address):
        raise ValueError("it must be a folder, not a URL")
    return address


def _check_model_name(name: str) -> str:
    """Return the name if a registered model has it."""
    if name not in (names := [model.name for model in MODELS]):
        raise ValueError(f"the models are {', '.join(names)}")
    return name


Address = Annotated[str, Field(min_length=1), AfterValidator(_resolve_path)]
NameOrFile = Annotated[str, Field(min_length=1), AfterValidator(_resolve_if_file)]
Elevation = Annotated[str, Field(min_length=1), AfterValidator(elevation_file), AfterValidator(_resolve_path)]


class WeatherSettings(ReadOptions):
    """The `[weather]` table: the user's files, how to read them, and the correction for elevation."""

    paths: tuple[Address, ...] = ()
    forecast: Address | None = None
    elevation: Elevation | None = None
    lapse_rate: Annotated[Number, Field(ge=0, le=12)] = 6.5  # °C a kilometre


class Forecast(Ensemble):
    """The `[forecast]` table: the outlook's ensemble, and a table of its measured skill."""

    skill_table: Address | None = None


class CensusTable(NamedTuple):
    """A file of counts or shares by district, and the columns that the user named in it."""

    path: Path
    columns: tuple[str, ...]


class Report(OpenSection):
    """The `[report]` table: the language, the places to report on, and the publisher.

    It also has a file and its columns for each census and share that a model names.
    """

    language: Language = "es"
    districts: NameOrFile | None = None
    district_id: str | None = None
    district_name: str | None = None
    zones: Address | None = None
    provinces: tuple[Annotated[str, AfterValidator(lambda name: province_named(name))], ...] = ()
    outlines: NameOrFile | None = None
    surveys: Address | None = None
    agency: Annotated[str, Field(max_length=150)] = ""
    contact: Annotated[str, Field(max_length=200)] = ""
    logo: Address | None = None
    editor_note: Annotated[str, Field(max_length=2000)] = ""
    base_map: Annotated[str, AfterValidator(_check_tile_url)] | None = None
    base_map_credit: str = ""

    @classmethod
    def added_keys(cls) -> tuple[AddedKey, ...]:
        """Return a key for the file, and one for the columns, of each census and share."""
        keys: list[AddedKey] = []
        for name in (*censuses(), *district_shares()):
            keys += [(name, Address | None, None), (f"{name}_columns", tuple[str, ...], ())]
        return tuple(keys)

    def census_tables(self) -> dict[str, CensusTable]:
        """Return the tables of counts or shares that were given, by name."""
        given = (name for name in (*censuses(), *district_shares()) if getattr(self, name))
        return {
            name: CensusTable(Path(getattr(self, name)), getattr(self, f"{name}_columns")) for name in given
        }


class SurveyRules(Section):
    """What house surveys call for. The defaults are working values, and no national standard."""

    spray_all_percent: Annotated[Number, Field(ge=1, le=100)] = 5  # under 1 is more likely a share, mistyped
    months_between_visits: Annotated[Count, Field(le=120)] = 6
    too_old_months: Annotated[Count, Field(le=600)] = 24
    inspected_per_team_day: Positive = 20
    sprayed_per_team_day: Positive = 8


class Surveys(SurveyRules):
    """The `[surveys]` table: the programme's rules, and how its table writes dates."""

    date_order: DateOrder | None = None

    @property
    def rules(self) -> SurveyRules:
        return SurveyRules(**self.model_dump(exclude={"date_order"}))


class Service(Section):
    """The `[service]` table: the archive, schedule, time limits, retries, retention and notifications."""

    archive: Address = Field("archive", validate_default=True)
    cron: str = "30 6 * * *"
    timezone: Annotated[str, AfterValidator(_check_time_zone)] = "America/Argentina/Buenos_Aires"
    retries: Annotated[int, Field(strict=True, ge=0, le=20)] = 2
    retry_delay_seconds: NonNegative = 600
    lock_wait_seconds: NonNegative = 7200
    deadline_seconds: Annotated[Number, Field(ge=60, le=86_400)] = 10_800
    time_limit_seconds: Annotated[Number, Field(ge=60)] = 14_400
    keep_issues: Count | None = None
    notify: tuple[Annotated[str, AfterValidator(_check_block_name)], ...] = ()
    ping_url: Annotated[str, AfterValidator(_check_web_address)] | None = None


class Compute(Section):
    """The `[compute]` table: threads or a cluster, and the folders for scratch files and the checkpoint."""

    threads: Count | None = None
    scheduler: str | None = None
    work_dir: Address | None = None
    cache_dir: Annotated[Address, AfterValidator(_check_not_url)] | None = None
    cache_gb: NonNegative = 20


class History(Section):
    """The `[history]` table: what the daily record holds."""

    include_weather: Annotated[bool, Field(strict=True)] = True


class ParameterFile(Section):
    """The raster, table by district or polygons that give a parameter in place of a number."""

    file: Address
    column: Annotated[str, Field(min_length=1)] | None = None
    elsewhere: Number | None = None  # the value where a table or polygons give none


class ScenarioConfig(Section):
    """The parameters, climate and parameters' files of the baseline or of one scenario."""

    parameters: Parameters = Field(default_factory=Parameters)
    climate: Climate = Climate()
    files: dict[str, ParameterFile] = Field(default_factory=dict)  # by parameter, as "section.key"

    @property
    def rasters(self) -> dict[str, str]:
        """The path of each parameter's file, of whichever kind."""
        return {key: given.file for key, given in self.files.items()}

    def as_metadata(self) -> dict[str, Any]:
        """Return it as an issue's metadata keeps it, with only the name of each parameter's file."""
        rasters = {key: Path(path).name for key, path in self.rasters.items()}
        return {
            **self.parameters.model_dump(mode="json"),
            "climate": self.climate.model_dump(),
            "rasters": rasters,
        }


class Settings(Section):
    """Every table of the configuration except the models' parameters, the climate and the scenarios."""

    format_version: Literal[1] = 1
    out: Address = Field("out", validate_default=True)
    region: NameOrFile | None = None
    resolution: Annotated[Number, Field(ge=0.001, le=5)] | None = None
    models: (
        Annotated[tuple[Annotated[str, AfterValidator(_check_model_name)], ...], Field(min_length=1)] | None
    ) = None
    weather: WeatherSettings = WeatherSettings()
    providers: ProviderSettings = ProviderSettings()
    forecast: Forecast = Forecast()
    report: Report = Field(default_factory=Report)
    surveys: Surveys = Surveys()
    service: Service = Field({}, validate_default=True)
    history: History = History()
    compute: Compute = Compute()
    planning: Planning = Planning()

    @property
    def chosen_models(self) -> list[type[Model]]:
        return models_named(self.models)


class Config(Settings):
    """The whole configuration: the settings, the baseline and the scenarios."""

    baseline: ScenarioConfig = Field(default_factory=ScenarioConfig)
    scenarios: dict[str, ScenarioConfig] = Field(default_factory=dict)
    file: str | None = None  # that it was read from
