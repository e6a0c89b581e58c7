"""The districts to report on, with their censuses."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

import geopandas as gpd
import pandas as pd
from pydantic import TypeAdapter

from flows.config.settings import GEOREF, CensusTable, Config
from flows.issue.notes import Note, note, warning
from grids.errors import InputError, ServiceError
from grids.names import plain
from grids.space.districts import read_districts
from grids.storage.location import Location
from grids.tables.counts import district_columns, district_key, read_district_counts
from grids.weather.providers.georef import georef_boundaries
from regionalsim.models.registry import district_shares
from regionalsim.models.species import DistrictShare

# Published with the issue, so that its reports can be made again from it alone.
DISTRICTS_FILE = "districts.geojson"
_NOTES = TypeAdapter(list[Note])


@dataclass
class Districts:
    table: gpd.GeoDataFrame | None = None
    notes: list[Note] = field(default_factory=list)

    def save(self, path: Path) -> None:
        features = self.table.to_geo_dict(drop_id=True)["features"] if self.table is not None else []
        notes = _NOTES.dump_json(self.notes).decode()
        collection = {"type": "FeatureCollection", "notes": notes, "features": features}
        path.write_text(json.dumps(collection, ensure_ascii=False), "utf-8")

    @classmethod
    def load(cls, path: Path | None) -> Self:
        if path is None:
            return cls()
        collection = json.loads(path.read_text("utf-8"))
        table = gpd.GeoDataFrame.from_features(collection, crs=4326) if collection["features"] else None
        return cls(table, _NOTES.validate_json(collection["notes"]))


class _Counts(NamedTuple):
    by_district: pd.Series
    file: str
    stray_codes: int


def _counts(
    table: gpd.GeoDataFrame, path: Path, columns: tuple[str, ...], code: str | None = None
) -> _Counts:
    counts, year = read_district_counts(path, columns, code)
    keys = table["id"].map(district_key)
    if not keys.isin(counts.index).any():
        raise InputError(
            f"No code in {path.name} (such as '{counts.index[0] if len(counts) else ''}') "
            f"is a district's (such as '{table['id'].iloc[0]}')."
        )
    file = f"{path.name} ({year})" if year else path.name
    return _Counts(keys.map(counts), file, len(counts.index.difference(keys)))


def _add_census(table: gpd.GeoDataFrame, name: str, given: CensusTable) -> Note:
    table[name], file, stray = _counts(table, *given)
    return note("note.census", file=file, absent=table[name].isna().sum(), stray=stray)


def _share_columns(share: DistrictShare, given: CensusTable) -> dict[str, tuple[str, ...]]:
    """By key: those that were named as KEY=NAME, or else the one with a usual title."""
    option, keys = f"--{share.name}-column", ("id", share.part, share.whole)
    pairs = [pair.partition("=") for pair in given.columns]
    if wrong := ["".join(pair) for pair in pairs if pair[0] not in keys or not pair[2]]:
        raise InputError(f"Write {option} as KEY=NAME, where KEY is {', '.join(keys)}; not '{wrong[0]}'.")
    columns = {key: tuple(name for its_key, _, name in pairs if its_key == key) for key in keys}
    header = district_columns(given.path, *columns["id"][-1:])
    for key, usual in ((share.part, share.part_columns), (share.whole, share.whole_columns)):
        found = columns[key] = columns[key] or tuple(title for title in header if plain(title) in usual)[:1]
        if not found:
            raise InputError(
                f"{given.path.name} has no column of {key} that is recognised (it has {', '.join(header)}). "
                f"Name it with {option} {key}=NAME."
            )
    return columns


def _add_share(table: gpd.GeoDataFrame, share: DistrictShare, given: CensusTable) -> Note:
    columns = _share_columns(share, given)
    part, whole = (
        _counts(table, given.path, columns[key], *columns["id"][-1:]) for key in (share.part, share.whole)
    )
    if (part.by_district.dropna() % 1).any():
        raise InputError(f"{given.path.name} must count {share.part} in whole numbers, not give their share.")
    if (over := part.by_district > whole.by_district).any():
        raise InputError(
            f"{given.path.name} has more {share.part} than {share.whole} in {table['name'][over].iloc[0]}. "
            "Both must be counts of the same things."
        )
    table[share.name] = part.by_district / whole.by_district.where(whole.by_district > 0)
    return note(
        "note.share_table", file=part.file, absent=table[share.name].isna().sum(), stray=part.stray_codes
    )


def _read(config: Config, work: Path) -> Districts:
    report, path = config.report, Path(config.report.districts or "")
    origin = path.name
    if report.districts == GEOREF:
        path, origin = work / "georef.geojson", "IGN, georef (CC BY 4.0)"
        try:
            path.write_bytes(
                georef_boundaries(config.providers, Location(config.service.archive) / path.name)
            )
        except ServiceError:
            failed = warning("note.boundaries_failed")
            return Districts(None, [failed])
    table = read_districts(path, report.district_id, report.district_name)
    notes = [note("note.boundaries", origin=origin)]
    for name, given in report.census_tables().items():
        share = district_shares().get(name)
        notes.append(_add_share(table, share, given) if share else _add_census(table, name, given))
    return Districts(table, notes)


def load_districts(config: Config, work: Path) -> Path | None:
    if config.report.districts is None:
        if tables := config.report.census_tables():
            raise InputError(f"A table of {' or '.join(tables)} needs districts: add --districts.")
        return None
    _read(config, work).save(work / DISTRICTS_FILE)
    return work / DISTRICTS_FILE
