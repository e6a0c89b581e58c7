"""Check each provider by fetching one small real piece through the client that runs use."""

import json
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from flows.config.settings import GEOREF, Config
from flows.issue import censuses, outlines
from flows.service.doctor.comparison import CHANGED_UNIT, PAMPAS, Reference
from flows.service.doctor.findings import Check, Finding, Health
from grids.errors import ServiceError
from grids.space.grid import ARGENTINA
from grids.storage.location import Location
from grids.weather.archive.join import HISTORY
from grids.weather.archive.update import LONGEST_GEOSIT_SPELL, RUNS_TRIED
from grids.weather.climate.climatology import LocalClimatology, is_covered
from grids.weather.providers.georef import download_boundaries
from grids.weather.providers.http import HttpClient, NotPublishedError
from grids.weather.providers.provider import MAX_IMPLAUSIBLE_SHARE, is_impossible
from grids.weather.providers.settings import ProviderSettings
from grids.weather.quality import MIN_WETTEST_DAY_MM

DAY = pd.Timedelta(days=1)
CELL_DEGREES = 0.25  # by which the cells that touch a box may overhang it
CHIRPS_DELAYS = (8, 20, 70)  # days; its latest is never over 7 days behind
OLDEST_RUN, OLDEST_FINE_RAIN = 1, 60  # days; the products warn beyond the second
MAX_TEMPERATURE_ANOMALY, MIN_WET_VALUES = 18, 10
URL_KEYS = {
    "merra2": "power_url",
    "geosit": "power_url",
    "imerg": "power_url",
    "ifs": "ifs_urls",
    "gfs": "gfs_urls",
    "outlines": "georef_provinces_url",
}
REMEDY = "If it lasts, check {} under [providers] against the provider's notices."


def _check_temperature(piece: xr.Dataset) -> Iterator[str]:
    """Yield a phrase on the mean temperature, or raise `ServiceError` if it is far from the usual."""
    mean = ((piece["tasmin"] + piece["tasmax"]) / 2).mean([d for d in piece.dims if d not in ("lat", "lon")])
    lat, lon = (axis.ravel() for axis in np.meshgrid(piece["lat"], piece["lon"], indexing="ij"))
    known = np.isfinite(values := mean.values.ravel()) & is_covered(lat, lon)
    found = values[known].mean()
    usual = LocalClimatology(lat[known], lon[known]).usual("tas", piece.indexes["time"]).typical.mean()
    message = f"mean {found:.1f} °C ({usual:.0f} is usual), sent in {piece['tasmax'].attrs['sent_in']}"
    if abs(found - usual) > MAX_TEMPERATURE_ANOMALY:
        raise ServiceError(f"Implausible temperature: {message}. {CHANGED_UNIT}")
    yield message


def _check_rain(piece: xr.Dataset) -> Iterator[str]:
    """Yield a phrase on the heaviest rain, or raise `ServiceError` if it is too light to be in mm."""
    wettest, wet = float(piece["pr"].max()), int((piece["pr"] > 0).sum())
    message = f"rain up to {wettest:.3g} mm a day, sent in {piece['pr'].attrs['sent_in']}"
    # A small area may well have only drizzle.
    is_whole_country = (
        float(piece["lat"].max() - piece["lat"].min()) > PAMPAS.north - PAMPAS.south + CELL_DEGREES
    )
    if is_whole_country and wet >= MIN_WET_VALUES and wettest < MIN_WETTEST_DAY_MM:
        raise ServiceError(f"Implausibly little rain: {message}. {CHANGED_UNIT}")
    yield message


def _plausible_values(piece: xr.Dataset) -> str:
    """Return a description of the values, or raise `ServiceError` if they are implausible."""
    for name in {"tasmin", "tasmax", "pr"}.intersection(map(str, piece)):
        if is_impossible(name, piece[name].values).mean() > MAX_IMPLAUSIBLE_SHARE:
            raise ServiceError(f"It sent implausible values of {name}. {CHANGED_UNIT}")
    return "; ".join([*(_check_temperature(piece) if "tasmax" in piece else ()), *_check_rain(piece)])


def _check_piece(piece: xr.Dataset, what: str, age: int, oldest: int) -> Finding:
    """Check that the values are plausible, and that their `age` is at most `oldest` days."""
    values = _plausible_values(piece)
    if age > oldest:
        raise ServiceError(f"Stale: its {what} is {age} days old, and over {oldest} is too old")
    return Finding(Health.OK, f"{what}; {values}; plausible.")


def _check_latest_day(piece: xr.Dataset, today: pd.Timestamp, oldest: int) -> Finding:
    """Check that the values are plausible, and end at most `oldest` days before today."""
    last = piece.indexes["time"].max()
    return _check_piece(piece, f"data to {last:%F}", (today - last).days, oldest)


