"""Which providers to use and where they are."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator

from grids.space.grid import Box
from grids.weather.providers.chirps import Chirps
from grids.weather.providers.ecmwf import Ecmwf
from grids.weather.providers.forecast import GribForecast
from grids.weather.providers.gfs import Gfs
from grids.weather.providers.http import Http, HttpSettings
from grids.weather.providers.power import Power


def _web_address(url: str) -> str:
    if not url.startswith(("http://", "https://")):
        raise ValueError("it must start with http:// or https://")
    return url.rstrip("/")


Url = Annotated[str, AfterValidator(_web_address)]
Mirrors = Annotated[tuple[Url, ...], Field(min_length=1)]


class ProviderSettings(HttpSettings):
    history_from: Annotated[dt.date, Field(ge=dt.date(1981, 1, 1))] = dt.date(2001, 1, 1)
    forecasts: tuple[Literal["ifs", "gfs"], ...] = ("ifs", "gfs")
    chirps: bool = False
    stale_after_days: Annotated[int, Field(ge=1)] = 7
    power_url: Url = "https://nasa-power.s3.us-west-2.amazonaws.com"
    ifs_urls: Mirrors = (
        "https://storage.googleapis.com/ecmwf-open-data",
        "https://ecmwf-forecasts.s3.eu-central-1.amazonaws.com",
        "https://data.ecmwf.int/forecasts",
    )
    gfs_urls: Mirrors = (
        "https://noaa-gfs-bdp-pds.s3.amazonaws.com/gfs.{date}/00/atmos/gfs.t00z.pgrb2.0p25.f{step}",
    )
    chirps_url: Url = "https://data.chc.ucsb.edu/products/CHIRPS/v3.0/daily"
    georef_url: Url = "https://infra.datos.gob.ar/georef/departamentos.geojson"

    @field_validator("gfs_urls")
    @classmethod
    def _templates(cls, urls: tuple[str, ...]) -> tuple[str, ...]:
        for url in urls:
            rest = url.replace("{date}", "").replace("{step}", "")
            if "{date}" not in url or "{step}" not in url or "{" in rest or "}" in rest:
                raise ValueError("each needs {date} and {step}, and no other braces")
        return urls

    def history(self, name: str, http: Http, box: Box) -> Power:
        return Power(name, http, self.power_url, box)

    def rain(self, http: Http, box: Box) -> Chirps:
        return Chirps(http, self.chirps_url, box)

    def forecasters(self, http: Http, box: Box) -> list[GribForecast]:
        known = {"ifs": Ecmwf(http, self.ifs_urls, box), "gfs": Gfs(http, self.gfs_urls, box)}
        return [known[name] for name in dict.fromkeys(self.forecasts)]
