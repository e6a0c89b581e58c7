"""List the files that a command reads, and keep its outputs from overwriting them."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from flows.config.settings import GEOREF, Config
from grids.errors import InputError
from grids.storage.issues import ISSUE_FOLDER, WORK
from grids.storage.location import Location
from grids.weather.files import is_gridded, matching_paths

SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


def named_files(config: Config) -> list[str]:
    """Return the input files in the configuration, except the weather and the region.

    Those two may be a pattern and a name.
    """
    report, variants = config.report, (config.baseline, *config.scenarios.values())
    files = [config.weather.elevation, config.forecast.skill_table, report.logo, report.surveys, report.zones]
    files += [str(table.path) for table in report.census_tables().values()]
    files += [path for variant in variants for path in variant.rasters.values()]
    files += [name for name in (report.districts, report.outlines) if name != GEOREF]
    return list(filter(None, files))


def _input_paths(config: Config, others: Iterable[str | Path | None]) -> Iterator[Path]:
    """Yield every file or folder that is read, with patterns expanded and shapefiles' side files."""
    weather = (*config.weather.paths, config.weather.forecast)
    for pattern in filter(None, (*weather, config.region, config.file, *named_files(config), *others)):
        try:
            found = matching_paths(pattern)
        except InputError:  # whoever reads it will say so
            continue
        yield from found
        yield from (
            one.with_suffix(part) for one in found if one.suffix == ".shp" for part in SHAPEFILE_PARTS
        )


def _would_overwrite(target: Path, source: Path) -> bool:
    """Return whether `target` is the input `source`, or a file that is read from that folder."""
    if not (target.exists() and source.exists()):
        return False
    if source.is_dir() and target.is_relative_to(source.resolve()):
        return is_gridded(target) or any(source.glob(".z*")) or (source / "zarr.json").exists()
    return target.samefile(source)


def refuse_overwriting_inputs(
    config: Config, outputs: Iterable[tuple[str, Path | None]], *others: str | Path | None
) -> None:
    """Raise `InputError` if an output is an input, a folder, or the same file as another output.

    `outputs` are files, each with its option. `others` are inputs that the configuration does not name.
    """
    inputs = list(_input_paths(config, others))
    seen: dict[Path, str] = {}
    for option, target in outputs:
        if target is None:
            continue
        # A path through a folder that is yet to be made, as in new/../a.csv, does not exist until resolved.
        real = target.expanduser().resolve()
        if any(_would_overwrite(real, source) for source in inputs):
            raise InputError(f"{option} would overwrite {target}, which is an input.")
        if real.is_dir():
            raise InputError(f"{option} needs the name of a file, and {target} is a folder.")
        if real in seen:
            raise InputError(f"{seen[real]} and {option} are both {target}.")
        seen[real] = option


def refuse_publishing_over_inputs(config: Config, root: Location, date: str | None) -> None:
    """Raise `InputError` if publishing the issue of `date` in `root` could remove an input.

    Publishing replaces the folder of its date, clears scratch files and may withdraw old issues.
    """
    if root.local is None:
        return
    for source in _input_paths(config, ()):
        if not source.resolve().is_relative_to(root.local.resolve()):
            continue
        folder, *_ = source.resolve().relative_to(root.local.resolve()).parts or ("",)
        if folder in (date, WORK) or (config.service.keep_issues and ISSUE_FOLDER.fullmatch(folder)):
            raise InputError(
                f"Publishing in {root} may replace {folder}, which holds the input {source}. "
                "Copy the input elsewhere, or choose another --out."
            )
