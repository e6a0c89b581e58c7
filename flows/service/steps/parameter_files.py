"""Read the parameters that vary from cell to cell: from rasters, tables by district and polygons."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from flows.config.settings import Config, ParameterFile
from flows.issue.censuses import Districts, district_join, load_districts
from flows.issue.notes import Note, note, warning
from grids.errors import InputError, ServiceError
from grids.gis.user_rasters import is_raster, read_map
from grids.names import normalize_name
from grids.receipts import Receipt
from grids.space.grid import Array, Grid
from grids.space.layers import is_vector
from grids.space.regions import COUNTRY, Region, find_region
from grids.space.zonal import Zones
from grids.storage.manifest import abbreviated_list
from grids.tables.district_values import WantedColumn, district_values, read_district_table
from grids.tables.polygon_values import read_polygon_values
from regionalsim.core.inputs import check_site_values
from regionalsim.core.words import Text, text
from regionalsim.models.base import Model
from regionalsim.models.registry import Parameters, column_titles

# Degrees. The built-in border is this rough, so land nearer to it than this may be on either side.
BORDER_MARGIN = 0.05


class FileKind(Enum):
    """The kinds of file that a parameter may come from."""

    RASTER = auto()
    POLYGONS = auto()
    TABLE = auto()


def file_kind(path: Path) -> FileKind:
    """Return the kind of a parameter's file, as told by its content."""
    if not path.exists():
        raise InputError(f"The file {path} does not exist.")
    if is_raster(path):
        return FileKind.RASTER
    return FileKind.POLYGONS if is_vector(path) else FileKind.TABLE


class FileUse(NamedTuple):
    """A file that gives a model's parameter, in the baseline or in a scenario."""

    model: type[Model]
    parameter: str  # as "section.key"
    given: ParameterFile
    scenario: str = ""

    @property
    def path(self) -> Path:
        return Path(self.given.file)

    @property
    def setting(self) -> str:
        """The dotted key under which the configuration names the file."""
        return f"scenarios.{self.scenario}.{self.parameter}" if self.scenario else self.parameter

    def check(self, values: Array | float, label: str) -> None:
        """Raise if the parameter may not have these values. The message starts with `label`."""
        check_site_values(self.model.configured(Parameters()).simulator(), self.parameter, values, label)


def file_uses(config: Config, models: Sequence[type[Model]]) -> list[FileUse]:
    """Return the files of these models' parameters, without those that a scenario repeats."""
    uses: dict[tuple[str, ParameterFile], FileUse] = {}
    for model in models:
        for scenario, variant in {"": config.baseline, **config.scenarios}.items():
            for parameter, given in variant.files.items():
                if parameter in model.by_cell:
                    uses.setdefault((parameter, given), FileUse(model, parameter, given, scenario))
    return list(uses.values())


def checked_kind(config: Config, use: FileUse) -> FileKind:
    """Return the kind of the file, or raise `InputError` if the configuration does not suit that kind."""
    kind, name = file_kind(use.path), use.path.name
    if kind == FileKind.RASTER and (use.given.column or use.given.elsewhere is not None):
        raise InputError(f"{use.setting}: {name} is a raster, which takes neither `column` nor `elsewhere`.")
    if kind == FileKind.TABLE and config.report.districts is None:
        read_district_table(use.path)  # it may be no table at all
        raise InputError(
            f"{use.setting} comes from {name}, a table by district, so it needs districts: "
            "add --districts, or set [report] districts."
        )
    return kind


def raster_map(use: FileUse, grid: Grid, modelled: Array) -> Array:
    """Return a parameter's raster on `grid`, after checking its values in the modelled cells."""
    values = read_map(use.path, grid)
    if np.isnan(values[modelled]).all():
        raise InputError(f"{use.path} ({use.parameter}) has no values in the region.")
    use.check(values[modelled], f"{use.path} ({use.parameter})")
    return values


