"""Bring the archive up to date, fetching only the days that are new or still provisional."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

import pandas as pd

from grids.errors import InputError, ServiceError
from grids.space.grid import ARGENTINA
from grids.weather.archive.join import HISTORY, last_history_day, last_weather_day, run_layer
from grids.weather.archive.store import Archive
from grids.weather.providers.choice import ProviderSettings
from grids.weather.providers.forecast import FORECAST_DAYS, GribForecast
from grids.weather.providers.http import Http, NotThereError
from grids.weather.providers.provider import Provider

DAY = pd.Timedelta(days=1)
# Days that two sources both hold, from which the step between them is measured.
HISTORY_OVERLAP, FORECAST_OVERLAP = 30, 7
LONGEST_GEOSIT_SPELL, LONGEST_BRIDGE, OLDEST_USABLE_HISTORY = 180, 15, 60
RUNS_TRIED, RUNS_KEPT = 3, 3
log = logging.getLogger(__name__)


@dataclass
class Update:
    wanted_date: pd.Timestamp
    issue_date: pd.Timestamp  # earlier, if nothing carries the weather that far
    forecast_layer: str | None = None
    failures: dict[str, str] = field(default_factory=dict)  # by source


@dataclass
class _Updater:
    archive: Archive
    today: pd.Timestamp
    report: Callable[[str], None]
    failures: dict[str, str] = field(default_factory=dict)

    def failed(self, name: str, error: ServiceError) -> None:
        log.warning("%s", error)
        self.failures[name] = str(error)

    def pull(self, provider: Provider, days: pd.DatetimeIndex) -> None:
        """A source that has failed is left alone for the rest of the run."""
        wanted = days.difference(self.archive.final_days(provider.name))
        if wanted.empty or provider.name in self.failures:
            return
        self.report(f"{provider.name}: asking for {len(wanted)} days")
        try:
            for batch in provider.fetch(wanted, self.today):
                self.archive.write(provider.name, batch)
                self.archive.tidy()
                self.report(f"{provider.name}: stored up to {batch.indexes['time'][-1]:%Y-%m-%d}")
        except ServiceError as error:
            self.failed(provider.name, error)

    def bridge(self, forecasters: list[GribForecast], history_end: pd.Timestamp, until: pd.Timestamp) -> None:
        missing = pd.date_range(max(history_end + DAY, until - (LONGEST_BRIDGE - 1) * DAY), until)
        for forecaster in forecasters:
            self.pull(forecaster, missing)
            if len(still := missing.difference(self.archive.days(forecaster.name))) < len(missing):
                self.pull(forecaster, pd.date_range(end=history_end, periods=FORECAST_OVERLAP))
            missing = still

    def latest_run(self, forecaster: GribForecast, issue_date: pd.Timestamp, horizon: int) -> str | None:
        newest = min(issue_date + DAY, self.today)
        for run in pd.date_range(end=newest, periods=RUNS_TRIED)[::-1]:
            layer = run_layer(forecaster.name, run)
            days = min(FORECAST_DAYS, (issue_date - run).days + 1 + horizon)
            if len(self.archive.days(layer)) < days and forecaster.name not in self.failures:
                self.report(f"{forecaster.name}: fetching the run of {run:%Y-%m-%d}")
                try:
                    forecast = forecaster.forecast(run, days)
                    self.archive.write(layer, forecast)
                    self.archive.write(forecaster.name, forecast.isel(time=[0]))
                except NotThereError:
                    pass
                except ServiceError as error:
                    self.failed(forecaster.name, error)
            if issue_date + DAY in self.archive.days(layer):
                return layer
        self.failures.setdefault(forecaster.name, f"{forecaster.name} has no run near {newest:%Y-%m-%d}.")
        return None


def update_archive(
    archive: Archive,
    settings: ProviderSettings,
    *,
    today: pd.Timestamp,
    date: pd.Timestamp | None,
    horizon: int,
    report: Callable[[str], None],
) -> Update:
    """Without a `date`, the issue is for yesterday, the last whole UTC day. Call it under the lock."""
    until, start = date or today - DAY, pd.Timestamp(settings.history_from)
    if not start <= until <= today:
        raise InputError(f"The providers' weather runs from {start:%Y-%m-%d} to today, not {until:%Y-%m-%d}.")
    updater = _Updater(archive, today, report)
    archive.tidy()
    with closing(Http(settings)) as http:
        merra2, geosit = (settings.history(name, http, ARGENTINA) for name in HISTORY)
        updater.pull(merra2, pd.date_range(start, until))
        reanalysis = archive.days(merra2.name)
        if len(reanalysis) and 0 < (until - reanalysis[-1]).days <= LONGEST_GEOSIT_SPELL:
            updater.pull(geosit, pd.date_range(reanalysis[-1] - (HISTORY_OVERLAP - 1) * DAY, until))
        history_end = last_history_day(archive, until)
        if history_end is None or (until - history_end).days > OLDEST_USABLE_HISTORY:
            held = f"ends on {history_end:%Y-%m-%d}" if history_end else "is empty"
            raise ServiceError(f"The archive's history {held}. {' '.join(updater.failures.values())}")
        if settings.chirps:
            updater.pull(settings.rain(http, ARGENTINA), pd.date_range(start, until))
        forecasters = settings.forecasters(http, ARGENTINA)
        updater.bridge(forecasters, history_end, until)
        update = Update(
            until, date or last_weather_day(archive, settings.forecasts, until), None, updater.failures
        )
        for forecaster in forecasters if horizon else ():
            if layer := updater.latest_run(forecaster, update.issue_date, horizon):
                updater.pull(forecaster, pd.date_range(end=history_end, periods=FORECAST_OVERLAP))
                update.forecast_layer = layer
                break
    runs = sorted((layer for layer in archive.layers if "-run-" in layer), key=lambda name: name[-10:])
    archive.drop([layer for layer in runs[:-RUNS_KEPT] if layer != update.forecast_layer])
    archive.tidy()
    return update
