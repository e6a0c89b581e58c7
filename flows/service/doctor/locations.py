"""Check that the service can write where it must, and has room there."""

import math
import os
import shutil
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import shapely

from flows.config.settings import Config
from flows.service.doctor.findings import Finding, Health
from flows.service.steps.area import regions_of
from flows.service.steps.publish import issues_in
from grids.errors import ServiceError
from grids.history import index
from grids.space.grid import ARGENTINA, Box
from grids.storage.location import Location, partial_path
from grids.storage.lock import LOCK
from grids.storage.manifest import abbreviated_list
from grids.storage.scratch import WORK
from grids.weather.archive.join import HISTORY
from grids.weather.archive.store import SEGMENTS, Archive


class SourceCost(NamedTuple):
    """A source's cell size and its cost for one day of Argentina, reckoned from the provider's layout."""

    degrees: float
    download_mb: float
    archive_mb: float
    seconds: float


COSTS = {
    "merra2": SourceCost(0.56, 0.03, 0.02, 0.02),
    "imerg": SourceCost(0.1, 0.15, 0.1, 0.05),
    "chirps": SourceCost(0.05, 1, 0.35, 8),
}
FORECAST_MB = 130
# Measured with the default models and regions, at 0.5° and 0.1°.
ISSUE_MB, ISSUE_MB_AT_ONE_DEGREE, DEFAULT_SQUARE_DEGREES = 25, 2.35, 329
SCRATCH_BYTES = 8  # for a cell of the source and a day
# For a cell of the run: in the record each day, and in the checkpoint. Measured at 0.1°.
RECORD_BYTES, CHECKPOINT_BYTES = 13, 22_000


def _format_size(megabytes: float) -> str:
    """Return the size as text, in MB or GB."""
    return f"{megabytes / 1000:,.1f} GB" if megabytes >= 1000 else f"{megabytes:,.0f} MB"


def _nearest_existing(folder: Path) -> Path:
    """Return the folder, or its nearest parent that exists."""
    return next(one for one in (folder.absolute(), *folder.absolute().parents) if one.exists())


def check_writable(address: str) -> Finding:
    """Check that a file can be written, read back and deleted at the address.

    A folder that does not exist yet is not made. The one that would hold it is tried instead.
    """
    location = Location(address)
    folder = Location(str(_nearest_existing(location.local))) if location.local else location
    probe, content = folder / f".doctor-{uuid.uuid4().hex}", b"regionalsim doctor\n"
    try:
        probe.write(content)
        read = probe.read()
        probe.remove()
    except OSError as error:
        if probe.local:
            with suppress(OSError):  # a full disk leaves it
                partial_path(probe.local).unlink()
        raise ServiceError(f"Cannot write and delete in {folder}: {error.strerror or error}") from None
    if probe.exists():  # s3fs does not report a deletion that was refused
        raise ServiceError(f"The store did not let {probe} be deleted")
    if read != content:
        raise ServiceError(f"A file written in {folder} does not read back the same")
    for name in (LOCK, WORK, SEGMENTS):  # as left by a run under another user
        if (path := (location / name).local) and path.exists() and not os.access(path, os.W_OK):
            raise ServiceError(f"This user cannot write to {path}")
    return Finding(Health.OK, f"{location} can be written to.")


def _work_dir(config: Config) -> Path:
    return Path(config.compute.work_dir or tempfile.gettempdir())


def check_scratch(config: Config) -> Finding:
    """Check the folder where an issue for object storage is built. A run does not make this folder."""
    if not _work_dir(config).is_dir():
        raise ServiceError(f"The folder {_work_dir(config)} does not exist")
    return check_writable(str(_work_dir(config)))


def _sources(config: Config) -> list[str]:
    """Return the names of the sources of the long history: the main one, and any finer rain."""
    return [name for name in (HISTORY[0], config.providers.rain_source) if name]


def _days_to_fetch(config: Config, today: pd.Timestamp) -> dict[str, int]:
    """Return how many days the archive lacks of each source."""
    archive, days = (
        Archive(Location(config.service.archive)),
        pd.date_range(config.providers.history_from, today),
    )
    return {name: len(days.difference(archive.days(name))) for name in _sources(config)}


def check_download(config: Config, today: pd.Timestamp) -> Finding:
    """Check that the archive is whole, and estimate the size and time of the next download."""
    if missing := Archive(Location(config.service.archive)).missing_segments():
        raise ServiceError(f"The archive has lost {abbreviated_list(missing)}. Restore it, or move it away")
    lacking = _days_to_fetch(config, today)
    megabytes = sum(COSTS[name].download_mb * days for name, days in lacking.items())
    minutes = math.ceil(sum(COSTS[name].seconds * days for name, days in lacking.items()) / 60)
    time = f"{minutes} min" if minutes < 120 else f"{minutes / 60:.0f} hours"
    forecast = f" A forecast takes up to {FORECAST_MB} MB a day." if config.providers.forecasts else ""
    days = " and ".join(f"{days:,} days of {name}" for name, days in lacking.items())
    return Finding(
        Health.OK, f"The archive lacks {days}: roughly {_format_size(megabytes)} and {time}.{forecast}"
    )