@cache
def _country() -> tuple[Region, shapely.Geometry]:
    """Return all that may be in the country, and the part that is surely not abroad or at sea."""
    shape = find_region(COUNTRY).shape
    wider, narrower = (shape.buffer(margin, quad_segs=2) for margin in (BORDER_MARGIN, -BORDER_MARGIN))
    return Region(COUNTRY, wider), narrower


def _spread_parts(shapes: list[shapely.Geometry], values: Array, grid: Grid) -> Array:
    """Return the value of the shapes that cover most of each cell, or NaN where there is no shape."""
    parts, owners = shapely.get_parts(shapes, return_index=True)  # much faster than far-flung wholes
    return Zones(list(parts), grid).majority(values[owners])


def _number(value: float) -> Text:
    """Return a value with up to four significant figures, as each language writes it."""
    written = np.format_float_positional(value, 4, fractional=False, trim="-")
    return Text(written, written.replace(".", ","))


@dataclass(frozen=True)
class PlaceValues:
    """A parameter's values in districts or polygons, and the value that it has in all other places."""

    use: FileUse
    column: str
    places: gpd.GeoDataFrame  # `name`, `value` and `geometry`; NaN where the file gives no value
    elsewhere: float
    are_districts: bool
    receipt: Receipt

    @cached_property
    def _given(self) -> gpd.GeoDataFrame:
        return self.places.dropna(subset="value")

    def _majority(self, grid: Grid, values: Array, elsewhere: float) -> Array:
        """Return the value that covers most of each cell, from one for each place. NaN means `elsewhere`.

        A mean would not do: a cell that is a fifth resistant would respond as if all of it were.
        What lies beyond the districts, or beyond the country, does not count in a cell on their edge.
        """
        if self.are_districts:
            chosen = Zones(list(self.places.geometry), grid).majority(np.nan_to_num(values, nan=elsewhere))
        else:
            # Polygons of one value may overlap, and must not count twice.
            areas_by_value = self.places.assign(value=values).dissolve("value")
            covered, (country, inland) = areas_by_value.union_all(), _country()
            at_home, abroad = (
                _spread_parts(
                    [*areas_by_value.geometry, land - covered],
                    np.array([*areas_by_value.index, elsewhere]),
                    grid,
                )
                for land in (inland, shapely.box(*grid.box))
            )
            chosen = np.where(country.mask(grid), at_home, abroad)
        return np.nan_to_num(chosen, nan=elsewhere)

    def on_grid(self, grid: Grid) -> Array:
        """Return the parameter's value in each cell."""
        return self._majority(grid, self.places["value"].to_numpy(), self.elsewhere)

    def map_notes(self, grid: Grid, modelled: Array) -> Iterator[Note]:
        """Yield notes on what the file gives, on what is assumed elsewhere, and on places outside the run."""
        setting, file, values = self.use.setting, self.use.path.name, self._given["value"]
        low, high, count = _number(values.min()), _number(values.max()), len(values)
        yield note(
            "note.place_values",
            parameter=setting,
            file=file,
            column=self.column,
            places=text("places.districts", given=count, total=len(self.places))
            if self.are_districts
            else text("places.polygons", given=count, total=len(self.places)),
            values=low if low == high else text("places.span", low=low, high=high),
            elsewhere=_number(self.elsewhere),
        )
        zones, mapped = Zones(list(self._given.geometry), grid), self.on_grid(grid)
        is_inside = zones.area_of(modelled) > 0
        has_cell = {value: zones.area_of(mapped == value) > 0 for value in values.unique()}
        named = zip(self._given["name"], values, strict=True)
        if lost := [
            name for at, (name, value) in enumerate(named) if is_inside[at] and not has_cell[value][at]
        ]:
            yield warning("note.places_under_a_cell", file=file, places=abbreviated_list(lost))
        outside_count = int((~is_inside).sum())
        if outside_count == count:
            yield warning("note.no_place_in_run", parameter=setting, file=file, value=_number(self.elsewhere))
        elif outside_count:
            yield note("note.places_outside_run", file=file, count=outside_count)

    def site_note(self, cell: Grid) -> Note:
        """Return a note on the value at a site, which is a warning if it is only assumed."""
        setting, file, value = self.use.setting, self.use.path.name, _number(self.on_grid(cell).item())
        if not self._majority(cell, np.where(self.places["value"].isna(), np.nan, 1), 0).item():
            return warning("note.site_not_listed", parameter=setting, value=value, file=file)
        return note("note.site_listed", parameter=setting, value=value, file=file, column=self.column)


