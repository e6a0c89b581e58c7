"""Put a finished issue in place, and keep the files that point to the newest."""

import json
from html import escape
from pathlib import Path

from flows.issue.metadata import PROJECT, WEB_MAP
from flows.issue.notes import LIMIT, SYNTHETIC
from grids.gis.qgis import seen_from_parent
from grids.gis.stac import CATALOG, ITEM, catalog
from grids.storage.issues import Issues
from grids.storage.location import Location


def _point_to_newest(root: Location, folders: dict[str, str]) -> None:
    date, newest = max(folders.items())
    project, item = (root / newest / PROJECT).read(), (root / newest / ITEM).read()
    if project is None or item is None:  # someone has removed them, and the next issue mends it
        return
    properties = json.loads(item)["properties"]
    # Issues of the first release list no warnings.
    warnings = properties.get(
        "regionalsim:warnings", [SYNTHETIC.en] if properties["regionalsim:synthetic"] else []
    )
    (root / "latest.qgs").write(seen_from_parent(project, newest))
    (root / CATALOG).write(catalog(" ".join([*warnings, LIMIT.en]), folders))
    link = escape(f"{newest}/{WEB_MAP}")
    page = '<!doctype html><meta charset="utf-8"><title>regionalsim</title>'
    page += f'<meta http-equiv="refresh" content="0; url={link}">'
    page += "".join(f"<p>{escape(warning)}</p>" for warning in warnings)
    (root / "index.html").write(f'{page}<a href="{link}">{date}</a>\n'.encode())


def issues_in(out: str) -> Issues:
    return Issues(Location(out), _point_to_newest)


def publish(out: str, folder: Path, date: str, keep_issues: int | None) -> bool:
    """Whether anything changed."""
    issues = issues_in(out)
    changed = issues.publish(folder, date)
    if keep_issues:
        issues.keep_newest(keep_issues, and_date=date)
    return changed
