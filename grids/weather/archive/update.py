"""Bring the archive up to date, fetching only the days that are new or still provisional."""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from grids.errors import InputError, ServiceError
from grids.space.grid import ARGENTINA
from grids.weather.archive.join import (
    FINE_RAIN_FROM,
    FORECAST_OVERLAP,
    FORECASTS,
    HISTORY,
    HISTORY_OVERLAP,
    last_history_day,
    last_weather_day,
    run_layer,
    source_of,
    whole_days,
)
from grids.weather.archive.screening import Screen
from grids.weather.archive.store import Archive
from grids.weather.climate.climatology import Quantity
from grids.weather.providers.forecast import FORECAST_DAYS
from grids.weather.providers.gefs import RUN_DAYS, Gefs, first_day
from grids.weather.providers.http import HttpClient, NotPublishedError
from grids.weather.providers.imerg import Imerg
from grids.weather.providers.provider import Forecaster, Provider
from grids.weather.providers.settings import ProviderSettings

DAY = pd.Timedelta(days=1)
LONGEST_GEOSIT_SPELL, LONGEST_BRIDGE, OLDEST_USABLE_HISTORY = 180, 15, 60  # days
RUNS_TRIED, RUNS_KEPT = 3, 3
NEW_VERSION_DAYS = 7  # for which it is told of, since the run that finds it may publish nothing
log = logging.getLogger(__name__)


@dataclass
class ArchiveUpdate:
    """The outcome of updating the archive: the date that can be issued, its forecast, and what failed."""

    wanted_date: pd.Timestamp
    issue_date: pd.Timestamp  # earlier, if nothing carries the weather that far
    forecast_layer: str | None = None
    failures: dict[str, str] = field(default_factory=dict)  # by source
    continued_by: str | None = None  # the layer of an earlier run, for the days that the forecast lacks
    refused: set[tuple[str, Quantity]] = field(default_factory=set)  # what each source sent that was wrong
    new_imerg_version: str | None = None

    @property
    def run_layers(self) -> list[str]:
        return [layer for layer in (self.forecast_layer, self.continued_by) if layer]


def _in_one_batch(batches: Iterator[xr.Dataset]) -> Iterator[xr.Dataset]:
    """Yield the batches joined in one. If one fails, yield those before it, and then raise its error."""
    fetched, failure = [], None
    try:
        for batch in batches:
            fetched.append(batch)  # one by one, to keep them through an error
    except ServiceError as error:
        failure = error
    if fetched:
        yield xr.concat(fetched, "time").sortby("time")
    if failure:
        raise failure


