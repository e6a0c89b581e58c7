"""Assign vinchuca records to cells and districts, to tell which were surveyed and which have a find."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from flows.cli.commands.validate.study import Study
from flows.issue.censuses import Districts, load_districts
from flows.progress import say
from flows.service.steps.prepare import PreparedRun
from grids.errors import InputError
from grids.space.grid import Array, Grid
from grids.space.regions import COUNTRY
from grids.tables.occurrences import INCOMPLETE, NO_COLUMN, OccurrenceRecords, count_by_cell, read_occurrences
from grids.tables.survey_columns import survey_columns
from regionalsim.analysis.validation.presence_fit import PresenceSample

FIRST_RECENT_YEAR = 2000
TERRITORY, SPECIES = "chagas", "Triatoma infestans"


@dataclass(frozen=True)
class FieldRecords:
    """A file of vinchuca finds and any absences, with the weather and districts to compare it with."""

    name: str
    records: OccurrenceRecords
    prepared: PreparedRun  # on the weather's own cells
    districts: Districts

    @cached_property
    def land(self) -> Array:
        """The (lat, lon) mask of the region's cells that have weather."""
        return self.prepared.masks()[TERRITORY].values

    @property
    def has_absences(self) -> bool:
        return not self.records.rows["found"].all()

    @property
    def has_years(self) -> bool:
        return bool(self.records.rows["year"].notna().any())

    @property
    def _is_of_undated_outcome(self) -> pd.Series:
        """Flag the undated rows if most absences lack a year though most finds have one, or the reverse."""
        rows = self.records.rows
        undated = rows["year"].isna()
        outcome_is_mostly_undated = undated.groupby(rows["found"]).transform("mean") > 0.5
        return undated & outcome_is_mostly_undated & (not outcome_is_mostly_undated.all())

    @property
    def recent(self) -> pd.DataFrame:
        """The rows to score as recent, which are all of them if none has a year.

        Undated absences are kept with dated finds, and the reverse, so that neither is scored alone.
        """
        rows = self.records.rows
        return (
            rows[(rows["year"] >= FIRST_RECENT_YEAR) | self._is_of_undated_outcome]
            if self.has_years
            else rows
        )

    def _sample(self, visited: Array, found: Array) -> PresenceSample:
        """Return which places count and which have a find. Without absences, every place counts."""
        return PresenceSample(visited if self.has_absences else np.ones_like(visited), found)

    def in_cells(self, rows: pd.DataFrame, grid: Grid, land: Array) -> PresenceSample:
        """Return which of the `land` cells count, and which have a find among `rows`."""
        counts = (count_by_cell(some["lat"], some["lon"], grid) for some in (rows, rows[rows["found"]]))
        return self._sample(*(count[land] > 0 for count in counts))

    def in_shapes(self, rows: pd.DataFrame, shapes: Sequence[shapely.Geometry]) -> PresenceSample:
        """Return which of the polygons count, and which have a find among `rows`."""
        points = shapely.STRtree(shapely.points(rows[["lon", "lat"]].to_numpy()))
        shape, row = points.query(shapes, "intersects")
        with_find = shape[rows["found"].to_numpy()[row]]
        return self._sample(*(np.isin(np.arange(len(shapes)), some) for some in (shape, with_find)))

    def _count_on_land(self, lat: pd.Series, lon: pd.Series) -> int:
        """Return how many of the points fall in the region's cells with weather."""
        return int(count_by_cell(lat, lon, self.prepared.weather.grid)[self.land].sum())

    def check_coordinates(self) -> None:
        """Raise `InputError` if the coordinates look swapped or unsigned, or all miss the weather."""
        lat, lon = self.records.rows["lat"], self.records.rows["lon"]
        inside = self._count_on_land(lat, lon)
        for mistake, mended in (
            ("latitude and longitude seem to be swapped", (lon, lat)),
            ("south and west seem to lack their minus signs", (-lat.abs(), -lon.abs())),
        ):
            if (gained := self._count_on_land(*mended)) > 2 * inside:
                raise InputError(
                    f"In {self.name}, {mistake}: {inside:,} rows fall in the weather's cells, "
                    f"and {gained:,} would."
                )
        if not inside:
            raise InputError(
                f"The records must fall in some of the weather's cells ({self.prepared.weather.grid.box})."
            )

    def reason_to_distrust(self) -> str | None:
        """Return why finds and absences may have been misread, or None if nothing suggests it."""
        if titles := self.records.possible_outcomes:
            return (
                f"some rows under {' and '.join(map(repr, titles))} may be absences, yet were counted as "
                f"finds; add `--found-column NAME`, or `--found-column {NO_COLUMN}` if every row is a find"
            )
        if len(undated := self.records.rows[self._is_of_undated_outcome]):
            kind, other = ("finds", "absences") if undated["found"].all() else ("absences", "finds")
            return (
                f"{len(undated):,} {kind} have no year, unlike the {other}, and were scored as recent; "
                f"give the undated {kind} their year"
            )
        if self.has_absences and len(self.recent) and self.recent["found"].all():
            return (
                f"every absence is undated or older than {FIRST_RECENT_YEAR}, so only finds are left to score"
            )
        return None

    def summary_sentences(self) -> Iterator[str]:
        """Yield sentences on which rows were read, and which were left out."""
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
            if survey_columns([column or ""], "houses infested"):
                yield "A row has no outcome if no house was inspected, or fewer than were infested."
        for reason, lines in self.records.receipt.left_out.items():
            if reason != INCOMPLETE:
                yield f"Rows left out ({reason}): {len(lines):,}."
        if outside := len(rows) - self._count_on_land(lat, lon):
            yield f"Rows outside the region's cells with weather: {outside:,}."
            if swapped := self._count_on_land(lon, lat):
                yield f"**Warning:** {swapped:,} would be inside with latitude and longitude swapped."
        if self.has_years:
            left_out = rows.drop(self.recent.index)["year"]
            yield (
                f"The {(rows['year'] >= FIRST_RECENT_YEAR).sum():,} rows dated {FIRST_RECENT_YEAR} or later "
                f"are scored and fitted; the {left_out.notna().sum():,} older and {left_out.isna().sum():,} "
                "undated ones count only as records of any date."
            )
        else:
            yield "**Warning:** no row has a `year`, so all are taken as recent."
        if doubt := self.reason_to_distrust():
            yield f"**Warning:** {doubt}."


def read_field_records(study: Study, path: Path) -> FieldRecords:
    """Read the records, prepare the weather and districts for them, and check their coordinates."""
    records = read_occurrences(path, study.options.found_column, SPECIES)
    say(str(records.receipt))
    districts = load_districts(study.config, study.work)
    prepared = study.prepare_weather(study.config.region or COUNTRY, districts=districts)
    finds = FieldRecords(path.name, records, prepared, Districts.load(districts))
    finds.check_coordinates()
    return finds
