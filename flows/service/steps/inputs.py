"""Open a run's weather, from users' files or from the archive of the providers' data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from flows.config.settings import Config
from flows.issue.notes import SYNTHETIC, Note, in_degrees, note, warning
from flows.progress import say
from grids.errors import InputError
from grids.storage.location import Location
from grids.weather.archive.join import CREDITS, HISTORY, JoinedArchive, last_history_day, source_of
from grids.weather.archive.store import Archive
from grids.weather.archive.update import ArchiveUpdate, update_archive
from grids.weather.climate.area_checks import QUANTITIES
from grids.weather.files import read_fields
from grids.weather.providers.gefs import Gefs
from grids.weather.reading.field import DAY, Field, epoch_minutes
from grids.weather.reading.source import WeatherSource

MAX_NAMES = 8
USUAL_DAYS_WITHOUT_FINE_RAIN = 60  # at the end, where its source is behind


def today() -> pd.Timestamp:
    """Return today's date in UTC."""
    return pd.Timestamp.now("UTC").tz_localize(None).normalize()


@dataclass
class WeatherInputs:
    """A run's past weather and forecast, opened but not yet read, with their credits and notes."""

    history: WeatherSource
    forecast: list[Field] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def pull_weather(config: Config, date: pd.Timestamp | None) -> ArchiveUpdate:
    """Download into the archive what it lacks for the issue of `date`, or for the newest issue."""
    return update_archive(
        Archive(Location(config.service.archive)),
        config.providers,
        today=today(),
        date=date,
        horizon=0 if config.weather.forecast else config.forecast.horizon,
        report=lambda message: say(f"  {message}"),
        compares=config.weather.climate_check,
    )


def _credits(fields: list[Field]) -> list[str]:
    """Return the names of the fields' sources, ending in a count of the rest if there are many."""
    names = list(dict.fromkeys(one.origin for one in fields))
    return names if len(names) <= MAX_NAMES else [*names[: MAX_NAMES - 1], f"+{len(names) - MAX_NAMES + 1}"]


def _from_files(config: Config, date: pd.Timestamp | None, scratch: Path) -> WeatherInputs:
    """Open the user's weather files, leaving out those that start after `date`.

    If that would lose a variable altogether, all the files are kept.
    """
    fields, names = read_fields(config.weather.paths, config.weather, scratch)
    credited = fields
    if date is not None:
        # Files of later days must leave no trace, bar the hour that closes the issue date.
        midnight = epoch_minutes(date) + DAY
        started = [field for field in fields if field.stamps.min() <= midnight]
        fields = started if {field.role for field in started} == {field.role for field in fields} else fields
        credited = [field for field in fields if field.stamps.min() < midnight]
    return WeatherInputs(WeatherSource(fields, config.weather, names), credits=_credits(credited))


def _rain_notes(joined: JoinedArchive) -> Iterator[Note]:
    """Yield notes on which days' rain came from the finer source."""
    if joined.rain_source is None:
        return
    name, fine_days = CREDITS[joined.rain_source], joined.rain_days()
    if fine_days.empty:
        yield warning("note.fine_rain_unused", name=name, count=len(joined.days_lacking_fine_rain()))
        return
    step = in_degrees(joined.archive.grid(joined.rain_source).resolution)
    yield note("note.fine_rain", name=name, step=step, first=fine_days[0], last=fine_days[-1])
    if other_day_count := len(joined.source_by_day) - len(fine_days):
        mixed_note = note("note.mixed_rain", name=name, count=other_day_count)
        yield replace(mixed_note, warning=other_day_count > USUAL_DAYS_WITHOUT_FINE_RAIN)


def _imerg_notes(config: Config, update: ArchiveUpdate, joined: JoinedArchive) -> Iterator[Note]:
    """Yield a note if IMERG's Late run is in use, and a warning if its version has just changed."""
    final_until = pd.Timestamp(config.providers.imerg_final_until)
    if joined.rain_source == "imerg" and (joined.rain_days() > final_until).any():
        yield note("note.imerg_late", last=final_until)
    if update.new_imerg_version is not None:
        yield warning("note.imerg_version", version=update.new_imerg_version)


def _set_aside_notes(update: ArchiveUpdate, joined: JoinedArchive) -> Iterator[Note]:
    """Yield a warning for each source's temperature or rain that was set aside, in this run or before."""
    still_aside = {
        (name, quantity)
        for name in HISTORY
        for quantity in QUANTITIES
        if len(joined.set_aside_days(name, quantity))
    }
    for name, quantity in sorted(update.refused | still_aside):
        if quantity == "pr":
            yield warning("note.rain_set_aside", name=CREDITS[name])
        else:
            yield warning("note.temperature_set_aside", name=CREDITS[name])