@dataclass
class _Updater:
    """Fetches days and forecast runs into the archive, and records which providers failed."""

    archive: Archive
    today: pd.Timestamp
    report: Callable[[str], None]
    screen: Screen
    failures: dict[str, str] = field(default_factory=dict)
    _absences: dict[str, str] = field(default_factory=dict)  # why each source's newest run was not there

    def record_failure(self, name: str, error: ServiceError) -> None:
        log.warning("%s", error)
        self.failures[name] = str(error)

    def _require_sound(self, layer: str, forecast: xr.Dataset, shortest: int = 1) -> None:
        """Raise `ServiceError` if a forecast fails the screening. Its variables stand or fall together."""
        if not self.screen.faulty_days(layer, forecast, shortest):
            return
        if layer in FORECASTS:  # past days; its newer ones, which nothing else has yet, are then in doubt too
            self.archive.drop([one for one in self.archive.layers if source_of(one) == layer])
        raise ServiceError(f"{source_of(layer)} is not used in this run.")

    def _screened(self, provider: Provider, days: pd.DatetimeIndex) -> Iterator[xr.Dataset]:
        """Yield the provider's batches of these days, without the values that fail the screening."""
        name, batches = provider.name, provider.fetch(days, self.today)
        if name not in FORECASTS:
            yield from (self.screen.cleaned(name, batch) for batch in batches)
            return
        for batch in _in_one_batch(batches):  # a single day says little
            self._require_sound(name, batch)
            yield batch

    def fetch_history(self, merra2: Provider, geosit: Provider, days: pd.DatetimeIndex) -> None:
        """Archive MERRA-2's days, and GEOS-IT's from shortly before MERRA-2 ends or was set aside."""
        archive, until, asked = self.archive, days[-1], days[:0]
        self.fetch_days(merra2, days)
        while len(held := archive.days(merra2.name)):
            set_aside = held.difference(whole_days(archive, [merra2.name]))
            end = min([held[-1], *(set_aside[set_aside > until - LONGEST_GEOSIT_SPELL * DAY] - DAY)])
            if not 0 < (until - end).days <= LONGEST_GEOSIT_SPELL:
                return
            wanted, before = (
                pd.date_range(end - (HISTORY_OVERLAP - 1) * DAY, until),
                archive.days(geosit.name),
            )
            self.fetch_days(geosit, wanted.difference(asked))
            asked = asked.union(wanted)
            # MERRA-2 came first, and so had nothing to be compared with on these days.
            if (newly_shared := archive.days(geosit.name).difference(before).intersection(held)).empty:
                return
            stored = archive.read(merra2.name, newly_shared)
            if not (cleaned := self.screen.cleaned(merra2.name, stored, is_archived=True)).equals(stored):
                archive.write(merra2.name, cleaned)

    def fetch_imerg(self, imerg: Imerg, days: pd.DatetimeIndex) -> None:
        """Archive IMERG's days, all anew if its version has changed."""
        archive, name = self.archive, imerg.name
        try:
            version = imerg.version()
        except ServiceError as error:
            self.record_failure(name, error)
            return
        if len(held := archive.days(name)):
            archive.record_version(name, version, self.today)
            archive.reopen(name, held[held > imerg.final_until])  # earlier releases took these for final
        self.fetch_days(imerg, days)
        if name in archive.layers:
            archive.record_version(name, version, self.today)

    def fetch_days(self, provider: Provider, days: pd.DatetimeIndex) -> None:
        """Archive those of `days` that are not yet final, unless the provider has failed in this run.

        A `ServiceError` is recorded in `failures`, and is not raised.
        """
        wanted_days = days.difference(self.archive.final_days(provider.name))
        if wanted_days.empty or provider.name in self.failures:
            return
        self.report(f"{provider.name}: asking for {len(wanted_days)} days")
        try:
            for batch in self._screened(provider, wanted_days):
                self.archive.write(provider.name, batch)
                self.archive.remove_unused_segments()
                self.report(f"{provider.name}: stored up to {batch.indexes['time'][-1]:%Y-%m-%d}")
        except ServiceError as error:
            self.record_failure(provider.name, error)

    def fetch_overlap(self, forecaster: Forecaster, history_end: pd.Timestamp) -> None:
        """Archive a forecaster's days of the history's last week. Drop it if its fortnight is far off."""
        name, fortnight = forecaster.name, pd.date_range(end=history_end, periods=2 * FORECAST_OVERLAP)
        self.fetch_days(forecaster, fortnight[-FORECAST_OVERLAP:])
        # A daily service archived each of those days before the history had it to compare with.
        if fortnight.isin(self.archive.days(name)).all():
            try:
                self._require_sound(name, self.archive.read(name, fortnight), shortest=len(fortnight))
            except ServiceError as error:
                self.record_failure(name, error)

    def bridge(self, forecasters: list[Forecaster], history_end: pd.Timestamp, until: pd.Timestamp) -> None:
        """Fill the days from the history's end to `until` with the first day of each day's forecast run.

        A forecaster that supplies any is also asked for the history's last days, to measure its offset.

        Days with a variable set aside are filled too. Only the last `LONGEST_BRIDGE` days are filled.
        """
        recent = pd.date_range(end=until, periods=LONGEST_BRIDGE)
        recent = recent[recent >= self.archive.days(HISTORY[0]).min()]
        missing_days = recent.difference(whole_days(self.archive, HISTORY))
        for forecaster in forecasters:
            self.fetch_days(forecaster, missing_days)
            if missing_days.isin(self.archive.days(forecaster.name)).any():
                self.fetch_overlap(forecaster, history_end)
            missing_days = missing_days.difference(self.archive.days(forecaster.name))

    def _fetch_run(self, forecaster: Forecaster, run: pd.Timestamp, last_day: pd.Timestamp) -> str:
        """Archive a forecast run up to `last_day`, and return its layer's name even if nothing was fetched.

        The run's first day is also stored in the forecaster's own layer. Errors are recorded, and are not
        raised.
        """
        name, is_ensemble = forecaster.name, isinstance(forecaster, Gefs)
        layer = run_layer(name, run)
        days = min(RUN_DAYS if is_ensemble else FORECAST_DAYS, (last_day - run).days + 1)
        if len(self.archive.days(layer)) < days and name not in self.failures:
            self.report(f"{name}: fetching the run of {run:%Y-%m-%d}")
            try:
                forecast = forecaster.forecast(run, days)
                self._require_sound(layer, forecast)
                self.archive.write(layer, forecast)
                self.archive.write(name, first_day(forecast) if is_ensemble else forecast.isel(time=[0]))
            except NotPublishedError as error:
                self._absences.setdefault(name, str(error))
            except ServiceError as error:
                self.record_failure(name, error)
        return layer

    def _single_run(self, forecaster: Forecaster, newest: pd.Timestamp, ahead: pd.DatetimeIndex) -> list[str]:
        """Return a list of the layer of the newest run that has the first day `ahead`, or an empty list."""
        for run in pd.date_range(end=newest, periods=RUNS_TRIED)[::-1]:
            if ahead[0] in self.archive.days(layer := self._fetch_run(forecaster, run, ahead[-1])):
                return [layer]
        return []

    def _ensemble_runs(self, gefs: Gefs, newest: pd.Timestamp, days_ahead: pd.DatetimeIndex) -> list[str]:
        """Return the layers of the newest ensemble run and, where it is needed, of the run before it.

        A run's days 17-35 arrive a day late, so the run before continues it, or replaces it if it is late.

        An older run, or one kept from a provider that now fails, gives way to a fresh single forecast.
        """
        layers: list[str] = []
        for run in (newest, newest - DAY):
            if days_ahead.empty or (not layers and run < newest and gefs.name in self.failures):
                break
            run_days = self.archive.days(layer := self._fetch_run(gefs, run, days_ahead[-1]))
            if days_ahead[0] in run_days:
                layers.append(layer)
                days_ahead = days_ahead[days_ahead > run_days[-1]]
            if len(run_days) == RUN_DAYS:
                break
        return layers

    def latest_runs(self, forecaster: Forecaster, issue_date: pd.Timestamp, horizon: int) -> list[str]:
        """Fetch the newest forecast, and return the layers that make it in the order of their days.

        If there is none, the list is empty and a failure is recorded.
        """
        name, newest = forecaster.name, min(issue_date + DAY, self.today)
        days_ahead = pd.date_range(issue_date + DAY, periods=horizon)
        if isinstance(forecaster, Gefs):
            layers = self._ensemble_runs(forecaster, newest, days_ahead)
        else:
            layers = self._single_run(forecaster, newest, days_ahead)
        if not layers and name not in self.failures:
            cause = self._absences.get(name, "")
            self.record_failure(
                name, ServiceError(f"{name} has no run near {newest:%Y-%m-%d}. {cause}".strip())
            )
        return layers