def _cell_degrees(config: Config) -> float:
    """Return the size of the run's cells, in degrees."""
    return config.resolution or min(COSTS[name].degrees for name in _sources(config))


def _published_mb(config: Config) -> list[float]:
    """Return the size of each published issue, in MB."""
    # On object storage only the newest, since listing all would take minutes.
    out, names = Location(config.out), list(issues_in(config.out).complete().values())
    return [out.fs.du((out / name).path) / 1e6 for name in (names if out.local else names[-1:])]


def _issue_mb(config: Config, published: list[float]) -> float:
    """Return the expected size of an issue, in MB."""
    # The larger of the newest issue and the estimate, since the settings may have changed.
    area = sum(region.shape.area for region in regions_of(config).values())
    estimate = ISSUE_MB + ISSUE_MB_AT_ONE_DEGREE * area / DEFAULT_SQUARE_DEGREES / _cell_degrees(config) ** 2
    return max([estimate, *published[-1:]])


def _history_days(config: Config, today: pd.Timestamp) -> int:
    return int((today - pd.Timestamp(config.providers.history_from)).days)


def _cell_count(config: Config) -> float:
    """Return roughly how many cells a run models."""
    return (
        shapely.union_all([region.shape for region in regions_of(config).values()]).area
        / _cell_degrees(config) ** 2
    )


def _record_mb(config: Config, today: pd.Timestamp) -> float:
    """Return the expected size of the record, in MB."""
    return RECORD_BYTES * _cell_count(config) * _history_days(config, today) / 1e6


def _record_and_checkpoint_mb(config: Config, today: pd.Timestamp) -> float:
    """Return the MB that the record and the checkpoint will take, or 0 if a run has made them already."""
    if (Location(config.out) / index.HISTORY / index.INDEX).exists():
        return 0
    return _record_mb(config, today) + CHECKPOINT_BYTES * _cell_count(config) / 1e6


def _scratch_mb(config: Config, today: pd.Timestamp) -> float:
    """Return the MB of the source's weather and of a whole new record, which a run makes once a year."""
    box = Box.around([Box(*region.shape.bounds) for region in regions_of(config).values()])
    box, step = box.intersection(ARGENTINA) or box, min(COSTS[name].degrees for name in _sources(config))
    cells = (box.east - box.west) * (box.north - box.south) / step**2
    return SCRATCH_BYTES * cells * _history_days(config, today) / 1e6 + _record_mb(config, today)


def _device(folder: Path) -> int:
    return _nearest_existing(folder).stat().st_dev


def _free_mb(folder: Path) -> float:
    return shutil.disk_usage(_nearest_existing(folder)).free / 1e6


def _working_mb(config: Config, today: pd.Timestamp, issue: float) -> dict[Path, float]:
    """Return the MB needed in each folder for a run's scratch files and for the archive to catch up."""
    out, scratch_mb = Location(config.out).local, _scratch_mb(config, today)
    needs = {out: scratch_mb} if out else {_work_dir(config): scratch_mb + issue}
    if archive := Location(config.service.archive).local:
        (first,) = needs
        folder = first if _device(first) == _device(archive) else archive
        lacking = _days_to_fetch(config, today).items()
        needs[folder] = needs.get(folder, 0) + sum(COSTS[name].archive_mb * days for name, days in lacking)
    return needs


def check_disk_space(config: Config, today: pd.Timestamp) -> Finding:
    """Check that there is room for the next run, and for the issues that are to be kept."""
    published, kept, out = _published_mb(config), config.service.keep_issues, Location(config.out).local
    issue = _issue_mb(config, published)
    needs = _working_mb(config, today, issue)
    working = needs[out] if out else 0
    for folder, megabytes in needs.items():
        if megabytes > (free := _free_mb(folder)):
            wanted, available = _format_size(megabytes), _format_size(free)
            short = f"A run needs about {wanted} in {folder}, which has room for {available}."
            return Finding(Health.FAILED, f"{short} Free some disk, or choose another folder.")
    working += _record_and_checkpoint_mb(config, today)
    needed = ((kept or 365) + 1) * issue + working
    what = f"{kept:,} issues" if kept else "a year of issues (keep_issues is not set)"
    each, in_all = _format_size(issue), _format_size(needed)
    message = f"An issue takes about {each}, and {what} with the record and working space {in_all}"
    if out is None:
        return Finding(Health.OK, f"{message}.")
    room = _free_mb(out) + (sum(published) if kept else 0)
    message += f"; there is room for {_format_size(room)}."
    if needed <= room:
        return Finding(Health.OK, message)
    fitting = int((room - working) / issue) - 1
    if fitting < 1:
        return Finding(Health.FAILED, f"{message} Free some disk, or set a coarser resolution.")
    health = Health.FAILED if kept else Health.WARNING
    return Finding(health, f"{message} Set keep_issues under [service] to {fitting:,} or fewer.")