def _fallback_notes(forecasts: Sequence[str], update: ArchiveUpdate) -> Iterator[Note]:
    """Yield a warning if the GEFS ensemble was preferred, but another forecast had to be used."""
    used = source_of(update.forecast_layer or "")
    if used and Gefs.name in forecasts[: forecasts.index(used)]:
        yield warning("note.ensemble_failed", name=CREDITS[used])


def _provider_notes(config: Config, update: ArchiveUpdate, joined: JoinedArchive) -> Iterator[Note]:
    """Yield notes on stale weather, providers that failed, and how the sources were joined."""
    history_end = last_history_day(joined.archive, update.issue_date)
    assert history_end is not None
    days_behind = (update.wanted_date - history_end).days + 1
    if days_behind > config.providers.stale_after_days:
        yield warning("note.stale_weather", end=history_end, days=days_behind)
    wants_forecast = config.forecast.horizon and config.providers.forecasts and not config.weather.forecast
    if wants_forecast and not update.forecast_layer:
        yield warning("note.forecast_failed")
    yield from _fallback_notes(config.providers.forecasts, update)
    for name in sorted(update.failures):
        yield note("note.provider_failed", name=CREDITS[name])
    if history_end < update.issue_date:
        yield note("note.history_bridged", end=history_end)
    for name, step in sorted(joined.steps.items()):
        if step is None:
            yield note("note.step_not_removed", name=CREDITS[name])
        else:
            yield note("note.step_removed", name=CREDITS[name], step=step)


def _from_archive(config: Config, update: ArchiveUpdate) -> WeatherInputs:
    """Open the archive's history and forecast for the update's issue date."""
    providers, archive = config.providers, Archive(Location(config.service.archive))
    first_day = pd.Timestamp(providers.history_from)
    joined = JoinedArchive(archive, providers.forecasts, first_day, update.issue_date, providers.rain_source)
    options = config.weather
    if any(len(joined.set_aside_days(name, quantity)) for name in HISTORY for quantity in QUANTITIES):
        options = options.model_copy(update={"fill_gaps": True})  # no other source may have those days
    inputs = WeatherInputs(WeatherSource(joined.fields(), options))
    days_by_source = {
        name: joined.days_of(name).union(joined.days_of(name, quantity="pr"))
        for name in (*HISTORY, *providers.forecasts)
    }
    if providers.rain_source:
        days_by_source[providers.rain_source] = joined.rain_days()
    for name, days in days_by_source.items():
        if len(days):
            inputs.credits.append(f"{CREDITS[name]}, {days[0]:%Y-%m-%d} – {days[-1]:%Y-%m-%d}")
    if layers := update.run_layers:
        source = source_of(layers[0])
        if source == Gefs.name:
            inputs.forecast = joined.ensemble_fields(layers, config.forecast.horizon)
        else:
            inputs.forecast = joined.forecast_fields(layers[0])
        inputs.credits.append(", ".join([CREDITS[source], *(f"{layer[-10:]} 00 UTC" for layer in layers)]))
    inputs.notes += [*_provider_notes(config, update, joined), *_set_aside_notes(update, joined)]
    inputs.notes += [*_rain_notes(joined), *_imerg_notes(config, update, joined)]
    return inputs


def open_inputs(
    config: Config, date: pd.Timestamp | None, update: ArchiveUpdate | None, scratch: Path
) -> WeatherInputs:
    """Open the weather from the archive if `update` is given, and otherwise from the user's files.

    A forecast file in the configuration takes the place of the archive's forecast.
    """
    inputs = _from_archive(config, update) if update else _from_files(config, date, scratch)
    if config.weather.forecast and config.forecast.horizon:
        inputs.forecast, _ = read_fields([config.weather.forecast], config.weather, scratch)
        if not inputs.forecast:
            raise InputError(f"The forecast {config.weather.forecast} has no temperature or rain.")
        inputs.credits += _credits(inputs.forecast)
    fields = [*inputs.history.fields, *inputs.forecast]
    if any(one.synthetic for one in fields):
        inputs.notes.insert(0, SYNTHETIC)
    for calendar in sorted({one.calendar for one in fields} & {"noleap", "360_day", "all_leap"}):
        inputs.notes.append(note("note.calendar", calendar=calendar))
    return inputs
