"""The districts to report on, with their cattle and dwellings."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import geopandas as gpd

from flows.config.settings import GEOREF, Config
from flows.issue.notes import Note, from_json, note, to_json
from grids.errors import InputError, ServiceError
from grids.space.districts import read_districts
from grids.storage.location import Location
from grids.tables.counts import district_key, read_district_counts
from grids.weather.providers.georef import georef_boundaries

# Published with the issue, so that its reports can be made again from it alone.
DISTRICTS_FILE = "districts.geojson"
CENSUSES = ("cattle", "dwellings")


@dataclass
class Districts:
    table: gpd.GeoDataFrame | None = None
    notes: list[Note] = field(default_factory=list)

    def save(self, path: Path) -> None:
        features = self.table.to_geo_dict(drop_id=True)["features"] if self.table is not None else []
        collection = {"type": "FeatureCollection", "notes": to_json(self.notes), "features": features}
        path.write_text(json.dumps(collection, ensure_ascii=False), "utf-8")

    @classmethod
    def load(cls, path: Path | None) -> Self:
        if path is None:
            return cls()
        collection = json.loads(path.read_text("utf-8"))
        table = gpd.GeoDataFrame.from_features(collection, crs=4326) if collection["features"] else None
        return cls(table, from_json(collection["notes"]))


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
        "Numbers exposed use {file}: districts without a count, {absent}; "
        "codes that match no district, {stray}.",
        "La exposición usa {file}: distritos sin dato, {absent}; códigos sin distrito, {stray}.",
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
            failed = note(
                "The official boundaries could not be downloaded, so there are no district tables.",
                "No se pudieron descargar los límites oficiales; no hay tablas por departamento.",
                warning=True,
            )
            return Districts(None, [failed])
    table = read_districts(path, report.district_id, report.district_name)
    notes = [note("District boundaries: {origin}.", "Límites de distritos: {origin}.", origin=origin)]
    for kind in CENSUSES:
        if file := getattr(report, kind):
            notes.append(_add_census(table, kind, Path(file), getattr(report, f"{kind}_columns")))
    return Districts(table, notes)


def load_districts(config: Config, work: Path) -> Path | None:
    if config.report.districts is None:
        if config.report.cattle or config.report.dwellings:
            raise InputError("A table of cattle or dwellings needs districts: add --districts.")
        return None
    _read(config, work).save(work / DISTRICTS_FILE)
    return work / DISTRICTS_FILE