def update_archive(
    archive: Archive,
    settings: ProviderSettings,
    *,
    today: pd.Timestamp,
    date: pd.Timestamp | None,
    horizon: int,
    report: Callable[[str], None],
    compares: bool = True,
) -> ArchiveUpdate:
    """Fetch the history, a forecast of `horizon` days and any finer rain, and return the outcome.

    Without a `date`, the issue is for yesterday, the last whole UTC day. Call it under the lock.

    A provider's failure is listed in the outcome. `ServiceError` is raised if the history is then empty or
    too old. Old forecast runs are removed from the archive. Unless it `compares`, the screening sets aside
    only impossible values.
    """
    until, start = date or today - DAY, pd.Timestamp(settings.history_from)
    if not start <= until <= today:
        raise InputError(f"The providers' weather runs from {start:%Y-%m-%d} to today, not {until:%Y-%m-%d}.")
    updater = _Updater(archive, today, report, Screen(archive, compares))
    archive.remove_unused_segments()
    with closing(HttpClient(settings)) as http:
        merra2, geosit = (settings.history(name, http, ARGENTINA) for name in HISTORY)
        updater.fetch_history(merra2, geosit, pd.date_range(start, until))
        history_end = last_history_day(archive, until)
        if history_end is None or (until - history_end).days > OLDEST_USABLE_HISTORY:
            history_state = f"ends on {history_end:%Y-%m-%d}" if history_end else "is empty"
            raise ServiceError(
                f"The archive's history {history_state}. {' '.join(updater.failures.values())}"
            )
        forecasters = settings.forecasters(http, ARGENTINA)
        updater.bridge(forecasters, history_end, until)
        issue_date = date or last_weather_day(archive, settings.forecasts, until)
        update = ArchiveUpdate(until, issue_date, failures=updater.failures, refused=updater.screen.refused)
        for forecaster in forecasters if horizon else ():
            if layers := updater.latest_runs(forecaster, issue_date, horizon):
                updater.fetch_overlap(forecaster, history_end)
                if layers[0] in archive.layers:
                    update.forecast_layer, update.continued_by = layers[0], layers[1] if layers[1:] else None
                    break
                updater.bridge(forecasters, history_end, until)  # the screening has dropped all its days
        # Last, since it is slow, and the providers keep their forecasts for only a few days.
        if settings.rain_source:
            rain, days = settings.rain(http, ARGENTINA), pd.date_range(max(start, FINE_RAIN_FROM), until)
            if isinstance(rain, Imerg):
                updater.fetch_imerg(rain, days)
                changed_on = archive.version_changed_on(rain.name)
                if changed_on and 0 <= (until + DAY - changed_on).days < NEW_VERSION_DAYS:
                    update.new_imerg_version = archive.version(rain.name)
            else:
                updater.fetch_days(rain, days)
    runs = sorted((layer for layer in archive.layers if "-run-" in layer), key=lambda name: name[-10:])
    archive.drop([layer for layer in runs[:-RUNS_KEPT] if layer not in update.run_layers])
    archive.remove_unused_segments()
    return update
