"""The records laid on the weather's cells and on districts: which count, and which have a find."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from flows.cli.commands.validate.study import Study
from flows.issue.censuses import Districts, load_districts
from flows.service.steps.prepare import Prepared
from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.space.regions import COUNTRY
from grids.tables.records import NO_COLUMN, Records, count_by_cell, read_records
from regionalsim.analysis.validation.presence_fit import Sample

RECENT_RECORDS = 2000
TERRITORY = "chagas"


@dataclass(frozen=True)
class Finds:
    name: str
    records: Records
    prepared: Prepared  # on the weather's own cells
    districts: Districts

    @cached_property
    def land(self) -> Array:
        return self.prepared.masks()[TERRITORY].values

    @property
    def has_absences(self) -> bool:
        return not self.records.rows["found"].all()

    @property
    def has_years(self) -> bool:
        return bool(self.records.rows["year"].notna().any())

    @property
    def _undated_kind(self) -> pd.Series:
        """The undated rows, where most absences have no year though most finds have, or the reverse."""
        rows = self.records.rows
        undated = rows["year"].isna()
        mostly = undated.groupby(rows["found"]).transform("mean") > 0.5
        return undated & mostly & (not mostly.all())

    @property
    def recent(self) -> pd.DataFrame:
        """All the rows, if none has a year. Finds are never scored without their undated absences."""
        rows = self.records.rows
        return rows[(rows["year"] >= RECENT_RECORDS) | self._undated_kind] if self.has_years else rows

    def _sample(self, visited: Array, found: Array) -> Sample:
        return Sample(visited if self.has_absences else np.ones_like(visited), found)

    def in_cells(self, rows: pd.DataFrame, grid: Grid, land: Array) -> Sample:
        counts = (count_by_cell(some["lat"], some["lon"], grid) for some in (rows, rows[rows["found"]]))
        return self._sample(*(count[land] > 0 for count in counts))

    def in_shapes(self, rows: pd.DataFrame, shapes: Sequence[shapely.Geometry]) -> Sample:
        points = shapely.STRtree(shapely.points(rows[["lon", "lat"]].to_numpy()))
        shape, row = points.query(shapes, "intersects")
        with_find = shape[rows["found"].to_numpy()[row]]
        return self._sample(*(np.isin(np.arange(len(shapes)), some) for some in (shape, with_find)))

    def _on_land(self, lat: pd.Series, lon: pd.Series) -> int:
        return int(count_by_cell(lat, lon, self.prepared.weather.grid)[self.land].sum())

    def check_coordinates(self) -> None:
        lat, lon = self.records.rows["lat"], self.records.rows["lon"]
        inside = self._on_land(lat, lon)
        for mistake, mended in (
            ("latitude and longitude seem to be swapped", (lon, lat)),
            ("south and west seem to lack their minus signs", (-lat.abs(), -lon.abs())),
        ):
            if (gained := self._on_land(*mended)) > 2 * inside:
                raise InputError(
                    f"In {self.name}, {mistake}: {inside:,} rows fall in the weather's cells, "
                    f"and {gained:,} would."
                )
        if not inside:
            raise InputError(
                f"The records must fall in some of the weather's cells ({self.prepared.weather.grid.box})."
            )

    def doubt(self) -> str | None:
        """Why the finds and absences may not be what they were taken for."""
        if titles := self.records.possible_outcomes:
            return (
                f"some rows under {' and '.join(map(repr, titles))} may be absences, yet were counted as "
                f"finds; add `--found-column NAME`, or `--found-column {NO_COLUMN}` if every row is a find"
            )
        if len(undated := self.records.rows[self._undated_kind]):
            kind, other = ("finds", "absences") if undated["found"].all() else ("absences", "finds")
            return (
                f"{len(undated):,} {kind} have no year, unlike the {other}, and were scored as recent; "
                f"give the undated {kind} their year"
            )
        if self.has_absences and len(self.recent) and self.recent["found"].all():
            return f"every absence is undated or older than {RECENT_RECORDS}, so only finds are left to score"
        return None

    def account(self) -> Iterator[str]:
        """Sentences on what was read, and what was left out."""
        rows, column = self.records.rows, self.records.found_column
        lat, lon = rows["lat"], rows["lon"]
        yield f"{self.name} has {rows['found'].sum():,} finds"
        if self.has_absences:
            yield f"and {(~rows['found']).sum():,} absences under '{column}', so only surveyed cells count."
            yield "A cell has a find if any of its rows has."
        else:
            yield "and no absences, so every cell without a record counts as one without a find."
        if self.records.incomplete:
            yield f"Rows left out for want of a coordinate or an outcome: {self.records.incomplete:,}."
        if outside := len(rows) - self._on_land(lat, lon):
            yield f"Rows outside the region's cells with weather: {outside:,}."
            if swapped := self._on_land(lon, lat):
                yield f"**Warning:** {swapped:,} would be inside with latitude and longitude swapped."
        if self.has_years:
            left_out = rows.drop(self.recent.index)["year"]
            yield (
                f"The {(rows['year'] >= RECENT_RECORDS).sum():,} rows dated {RECENT_RECORDS} or later are "
                f"scored and fitted; the {left_out.notna().sum():,} older and {left_out.isna().sum():,} "
                "undated ones count only as records of any date."
            )
        else:
            yield "**Warning:** no row has a `year`, so all are taken as recent."
        if doubt := self.doubt():
            yield f"**Warning:** {doubt}."


def read_finds(study: Study, path: Path) -> Finds:
    records = read_records(path, study.evidence.found_column)
    districts = load_districts(study.config, study.work)
    prepared = study.prepared(study.config.region or COUNTRY, districts=districts)
    finds = Finds(path.name, records, prepared, Districts.load(districts))
    finds.check_coordinates()
    return finds
