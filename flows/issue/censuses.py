"""Load the districts to report on, and join the censuses to them."""

import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

import geopandas as gpd
from pydantic import TypeAdapter

from flows.config.settings import GEOREF, CensusTable, Config
from flows.issue.licences import GEOREF_NOTICE
from flows.issue.notes import WHOLE_REGION_ONLY, Note, note, warning
from grids.errors import InputError, ServiceError
from grids.names import normalize_name
from grids.space.codes import district_key
from grids.space.districts import read_districts
from grids.storage.location import Location
from grids.tables.census import CensusValues, is_share_title, read_census, read_census_table, read_shares
from grids.tables.census_codes import DistrictJoin
from grids.weather.providers.georef import georef_boundaries
from regionalsim.models.registry import district_shares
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
    years: dict[str, str] = field(default_factory=dict)  # of each census, where it is known

    def save(self, path: Path) -> None:
        """Write the districts and their notes as one GeoJSON file."""
        features = self.table.to_geo_dict(drop_id=True)["features"] if self.table is not None else []
        notes = _NOTES.dump_json(self.notes).decode()
        collection = {"type": "FeatureCollection", "notes": notes, "years": self.years, "features": features}
        path.write_text(json.dumps(collection, ensure_ascii=False), "utf-8")

    @classmethod
    def load(cls, path: Path | None) -> Self:
        """Read a file written by `save`, or return no districts if `path` is None."""
        if path is None:
            return cls()
        collection = json.loads(path.read_text("utf-8"))
        table = gpd.GeoDataFrame.from_features(collection, crs=4326) if collection["features"] else None
        return cls(table, _NOTES.validate_json(collection["notes"]), collection.get("years", {}))


class _JoinResult(NamedTuple):
    """A census file's name, and how many districts and codes found no partner."""

    file: str
    absent: int  # districts
    stray: int  # codes


def _join_column(table: gpd.GeoDataFrame, name: str, census: CensusValues, file: str) -> _JoinResult:
    """Add the census to `table` as the column `name`, and return how well the codes matched.

    A district whose sum lacks a row or a category gets no value.
    """
    keys, values = table["id"].map(district_key), census.values
    if not keys.isin(values.index).any():
        raise InputError(
            f"No code in {file} (such as '{values.index[0]}') is a district's (such as "
            f"'{table['id'].iloc[0]}'). To match another column of the districts, set [report] district_id."
        )
    table[name] = keys.map(values.drop(list(census.incomplete)))
    if table[name].isna().all():
        raise InputError(f"{file} gives no district a value: each has a blank among the counts it needs.")
    dated = f"{file} ({census.year})" if census.year else file
    return _JoinResult(dated, table[name].isna().sum(), len(values.index.difference(keys)))


def _add_census(
    table: gpd.GeoDataFrame, name: str, given: CensusTable, join: DistrictJoin, years: dict[str, str]
) -> Note:
    """Add a column of counts to `table`, and return a note on its source."""
    census = read_census(read_census_table(given.path, join), name, given.columns, join)
    file, absent, stray = _join_column(table, name, census, given.path.name)
    named = _CENSUS_YEAR.search(given.path.name)
    if year := census.year or (named and named[1]):
        years[name] = str(year)
    return replace(note("note.census", file=file, absent=absent, stray=stray), topic=WHOLE_REGION_ONLY)


def _named_columns(share: DistrictShare, given: CensusTable) -> dict[str, tuple[str, ...]]:
    """Return the column titles that the user gave as KEY=NAME, by key."""
    option, keys = f"--{share.name}-column", ("id", share.part, share.whole)
    pairs = [pair.partition("=") for pair in given.columns]
    if wrong := ["".join(pair) for pair in pairs if pair[0] not in keys or not pair[2]]:
        raise InputError(f"Write {option} as KEY=NAME, where KEY is {', '.join(keys)}; not '{wrong[0]}'.")
    return {key: tuple(name for its_key, _, name in pairs if its_key == key) for key in keys}


def _add_share(table: gpd.GeoDataFrame, share: DistrictShare, given: CensusTable, join: DistrictJoin) -> Note:
    """Add a column of shares, such as that of thatched roofs, to `table`, and return a note on it."""
    columns = _named_columns(share, given)
    if codes := columns.pop("id"):
        join = replace(join, column=codes[-1])
    cells = read_census_table(given.path, join)
    counts_first = sorted(cells.header, key=is_share_title)
    for key, usual in ((share.part, share.part_columns), (share.whole, share.whole_columns)):
        columns[key] = (
            columns[key] or tuple(title for title in counts_first if normalize_name(title) in usual)[:1]
        )
        if not columns[key]:
            raise InputError(
                f"{cells.name} has no column of {key} that is recognised (it has {', '.join(cells.header)}). "
                f"Name it with --{share.name}-column {key}=NAME."
            )
    file, absent, stray = _join_column(table, share.name, read_shares(cells, columns, join), cells.name)
    return note("note.share_table", file=file, absent=absent, stray=stray)


def district_join(config: Config, table: gpd.GeoDataFrame) -> DistrictJoin:
    """Return what is needed to match a table's codes with these districts."""
    names = dict(zip(table["id"].map(district_key), table["name"], strict=True))
    return DistrictJoin(names, bool(config.report.district_id))


def _read_with_censuses(config: Config, work: Path) -> Districts:
    """Return the districts with their censuses, or only a warning if georef does not answer."""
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
    table = read_districts(path, report.district_id, report.district_name)
    notes = [note("note.boundaries", origin=origin)]
    if report.districts == GEOREF:
        notes.append(GEOREF_NOTICE)
    join, years = district_join(config, table), dict[str, str]()
    for name, given in report.census_tables().items():
        share = district_shares().get(name)
        notes.append(
            _add_share(table, share, given, join) if share else _add_census(table, name, given, join, years)
        )
    return Districts(table, notes, years)


def load_districts(config: Config, work: Path) -> Path | None:
    """Write the districts and their censuses in `work`. Return the file, or None if none are configured."""
    if config.report.districts is None:
        if tables := config.report.census_tables():
            raise InputError(f"A table of {' or '.join(tables)} needs districts: add --districts.")
        return None
    _read_with_censuses(config, work).save(work / DISTRICTS_FILE)
    return work / DISTRICTS_FILE
