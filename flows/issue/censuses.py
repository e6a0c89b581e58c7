"""Load the districts to report on, and join the censuses to them."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import geopandas as gpd
from pydantic import TypeAdapter

from flows.config.settings import GEOREF, CensusTable, Config
from flows.issue.licences import GEOREF_NOTICE
from flows.issue.notes import WHOLE_REGION_ONLY, Note, note, warning
from flows.issue.receipts import Summaries, keep_receipts
from flows.progress import say
from grids.errors import InputError, ServiceError
from grids.space.codes import CodeKind, code_kind, district_key, far_from_province, in_country, province_codes
from grids.space.districts import read_district_file
from grids.space.regions import Region
from grids.storage.location import Location
from grids.storage.manifest import abbreviated_list
from grids.tables.census import (
    DOUBTFUL_DASH,
    CensusValues,
    columns_counting,
    read_census,
    read_census_table,
    read_shares,
)
from grids.tables.census_codes import NO_CODE, OTHER_PLACE, DistrictJoin
from grids.weather.providers.georef import georef_boundaries
from regionalsim.models.registry import censuses, district_shares
from regionalsim.models.species import DistrictShare

# Published with the issue, so that its reports can be made again from it alone.
DISTRICTS_FILE = "districts.geojson"
GEOREF_CACHE = "georef.geojson"
# Any other year in a file's name may be that of its download.
_CENSUS_YEAR = re.compile(r"cens(?:o|us)[ _-]?((?:19|20)\d\d)(?![\d-])", re.IGNORECASE)
_NOTES = TypeAdapter(list[Note])


@dataclass
class Districts:
    """The districts' polygons with a column for each census, and notes on their sources."""

    table: gpd.GeoDataFrame | None = None
    notes: list[Note] = field(default_factory=list)
    receipts: Summaries = field(default_factory=dict)
    years: dict[str, str] = field(default_factory=dict)  # of each census, where it is known

    def keep_receipts(self, folder: Path) -> None:
        """Put the receipts in an issue's folder, in place of those of any earlier districts and censuses."""
        keep_receipts(
            folder, self.receipts, replacing=("districts", "zones", *censuses(), *district_shares())
        )

    def region_notes(self, regions: Iterable[Region]) -> Iterator[Note]:
        """Yield a warning if no district lies in any of the regions."""
        if self.table is not None and not any(self.table.intersects(one.shape).any() for one in regions):
            yield warning("note.districts_outside")

    def save(self, path: Path) -> None:
        """Write the districts and their notes as one GeoJSON file."""
        features = self.table.to_geo_dict(drop_id=True)["features"] if self.table is not None else []
        notes = _NOTES.dump_json(self.notes).decode()
        collection = {
            "type": "FeatureCollection",
            "notes": notes,
            "receipts": self.receipts,
            "years": self.years,
            "features": features,
        }
        path.write_text(json.dumps(collection, ensure_ascii=False), "utf-8")

    @classmethod
    def load(cls, path: Path | None) -> Self:
        """Read a file written by `save`, or return no districts if `path` is None."""
        if path is None:
            return cls()
        collection = json.loads(path.read_text("utf-8"))
        table = gpd.GeoDataFrame.from_features(collection, crs=4326) if collection["features"] else None
        return cls(
            table,
            _NOTES.validate_json(collection["notes"]),
            collection.get("receipts", {}),
            collection.get("years", {}),
        )


def _join_column(table: gpd.GeoDataFrame, name: str, census: CensusValues) -> list[Note]:
    """Add the census to `table` as the column `name`, and return notes on how well the codes matched.

    A district whose sum lacks a row or a category gets no value.
    """
    keys, values, file = table["id"].map(district_key), census.values, census.receipt.file
    if not keys.isin(values.index).any():
        raise InputError(
            f"No code in {file} (such as '{values.index[0]}') is a district's (such as "
            f"'{table['id'].iloc[0]}'). To match another column of the districts, set [report] district_id."
        )
    table[name] = keys.map(values.drop(list(census.incomplete)))
    if table[name].isna().all():
        raise InputError(f"{file} gives no district a value: each has a blank among the counts it needs.")
    dated = f"{file} ({census.year})" if census.year else file
    absent, stray = table[name].isna().sum(), len(values.index.difference(keys))
    notes = [
        note("note.share_table", file=dated, absent=absent, stray=stray)
        if name in district_shares()
        else note("note.census", file=dated, absent=absent, stray=stray)
    ]
    notes = [replace(one, topic=WHOLE_REGION_ONLY) for one in notes]
    if doubtful := sum(len(census.receipt.left_out.get(reason, ())) for reason in (NO_CODE, OTHER_PLACE)):
        notes.insert(0, warning("note.census_rows_left_out", file=file, count=doubtful))
    if dashes := census.receipt.left_out.get(DOUBTFUL_DASH):
        notes.insert(0, warning("note.census_dashes", file=file, count=len(dashes)))
    return notes


