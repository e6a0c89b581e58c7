"""Whether the service can write where it must, and has room there."""

import math
import shutil
import uuid
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from flows.config.settings import Config
from flows.service.doctor.findings import Finding, Health
from flows.service.steps.area import regions_of
from flows.service.steps.publish import issues_in
from grids.errors import ServiceError
from grids.space.grid import ARGENTINA, Box
from grids.storage.location import Location
from grids.weather.archive.join import HISTORY
from grids.weather.archive.store import Archive


class Cost(NamedTuple):
    """For a day of Argentina, reckoned from the provider's layout."""

    degrees: float
    download_mb: float
    archive_mb: float
    seconds: float


COSTS = {
    "merra2": Cost(0.56, 0.03, 0.02, 0.02),
    "imerg": Cost(0.1, 0.15, 0.1, 0.05),
    "chirps": Cost(0.05, 1, 0.35, 8),
}
FORECAST_MB = 130
# Measured with the default models and regions, at 0.5° and 0.1°.
ISSUE_MB, ISSUE_MB_AT_ONE_DEGREE, DEFAULT_SQUARE_DEGREES = 25, 4.5, 329
SCRATCH_BYTES = 8  # for a cell and a day


def _size(megabytes: float) -> str:
    return f"{megabytes / 1000:,.1f} GB" if megabytes >= 1000 else f"{megabytes:,.0f} MB"


def _existing(folder: Path) -> Path:
    return next(one for one in (folder.absolute(), *folder.absolute().parents) if one.exists())


def writable(address: str) -> Finding:
    """A folder that is not there yet is not made; the one that would hold it is tried."""
    location = Location(address)
    folder = Location(str(_existing(location.local))) if location.local else location
    probe, content = folder / f".doctor-{uuid.uuid4().hex}", b"regionalsim doctor\n"
    try:
        probe.write(content)
        read = probe.read()
        probe.remove()
    except OSError as error:
        raise ServiceError(f"Cannot write and delete in {folder}: {error.strerror or error}") from None
    if read != content:
        raise ServiceError(f"A file written in {folder} does not read back the same")
    return Finding(Health.OK, f"{location} can be written to.")


def _sources(config: Config) -> list[str]:
    return [name for name in (HISTORY[0], config.providers.rain_source) if name]


def _days_to_fetch(config: Config, today: pd.Timestamp) -> dict[str, int]:
    archive, days = (
        Archive(Location(config.service.archive)),
        pd.date_range(config.providers.history_from, today),
    )
    return {name: len(days.difference(archive.days(name))) for name in _sources(config)}


def download(config: Config, today: pd.Timestamp) -> Finding:
    lacking = _days_to_fetch(config, today)
    megabytes = sum(COSTS[name].download_mb * days for name, days in lacking.items())
    minutes = math.ceil(sum(COSTS[name].seconds * days for name, days in lacking.items()) / 60)
    time = f"{minutes} min" if minutes < 120 else f"{minutes / 60:.0f} hours"
    forecast = f" A forecast takes up to {FORECAST_MB} MB a day." if config.providers.forecasts else ""
    days = " and ".join(f"{days:,} days of {name}" for name, days in lacking.items())
    return Finding(Health.OK, f"The archive lacks {days}: roughly {_size(megabytes)} and {time}.{forecast}")


def _step(config: Config) -> float:
    return config.resolution or min(COSTS[name].degrees for name in _sources(config))


def _published_mb(config: Config) -> list[float]:
    out = Location(config.out)
    return [out.fs.du((out / name).path) / 1e6 for name in issues_in(config.out).complete().values()]


def _issue_mb(config: Config, published: list[float]) -> float:
    """The larger of the newest issue and the estimate, since the settings may have changed."""
    area = sum(region.shape.area for region in regions_of(config).values())
    estimate = ISSUE_MB + ISSUE_MB_AT_ONE_DEGREE * area / DEFAULT_SQUARE_DEGREES / _step(config) ** 2
    return max([estimate, *published[-1:]])


def _working_mb(config: Config, today: pd.Timestamp) -> float:
    """A run's scratch files, and what the archive has still to take."""
    box = Box.around([Box(*region.shape.bounds) for region in regions_of(config).values()])
    box = box.within(ARGENTINA) or box
    cells = (box.east - box.west) * (box.north - box.south) / _step(config) ** 2
    days = (today - pd.Timestamp(config.providers.history_from)).days
    archive = sum(COSTS[name].archive_mb * lacking for name, lacking in _days_to_fetch(config, today).items())
    return SCRATCH_BYTES * cells * days / 1e6 + archive


def disk(config: Config, today: pd.Timestamp) -> Finding:
    published, kept, out = _published_mb(config), config.service.keep_issues, Location(config.out).local
    issue, working = _issue_mb(config, published), _working_mb(config, today)
    needed = ((kept or 365) + 1) * issue + working
    what = f"{kept:,} issues" if kept else "a year of issues (keep_issues is not set)"
    said = f"An issue takes about {_size(issue)}, and {what} with working space {_size(needed)}"
    if out is None:
        return Finding(Health.OK, f"{said}.")
    room = shutil.disk_usage(_existing(out)).free / 1e6 + (sum(published) if kept else 0)
    said += f"; there is room for {_size(room)}."
    if needed <= room:
        return Finding(Health.OK, said)
    fitting = int((room - working) / issue) - 1
    if fitting < 1:
        return Finding(Health.FAILED, f"{said} Free some disk, or set a coarser resolution.")
    health = Health.FAILED if kept else Health.WARNING
    return Finding(health, f"{said} Set keep_issues under [service] to {fitting:,} or fewer.")
