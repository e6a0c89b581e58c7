"""The districts to report on, with their censuses."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import geopandas as gpd
from pydantic import TypeAdapter

from flows.config.settings import GEOREF, Config
from flows.issue.notes import Note, note, warning
from grids.errors import InputError, ServiceError
from grids.space.districts import read_districts
from grids.storage.location import Location
from grids.tables.counts import district_key, read_district_counts
from grids.weather.providers.georef import georef_boundaries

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


def _add_census(table: gpd.GeoDataFrame, kind: str, path: Path, columns: tuple[str, ...]) -> Note:
    counts, year = read_district_counts(path, columns)
    keys = table["id"].map(district_key)
    if not keys.isin(counts.index).any():
        raise InputError(
            f"No code in {path.name} (such as '{counts.index[0] if len(counts) else ''}') "
            f"is a district's (such as '{table['id'].iloc[0]}')."
        )
    table[kind] = keys.map(counts)
    return note(
        "note.census",
        file=path.name + (f" ({year})" if year else ""),
        absent=table[kind].isna().sum(),
        stray=len(counts.index.difference(keys)),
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
    notes += [_add_census(table, name, *census) for name, census in report.census_tables().items()]
    return Districts(table, notes)


def load_districts(config: Config, work: Path) -> Path | None:
    if config.report.districts is None:
        if tables := config.report.census_tables():
            raise InputError(f"A table of {' or '.join(tables)} needs districts: add --districts.")
        return None
    _read(config, work).save(work / DISTRICTS_FILE)
    return work / DISTRICTS_FILE