def _named_columns(share: DistrictShare, given: CensusTable) -> dict[str, tuple[str, ...]]:
    """Return the column titles that the user gave as KEY=NAME, by key."""
    option, keys = f"--{share.name}-column", ("id", share.part, share.whole)
    pairs = [pair.partition("=") for pair in given.columns]
    if wrong := ["".join(pair) for pair in pairs if pair[0] not in keys or not pair[2]]:
        raise InputError(f"Write {option} as KEY=NAME, where KEY is {', '.join(keys)}; not '{wrong[0]}'.")
    return {key: tuple(name for its_key, _, name in pairs if its_key == key) for key in keys}


def _read_share(share: DistrictShare, given: CensusTable, join: DistrictJoin) -> CensusValues:
    """Return each district's share, such as that of thatched roofs."""
    columns = _named_columns(share, given)
    if codes := columns.pop("id"):
        join = replace(join, column=codes[-1])
    cells = read_census_table(given.path, join)
    for key, usual in ((share.part, share.part_columns), (share.whole, share.whole_columns)):
        advice = f"Name it with --{share.name}-column {key}=NAME."
        if not columns[key]:
            if (index := cells.only_column(f"the {key}", columns_counting(cells, usual), advice)) is None:
                listed = ", ".join(cells.header)
                raise InputError(
                    f"{cells.name} has no column of {key} that is recognised (it has {listed}). {advice}"
                )
            columns[key] = (cells.header[index],)
    return read_shares(cells, columns, join)


def read_named_census(name: str, given: CensusTable, join: DistrictJoin) -> CensusValues:
    """Return the counts or the shares in the table that is given as `report.<name>`."""
    if share := district_shares().get(name):
        return _read_share(share, given, join)
    return read_census(read_census_table(given.path, join), name, given.columns, join)


def district_join(config: Config, table: gpd.GeoDataFrame) -> DistrictJoin:
    """Return what is needed to match a table's codes with these districts."""
    names = dict(zip(table["id"].map(district_key), table["name"], strict=True))
    return DistrictJoin(names, bool(config.report.district_id))


def _misplaced_notes(table: gpd.GeoDataFrame, file: str) -> Iterator[Note]:
    """Yield a warning if some districts lie outside the provinces that their official codes start with."""
    if code_kind(table["id"]) == CodeKind.OFFICIAL:
        is_far = far_from_province(province_codes(table["id"]), table.geometry.to_numpy())
        if is_far.any() and in_country(table.geometry.to_numpy()).any():
            yield warning(
                "note.districts_misplaced", file=file, names=abbreviated_list(list(table["name"][is_far]))
            )


def read_with_censuses(config: Config, work: Path, tell: Callable[[str], None] = say) -> Districts:
    """Return the districts with their censuses, or only a warning if georef does not answer.

    `tell` gets each file's receipt as soon as it is read.
    """
    report, path = config.report, Path(config.report.districts or "")
    origin = path.name
    if report.districts == GEOREF:
        path, origin = work / GEOREF_CACHE, "IGN, georef (CC BY 4.0)"
        try:
            cache = Location(config.service.archive) / GEOREF_CACHE
            path.write_bytes(georef_boundaries(config.providers, cache, config.providers.georef_url))
        except ServiceError:
            failed = warning("note.boundaries_failed")
            return Districts(None, [failed])
    table, receipt = read_district_file(path, report.district_id, report.district_name)
    tell(str(receipt))
    notes = [*_misplaced_notes(table, path.name), note("note.boundaries", origin=origin)]
    if report.districts == GEOREF:
        notes.append(GEOREF_NOTICE)
    join, receipts, years = district_join(config, table), {"districts": receipt.summary()}, {}
    for name, given in report.census_tables().items():
        census = read_named_census(name, given, join)
        tell(str(census.receipt))
        receipts[name] = census.receipt.summary()
        notes += _join_column(table, name, census)
        named = _CENSUS_YEAR.search(given.path.name)
        if year := census.year or (named and named[1]):
            years[name] = str(year)
    return Districts(table, notes, receipts, years)


def load_districts(config: Config, work: Path) -> Path | None:
    """Write the districts and their censuses in `work`. Return the file, or None if none are configured."""
    if config.report.districts is None:
        if tables := config.report.census_tables():
            raise InputError(f"A table of {' or '.join(tables)} needs districts: add --districts.")
        return None
    read_with_censuses(config, work).save(work / DISTRICTS_FILE)
    return work / DISTRICTS_FILE