def _wanted_column(use: FileUse) -> WantedColumn:
    """Return how to recognise the parameter's column."""
    section, key = use.parameter.split(".")
    titles = {
        name: tuple(map(normalize_name, usual)) for name, usual in column_titles(use.model, section).items()
    }
    own = titles.pop(key)
    return WantedColumn(key, own, tuple(one for usual in titles.values() for one in usual), use.given.column)


class ParameterFiles:
    """Reads each of a configuration's tables and polygons once, and the districts if a table needs them."""

    def __init__(self, config: Config, districts: Path | None = None) -> None:
        """Keep the configuration, and the file that `load_districts` wrote if it has been called."""
        self._config, self._districts_file = config, districts
        self._read: dict[FileUse, PlaceValues | None] = {}

    @cached_property
    def _districts(self) -> gpd.GeoDataFrame:
        with TemporaryDirectory() as work:
            table = Districts.load(self._districts_file or load_districts(self._config, Path(work))).table
        if table is None:
            raise ServiceError("The districts could not be downloaded, and a parameter's table needs them.")
        return table

    def _elsewhere(self, use: FileUse) -> float:
        """Return the value outside the file's places: its own `elsewhere`, or else the baseline's value."""
        baseline, (section, key) = self._config.baseline, use.parameter.split(".")
        for given in (use.given, baseline.files.get(use.parameter)):
            if given and given.elsewhere is not None:
                use.check(given.elsewhere, f"{use.setting}.elsewhere")
                return given.elsewhere
        return float(getattr(getattr(baseline.parameters, section), key))

    def _read_places(self, use: FileUse, kind: FileKind) -> PlaceValues:
        """Return the checked values in a table or in polygons."""
        if kind == FileKind.TABLE:
            table, join = read_district_table(use.path), district_join(self._config, self._districts)
            column, values, receipt = district_values(table, _wanted_column(use), self._districts, join)
            places = self._districts[["name", "geometry"]].assign(value=values)
        else:
            column, places, receipt = read_polygon_values(use.path, _wanted_column(use))
        try:
            use.check(places["value"].to_numpy(), use.path.name)
        except ValueError:  # only now is it worth finding which place is at fault
            for name, value in zip(places["name"], places["value"], strict=True):
                use.check(value, f"{use.path.name} ({use.parameter}): {name}")
            raise
        return PlaceValues(use, column, places, self._elsewhere(use), kind == FileKind.TABLE, receipt)

    def places(self, use: FileUse) -> PlaceValues | None:
        """Return the values in a table or in polygons, or None if the file is a raster."""
        if use not in self._read:
            kind = checked_kind(self._config, use)
            self._read[use] = None if kind == FileKind.RASTER else self._read_places(use, kind)
        return self._read[use]

    def receipts(self) -> dict[str, Receipt]:
        """Return the receipt of each table or file of polygons that has been read, by its setting."""
        return {use.setting: places.receipt for use, places in self._read.items() if places}

    def on_grid(self, use: FileUse, grid: Grid, modelled: Array) -> Array:
        """Return the parameter's value in each cell. Only a raster may leave cells blank."""
        places = self.places(use)
        return places.on_grid(grid) if places else raster_map(use, grid, modelled)
