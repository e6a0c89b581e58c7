"""A self-contained STAC catalogue: one item for each issue."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import shapely

from grids.space.grid import Box

STAC_VERSION = "1.1.0"
ITEM, CATALOG = "item.json", "catalog.json"
MEDIA_TYPES_AND_ROLES = {
    ".zarr": ("application/vnd+zarr", "data"),
    ".tif": ("image/tiff; application=geotiff; profile=cloud-optimized", "data"),
    ".nc": ("application/netcdf", "data"),
    ".gpkg": ("application/geopackage+sqlite3", "data"),
    ".csv": ("text/csv", "data"),
    ".xlsx": ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "data"),
    ".png": ("image/png", "overview"),
    ".pdf": ("application/pdf", "overview"),
    ".docx": ("application/vnd.openxmlformats-officedocument.wordprocessingml.document", "overview"),
    ".html": ("text/html", "overview"),
    ".qgs": ("application/xml", "metadata"),
}


def _stac_json(document: dict[str, Any]) -> bytes:
    return json.dumps({"stac_version": STAC_VERSION, **document}, indent=1, ensure_ascii=False).encode()


def write_item(
    folder: Path, date: str, box: Box, properties: Mapping[str, Any], titles: Mapping[str, str]
) -> None:
    """Write the STAC item that lists the files in an issue's folder and its direct subfolders.

    `titles` gives the files' titles by file stem.
    """
    assets = {}
    for file in sorted([*folder.glob("*"), *folder.glob("*/*")]):
        if file.suffix in MEDIA_TYPES_AND_ROLES:
            name, (media_type, role) = file.relative_to(folder).as_posix(), MEDIA_TYPES_AND_ROLES[file.suffix]
            title = titles.get(file.stem, name)
            assets[name] = {"href": f"./{name}", "type": media_type, "roles": [role], "title": title}
    catalog_link = {"href": f"../{CATALOG}", "type": "application/json"}
    item = {
        "type": "Feature",
        "id": date,
        "bbox": list(box),
        "geometry": shapely.geometry.mapping(shapely.box(*box)),
        "properties": {"datetime": f"{date}T00:00:00Z", **properties},
        "links": [{"rel": "root", **catalog_link}, {"rel": "parent", **catalog_link}],
        "assets": assets,
    }
    (folder / ITEM).write_bytes(_stac_json(item))


def catalog_json(description: str, folders: Mapping[str, str]) -> bytes:
    """Return the contents of `catalog.json`. `folders` maps each issue's date to its folder's name."""
    links = [{"rel": "root", "href": f"./{CATALOG}", "type": "application/json"}] + [
        {"rel": "item", "href": f"./{folder}/{ITEM}", "type": "application/geo+json", "title": date}
        for date, folder in folders.items()
    ]
    return _stac_json({"type": "Catalog", "id": "regionalsim", "description": description, "links": links})
