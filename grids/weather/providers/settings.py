"""The settings that say which providers to use and where they are."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import AfterValidator, Field, field_validator, model_validator

from grids.space.grid import Box
from grids.weather.providers.chirps import Chirps
from grids.weather.providers.ecmwf import Ecmwf
from grids.weather.providers.gefs import Gefs
from grids.weather.providers.gfs import Gfs
from grids.weather.providers.http import HttpClient, HttpSettings, Seconds
from grids.weather.providers.imerg import FINAL_RUN_END, Imerg
from grids.weather.providers.power import Power
from grids.weather.providers.provider import Forecaster


def _web_address(url: str) -> str:
    """Return an HTTP(S) URL without its trailing slash, or raise `ValueError`."""
    if not url.startswith(("http://", "https://")):
        raise ValueError("it must start with http:// or https://")
    return url.rstrip("/")


def _web_address_or_folder(address: str) -> str:
    """Return an absolute path, or an HTTP(S) URL without its trailing slash, or raise `ValueError`."""
    if Path(address).is_absolute():
        return address
    if not address.startswith(("http://", "https://")):
        raise ValueError("it must start with http:// or https://, or be the full path of a folder")
    return address.rstrip("/")


Url = Annotated[str, AfterValidator(_web_address)]
Mirrors = Annotated[tuple[Url, ...], Field(min_length=1)]


class ProviderSettings(HttpSettings):
    """The choice of weather providers and their addresses, with methods that make their clients."""

    history_from: Annotated[dt.date, Field(ge=dt.date(1981, 1, 1))] = dt.date(2001, 1, 1)
    forecasts: tuple[Literal["gefs", "ifs", "gfs"], ...] = ("ifs", "gfs")
    imerg: bool = False
    imerg_final_until: dt.date = FINAL_RUN_END.date()
    chirps: bool = False
    chirps_pause_seconds: Seconds = 5
    chirps_days_per_run: Annotated[int, Field(ge=100)] = 400  # its preliminary days alone are up to 60
    stale_after_days: Annotated[int, Field(ge=1)] = 7
    power_url: Url = "https://nasa-power.s3.us-west-2.amazonaws.com"
    ifs_urls: Mirrors = (
        "https://storage.googleapis.com/ecmwf-open-data",
        "https://ecmwf-forecasts.s3.eu-central-1.amazonaws.com",
        "https://data.ecmwf.int/forecasts",
    )
    gfs_urls: Mirrors = (
        "https://noaa-gfs-bdp-pds.s3.amazonaws.com/gfs.{date}/00/atmos/gfs.t00z.pgrb2.0p25.f{step}",
        # Version 17's own names. Its public address is not announced, and this assumes the same bucket.
        "https://noaa-gfs-bdp-pds.s3.amazonaws.com/gfs.{date}/00/products/atmos/grib2/0p25/"
        "gfs.t00z.pres_a.0p25.f{step}.grib2",
    )
    gefs_url: Annotated[str, AfterValidator(_web_address_or_folder)] = (
        "https://dynamical-noaa-gefs.s3.us-west-2.amazonaws.com/noaa-gefs-forecast-35-day/v0.2.0.icechunk"
    )
    chirps_url: Url = "https://data.chc.ucsb.edu/products/CHIRPS/v3.0/daily"
    georef_url: Url = "https://infra.datos.gob.ar/georef/departamentos.geojson"
    georef_provinces_url: Url = "https://infra.datos.gob.ar/georef/provincias.geojson"

    @field_validator("gfs_urls")
    @classmethod
    def _check_gfs_templates(cls, urls: tuple[str, ...]) -> tuple[str, ...]:
        for url in urls:
            rest = url.replace("{date}", "").replace("{step}", "")
            if "{date}" not in url or "{step}" not in url or "{" in rest or "}" in rest:
                raise ValueError("each needs {date} and {step}, and no other braces")
        return urls

    @model_validator(mode="after")
    def _check_one_source_of_rain(self) -> Self:
        if self.imerg and self.chirps:
            raise ValueError("imerg and chirps would both replace the rain, so set only one of them to true")
        return self

    @property
    def rain_source(self) -> str | None:
        """Return the name of the finer rain that replaces POWER's, or None."""
        return "imerg" if self.imerg else "chirps" if self.chirps else None

    def history(self, name: str, http: HttpClient, box: Box) -> Power:
        """Return the client of one of POWER's reanalyses, "merra2" or "geosit"."""
        return Power(name, http, self.power_url, box)

    def rain(self, http: HttpClient, box: Box) -> Chirps | Imerg:
        """Return the client of the finer rain: IMERG if it is chosen, and otherwise CHIRPS."""
        if self.imerg:
            return Imerg("imerg", http, self.power_url, box, pd.Timestamp(self.imerg_final_until))
        return Chirps(http, self.chirps_url, box, self.chirps_pause_seconds, self.chirps_days_per_run)

    def forecasters(self, http: HttpClient, box: Box) -> list[Forecaster]:
        """Return the clients of the chosen forecasts, in order of preference."""
        known: dict[str, Forecaster] = {
            "gefs": Gefs(self, self.gefs_url, box),
            "ifs": Ecmwf(http, self.ifs_urls, box),
            "gfs": Gfs(http, self.gfs_urls, box),
        }
        return [known[name] for name in dict.fromkeys(self.forecasts)]
