"""The configuration, apart from the models' own parameters. docs/configuration.md lists every key."""

from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, ValidationInfo

from grids.space.regions import province_named
from grids.storage.location import is_url
from grids.weather.providers.choice import ProviderSettings
from grids.weather.reading.stated import ReadOptions
from regionalsim.core.section import Count, NonNegative, Number, Section
from regionalsim.core.timeline import Ensemble
from regionalsim.core.variables import Language
from regionalsim.forecast.members import Climate
from regionalsim.models.planning import Planning
from regionalsim.models.registry import MODELS, Parameters

GEOREF = "georef"


def _beside_the_file(address: str, info: ValidationInfo) -> str:
    """Relative paths start from the configuration file's folder."""
    folder = (info.context or {}).get("folder")
    return address if is_url(address) or not folder else str(folder / Path(address).expanduser())


def _name_or_file(text: str, info: ValidationInfo) -> str:
    return _beside_the_file(text, info) if Path(text).suffix else text


def _known_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ValueError("it is not a time zone, such as America/Argentina/Buenos_Aires") from None


def _known_model(name: str) -> str:
    if name not in (names := [model.name for model in MODELS]):
        raise ValueError(f"the models are {', '.join(names)}")
    return name


Address = Annotated[str, Field(min_length=1), AfterValidator(_beside_the_file)]
NameOrFile = Annotated[str, Field(min_length=1), AfterValidator(_name_or_file)]


class Weather(ReadOptions):
    paths: tuple[Address, ...] = ()
    forecast: Address | None = None
    elevation: Address | None = None
    lapse_rate: Annotated[Number, Field(ge=0, le=12)] = 6.5  # °C a kilometre


class Forecast(Ensemble):
    skill_table: Address | None = None


class Report(Section):
    language: Language = "es"
    districts: NameOrFile | None = None
    district_id: str | None = None
    district_name: str | None = None
    cattle: Address | None = None
    cattle_columns: tuple[str, ...] = ()
    dwellings: Address | None = None
    dwellings_columns: tuple[str, ...] = ()
    provinces: tuple[Annotated[str, AfterValidator(lambda name: province_named(name))], ...] = ()


class Service(Section):
    archive: Address = Field("archive", validate_default=True)
    cron: str = "30 6 * * *"
    timezone: Annotated[str, AfterValidator(_known_zone)] = "America/Argentina/Buenos_Aires"
    retries: Annotated[int, Field(strict=True, ge=0, le=20)] = 2
    retry_delay_seconds: NonNegative = 600
    lock_wait_seconds: NonNegative = 7200
    keep_issues: Count | None = None


class Compute(Section):
    threads: Count | None = None
    scheduler: str | None = None
    work_dir: Address | None = None


class Variant(Section):
    """The baseline or a scenario, once the file is read."""

    parameters: Parameters = Parameters()
    climate: Climate = Climate()
    rasters: dict[str, Address] = Field(default_factory=dict)  # by parameter, such as "house.dogs"


class Settings(Section):
    format_version: Literal[1] = 1
    out: Address = Field("out", validate_default=True)
    region: NameOrFile | None = None
    resolution: Annotated[Number, Field(ge=0.001, le=5)] | None = None
    models: (
        Annotated[tuple[Annotated[str, AfterValidator(_known_model)], ...], Field(min_length=1)] | None
    ) = None
    weather: Weather = Weather()
    providers: ProviderSettings = ProviderSettings()
    forecast: Forecast = Forecast()
    report: Report = Report()
    service: Service = Field({}, validate_default=True)
    compute: Compute = Compute()
    planning: Planning = Planning()

    def runs(self, model: str) -> bool:
        return self.models is None or model in self.models


class Config(Settings):
    baseline: Variant = Variant()
    scenarios: dict[str, Variant] = Field(default_factory=dict)
