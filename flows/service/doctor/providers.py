"""One small real piece from each provider, through the client that the runs use."""

import json
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from flows.config.settings import GEOREF, Config
from flows.issue import censuses, outlines
from flows.service.doctor.findings import Check, Finding, Health
from grids.errors import ServiceError
from grids.space.grid import ARGENTINA, Box
from grids.storage.location import Location
from grids.weather.archive.join import HISTORY
from grids.weather.archive.update import LONGEST_GEOSIT_SPELL, RUNS_TRIED
from grids.weather.climate.climatology import Surroundings, is_covered
from grids.weather.providers.choice import ProviderSettings
from grids.weather.providers.georef import download_boundaries
from grids.weather.providers.http import Http, NotThereError
from grids.weather.quality import LEAST_WETTEST_DAY

DAY = pd.Timedelta(days=1)
PAMPAS = Box(-62, -35, -60, -33)  # for sources whose cost goes by area
CELL_DEGREES = 0.25  # by which the cells that touch a box may overhang it
CHIRPS_DELAYS = (8, 20, 70)  # days; its latest is never over 7 days behind
OLDEST_RUN, OLDEST_FINE_RAIN = 1, 60  # days; the products warn beyond the second
MOST_DEGREES, LEAST_WET_VALUES = 18, 10
KEYS = {
    "merra2": "power_url",
    "geosit": "power_url",
    "imerg": "power_url",
    "ifs": "ifs_urls",
    "gfs": "gfs_urls",
    "outlines": "georef_provinces_url",
}
REMEDY = "If it lasts, check {} under [providers] against the provider's notices."
CHANGED_UNIT = "The provider may have changed the unit without its label; do not use it until that is clear."


def _temperature(piece: xr.Dataset) -> Iterator[str]:
    mean = ((piece["tasmin"] + piece["tasmax"]) / 2).mean([d for d in piece.dims if d not in ("lat", "lon")])
    lat, lon = (axis.ravel() for axis in np.meshgrid(piece["lat"], piece["lon"], indexing="ij"))
    known = np.isfinite(values := mean.values.ravel()) & is_covered(lat, lon)
    found = values[known].mean()
    usual = Surroundings(lat[known], lon[known]).usual("tas", piece.indexes["time"]).typical.mean()
    said = f"mean {found:.1f} °C ({usual:.0f} is usual), sent in {piece['tasmax'].attrs['sent_in']}"
    if abs(found - usual) > MOST_DEGREES:
        raise ServiceError(f"Implausible temperature: {said}. {CHANGED_UNIT}")
    yield said


def _rain(piece: xr.Dataset) -> Iterator[str]:
    wettest, wet = float(piece["pr"].max()), int((piece["pr"] > 0).sum())
    said = f"rain up to {wettest:.3g} mm a day, sent in {piece['pr'].attrs['sent_in']}"
    # A small area may well have only drizzle.
    is_whole_country = (
        float(piece["lat"].max() - piece["lat"].min()) > PAMPAS.north - PAMPAS.south + CELL_DEGREES
    )
    if is_whole_country and wet >= LEAST_WET_VALUES and wettest < LEAST_WETTEST_DAY:
        raise ServiceError(f"Implausibly little rain: {said}. {CHANGED_UNIT}")
    yield said


def _plausible_values(piece: xr.Dataset) -> str:
    return "; ".join([*(_temperature(piece) if "tasmax" in piece else ()), *_rain(piece)])


def _judged(piece: xr.Dataset, what: str, age: int, oldest: int) -> Finding:
    values = _plausible_values(piece)
    if age > oldest:
        raise ServiceError(f"Stale: its {what} is {age} days old, and over {oldest} is too old")
    return Finding(Health.OK, f"{what}; {values}; plausible.")


def _latest(piece: xr.Dataset, today: pd.Timestamp, oldest: int) -> Finding:
    last = piece.indexes["time"].max()
    return _judged(piece, f"data to {last:%F}", (today - last).days, oldest)


def _history(name: str, settings: ProviderSettings, today: pd.Timestamp, http: Http) -> Finding:
    newest, *others = settings.history(name, http, ARGENTINA).samples(PAMPAS)
    for piece in others:
        _plausible_values(piece)
    oldest = LONGEST_GEOSIT_SPELL if name == HISTORY[0] else settings.stale_after_days
    return _latest(newest, today, oldest)


def _fine_rain(settings: ProviderSettings, today: pd.Timestamp, http: Http) -> Finding:
    provider = settings.rain(http, PAMPAS)
    ends = (
        [provider.last_day()] if hasattr(provider, "last_day") else [today - n * DAY for n in CHIRPS_DELAYS]
    )
    pieces = (piece for end in ends for piece in provider.fetch(pd.DatetimeIndex([end]), today))
    if (first := next(pieces, None)) is None:
        raise ServiceError("It has none of the days that it should have")
    return _latest(first, today, OLDEST_FINE_RAIN)


def _forecast(name: str, settings: ProviderSettings, today: pd.Timestamp, http: Http) -> Finding:
    (forecaster,) = settings.model_copy(update={"forecasts": (name,)}).forecasters(
        http, PAMPAS if name == "gefs" else ARGENTINA
    )
    for age in range(RUNS_TRIED):
        try:
            piece = forecaster.forecast(today - age * DAY, 1)
        except NotThereError as error:
            absent = error
            continue
        members = f", {piece.sizes['member']} members" if "member" in piece.dims else ""
        return _judged(piece, f"run of {today - age * DAY:%F}{members}", age, OLDEST_RUN)
    raise ServiceError(f"It has no run of the last {RUNS_TRIED} days, so it has moved or stopped: {absent}")


def _boundaries(url: str, cache: Location, http: Http) -> Finding:
    if cache.exists():
        return Finding(Health.OK, "already in the archive.")
    return Finding(Health.OK, f"polygons: {len(json.loads(download_boundaries(url, http))['features']):,}.")


def _with_client(settings: ProviderSettings, ask: Callable[[Http], Finding]) -> Finding:
    with closing(Http(settings)) as http:
        return ask(http)


def provider_checks(config: Config, today: pd.Timestamp) -> dict[str, Check]:
    given = config.providers
    impatient = {
        "attempts": min(given.attempts, 3),
        "timeout_seconds": min(given.timeout_seconds, 15),
        "longest_wait_seconds": min(given.longest_wait_seconds, 2),
    }
    settings = given.model_copy(update=impatient)
    asks: dict[str, Callable[[Http], Finding]] = {}
    if not config.weather.paths:
        asks |= {name: partial(_history, name, settings, today) for name in HISTORY}
        asks |= {name: partial(_forecast, name, settings, today) for name in settings.forecasts}
        if settings.rain_source:
            asks[settings.rain_source] = partial(_fine_rain, settings, today)
    archive = Location(config.service.archive)
    if config.report.districts == GEOREF:
        asks[GEOREF] = partial(_boundaries, settings.georef_url, archive / censuses.GEOREF_CACHE)
    if config.report.outlines == GEOREF:
        asks["outlines"] = partial(
            _boundaries, settings.georef_provinces_url, archive / outlines.GEOREF_CACHE
        )
    return {
        name: Check(partial(_with_client, settings, ask), REMEDY.format(KEYS.get(name, f"{name}_url")))
        for name, ask in asks.items()
    }