def _compared(finding: Finding, phrase: str) -> Finding:
    return finding._replace(text=f"{finding.text} {phrase}")


def _check_history(
    name: str, settings: ProviderSettings, today: pd.Timestamp, reference: Reference, http: HttpClient
) -> Finding:
    """Check samples of one source of past weather."""
    reference.weather()  # first, since the other checks wait for it
    provider = settings.history(name, http, ARGENTINA)
    newest, *others = provider.samples(PAMPAS)
    for piece in others:
        _plausible_values(piece)
    oldest = LONGEST_GEOSIT_SPELL if name == HISTORY[0] else settings.stale_after_days
    finding = _check_latest_day(newest, today, oldest)
    reference.require_sound(name)
    return _compared(finding, reference.compare(provider, newest.indexes["time"].max()))


def _check_fine_rain(
    settings: ProviderSettings, today: pd.Timestamp, reference: Reference, http: HttpClient
) -> Finding:
    """Check a recent day from the source of finer rain."""
    provider = settings.rain(http, PAMPAS)
    ends = (
        [provider.last_day()] if hasattr(provider, "last_day") else [today - n * DAY for n in CHIRPS_DELAYS]
    )
    pieces = (piece for end in ends for piece in provider.fetch(pd.DatetimeIndex([end]), today))
    if (first := next(pieces, None)) is None:
        raise ServiceError("It has none of the days that it should have")
    finding = _check_latest_day(first, today, OLDEST_FINE_RAIN)
    # Satellites may put a storm on the day before or after.
    return _compared(finding, reference.compare(provider, first.indexes["time"].max() - DAY, reach=1))


def _check_forecast(
    name: str, settings: ProviderSettings, today: pd.Timestamp, reference: Reference, http: HttpClient
) -> Finding:
    """Check the first day of a forecast provider's newest run."""
    (forecaster,) = settings.model_copy(update={"forecasts": (name,)}).forecasters(
        http, PAMPAS if name == "gefs" else ARGENTINA
    )
    for age in range(RUNS_TRIED):
        try:
            piece = forecaster.forecast(today - age * DAY, 1)
        except NotPublishedError as error:
            absent = error
            continue
        members = f", {piece.sizes['member']} members" if "member" in piece.dims else ""
        finding = _check_piece(piece, f"run of {today - age * DAY:%F}{members}", age, OLDEST_RUN)
        return _compared(finding, reference.compare(forecaster, today))
    raise ServiceError(f"It has no run of the last {RUNS_TRIED} days, so it has moved or stopped: {absent}")


def _check_boundaries(url: str, cache: Location, http: HttpClient) -> Finding:
    """Check that the official boundaries are in the archive, or can be downloaded."""
    if cache.exists():
        return Finding(Health.OK, "already in the archive.")
    return Finding(Health.OK, f"polygons: {len(json.loads(download_boundaries(url, http))['features']):,}.")


def _with_client(settings: ProviderSettings, ask: Callable[[HttpClient], Finding]) -> Finding:
    """Run a check with an HTTP client of its own."""
    with closing(HttpClient(settings)) as http:
        return ask(http)


def provider_checks(config: Config, today: pd.Timestamp) -> dict[str, Check]:
    """Return a check, with short timeouts, of each provider that the configuration uses."""
    given = config.providers
    impatient = {
        "attempts": min(given.attempts, 3),
        "timeout_seconds": min(given.timeout_seconds, 15),
        "longest_wait_seconds": min(given.longest_wait_seconds, 2),
    }
    settings = given.model_copy(update=impatient)
    asks: dict[str, Callable[[HttpClient], Finding]] = {}
    if not config.weather.paths:
        reference = Reference(settings, today)
        asks |= {name: partial(_check_history, name, settings, today, reference) for name in HISTORY}
        asks |= {
            name: partial(_check_forecast, name, settings, today, reference) for name in settings.forecasts
        }
        if settings.rain_source:
            asks[settings.rain_source] = partial(_check_fine_rain, settings, today, reference)
    archive = Location(config.service.archive)
    if config.report.districts == GEOREF:
        asks[GEOREF] = partial(_check_boundaries, settings.georef_url, archive / censuses.GEOREF_CACHE)
    if config.report.outlines == GEOREF:
        asks["outlines"] = partial(
            _check_boundaries, settings.georef_provinces_url, archive / outlines.GEOREF_CACHE
        )
    return {
        name: Check(partial(_with_client, settings, ask), REMEDY.format(URL_KEYS.get(name, f"{name}_url")))
        for name, ask in asks.items()
    }
