"""Whether the service can write where it must, and has room there."""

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
from grids.storage.location import Location, partial_of
from grids.storage.lock import LOCK
from grids.storage.manifest import listed
from grids.storage.scratch import WORK
from grids.weather.archive.join import HISTORY
from grids.weather.archive.store import SEGMENTS, Archive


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
ISSUE_MB, ISSUE_MB_AT_ONE_DEGREE, DEFAULT_SQUARE_DEGREES = 25, 2.35, 329
SCRATCH_BYTES = 8  # for a cell of the source and a day
# For a cell of the run: in the record each day, and in the checkpoint. Measured at 0.1°.
RECORD_BYTES, CHECKPOINT_BYTES = 13, 22_000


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
        if probe.local:
            with suppress(OSError):  # a full disk leaves it
                partial_of(probe.local).unlink()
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


def scratch(config: Config) -> Finding:
    """Where an issue for object storage is built. A run does not make this folder."""
    if not _work_dir(config).is_dir():
        raise ServiceError(f"The folder {_work_dir(config)} does not exist")
    return writable(str(_work_dir(config)))


def _sources(config: Config) -> list[str]:
    return [name for name in (HISTORY[0], config.providers.rain_source) if name]


def _days_to_fetch(config: Config, today: pd.Timestamp) -> dict[str, int]:
    archive, days = (
        Archive(Location(config.service.archive)),
        pd.date_range(config.providers.history_from, today),
    )
    return {name: len(days.difference(archive.days(name))) for name in _sources(config)}


def download(config: Config, today: pd.Timestamp) -> Finding:
    if missing := Archive(Location(config.service.archive)).missing_segments():
        raise ServiceError(f"The archive has lost {listed(missing)}. Restore it, or move it away")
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
    """On object storage only the newest, since listing all would take minutes."""
    out, names = Location(config.out), list(issues_in(config.out).complete().values())
    return [out.fs.du((out / name).path) / 1e6 for name in (names if out.local else names[-1:])]


def _issue_mb(config: Config, published: list[float]) -> float:
    """The larger of the newest issue and the estimate, since the settings may have changed."""
    area = sum(region.shape.area for region in regions_of(config).values())
    estimate = ISSUE_MB + ISSUE_MB_AT_ONE_DEGREE * area / DEFAULT_SQUARE_DEGREES / _step(config) ** 2
    return max([estimate, *published[-1:]])


def _days(config: Config, today: pd.Timestamp) -> int:
    return int((today - pd.Timestamp(config.providers.history_from)).days)


def _cells(config: Config) -> float:
    return (
        shapely.union_all([region.shape for region in regions_of(config).values()]).area / _step(config) ** 2
    )


def _record_mb(config: Config, today: pd.Timestamp) -> float:
    return RECORD_BYTES * _cells(config) * _days(config, today) / 1e6


def _yet_to_keep_mb(config: Config, today: pd.Timestamp) -> float:
    """Return the size of the record and the checkpoint, unless a run has made them already."""
    if (Location(config.out) / index.HISTORY / index.INDEX).exists():
        return 0
    return _record_mb(config, today) + CHECKPOINT_BYTES * _cells(config) / 1e6


def _scratch_mb(config: Config, today: pd.Timestamp) -> float:
    """Return the size of the source's weather and of a whole new record, which a run makes once a year."""
    box = Box.around([Box(*region.shape.bounds) for region in regions_of(config).values()])
    box, step = box.within(ARGENTINA) or box, min(COSTS[name].degrees for name in _sources(config))
    cells = (box.east - box.west) * (box.north - box.south) / step**2
    return SCRATCH_BYTES * cells * _days(config, today) / 1e6 + _record_mb(config, today)


def _device(folder: Path) -> int:
    return _existing(folder).stat().st_dev


def _free_mb(folder: Path) -> float:
    return shutil.disk_usage(_existing(folder)).free / 1e6


def _working_mb(config: Config, today: pd.Timestamp, issue: float) -> dict[Path, float]:
    """By folder: a run's scratch files, and what the archive has still to take."""
    out, scratch_mb = Location(config.out).local, _scratch_mb(config, today)
    needs = {out: scratch_mb} if out else {_work_dir(config): scratch_mb + issue}
    if archive := Location(config.service.archive).local:
        (first,) = needs
        folder = first if _device(first) == _device(archive) else archive
        lacking = _days_to_fetch(config, today).items()
        needs[folder] = needs.get(folder, 0) + sum(COSTS[name].archive_mb * days for name, days in lacking)
    return needs


def disk(config: Config, today: pd.Timestamp) -> Finding:
    """Return whether there is room for the next run, and for the issues that are to be kept."""
    published, kept, out = _published_mb(config), config.service.keep_issues, Location(config.out).local
    issue = _issue_mb(config, published)
    needs = _working_mb(config, today, issue)
    working = needs[out] if out else 0
    for folder, megabytes in needs.items():
        if megabytes > (free := _free_mb(folder)):
            short = f"A run needs about {_size(megabytes)} in {folder}, which has room for {_size(free)}."
            return Finding(Health.FAILED, f"{short} Free some disk, or choose another folder.")
    working += _yet_to_keep_mb(config, today)
    needed = ((kept or 365) + 1) * issue + working
    what = f"{kept:,} issues" if kept else "a year of issues (keep_issues is not set)"
    said = (
        f"An issue takes about {_size(issue)}, and {what} with the record and working space {_size(needed)}"
    )
    if out is None:
        return Finding(Health.OK, f"{said}.")
    room = _free_mb(out) + (sum(published) if kept else 0)
    said += f"; there is room for {_size(room)}."
    if needed <= room:
        return Finding(Health.OK, said)
    fitting = int((room - working) / issue) - 1
    if fitting < 1:
        return Finding(Health.FAILED, f"{said} Free some disk, or set a coarser resolution.")
    health = Health.FAILED if kept else Health.WARNING
    return Finding(health, f"{said} Set keep_issues under [service] to {fitting:,} or fewer.")
