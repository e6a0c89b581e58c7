"""Each indicator's figures and series by province, by district and for the whole area."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from flows.issue.published import Issue
from grids.space.grid import Array
from grids.space.regions import provinces
from grids.space.zonal import Zones
from regionalsim.core.statistics import classes
from regionalsim.core.variables import Variable

HIGH = 3
CHANGE_DAYS = 30
OUTLOOK_LEADS = (30, 60, 90)
# Below this percentage of its area modelled, a place's figures describe only its edge.
WELL_COVERED = 50
CURVES = {
    "value": "",
    "expected": "_expected",
    "p10": "_p10",
    "p90": "_p90",
    "normal10": "_normal_p10",
    "normal50": "_normal_p50",
    "normal90": "_normal_p90",
}
CENSUS_OF = {"pasture": "cattle", "vinchuca": "dwellings"}


@dataclass(frozen=True)
class Summary:
    """One indicator. Rows are the whole area, then the provinces, then the districts."""

    subject: Variable
    table: pd.DataFrame
    curves: dict[str, Array]  # (row, day)
    leads: list[int]  # those of the outlook in the table

    @property
    def course(self) -> Array:
        """The past, then the members' mean. Over a large area, a mean of cells' medians runs low."""
        expected = self.curves.get("expected", self.curves["value"])
        return np.where(np.isnan(expected), self.curves["value"], expected)

    def level(self, name: str) -> pd.DataFrame:
        return self.table[self.table["level"] == name]


def places_of(issue: Issue, districts: gpd.GeoDataFrame | None) -> gpd.GeoDataFrame:
    whole = gpd.GeoDataFrame(
        {"id": [""], "name": "", "level": "all"}, geometry=[shapely.box(*issue.grid.box)], crs=4326
    )
    parts = [whole, provinces().assign(level="provinces")]
    parts += [] if districts is None else [districts.assign(level="districts")]
    places = pd.concat(parts, ignore_index=True)
    return places.assign(province=places.get("province", pd.Series("", places.index)).fillna(""))


def _exposure(table: pd.DataFrame, census: pd.Series) -> None:
    """Counts are taken as even over a district, and only its modelled part can be exposed."""
    table["census"] = census.astype(float)
    table["exposed"] = (table["census"] * table["share_high"] * table["coverage"] / 100**2).round()
    districts = table[table["level"] == "districts"]
    for column in ("census", "exposed"):
        by_province = districts.groupby("province")[column].sum(min_count=1)
        table.loc[table["level"] == "provinces", column] = table["name"].map(by_province)
        table.loc[0, column] = districts[column].sum(min_count=1)
    table.loc[table["value"].isna(), "exposed"] = np.nan


def _summary(issue: Issue, subject: Variable, places: gpd.GeoDataFrame, zones: Zones) -> Summary:
    tile_rows = issue.data[subject.series].encoding["chunks"][1]
    curves = {
        key: zones.mean(issue.data[subject.series + suffix].variable, tile_rows)
        for key, suffix in CURVES.items()
        if subject.series + suffix in issue.data
    }
    today, risk = issue.data.indexes["time"].get_loc(issue.date), issue.values(subject)
    table = pd.DataFrame(places[["level", "id", "name", "province"]])
    table["value"] = value = curves["value"][:, today]
    table["class"] = classes(value, subject.breaks)
    table["share_high"] = 100 * zones.mean(np.where(np.isnan(risk), np.nan, risk >= HIGH))
    table["coverage"] = np.minimum(
        100 * zones.area_of(np.isfinite(risk)) / np.maximum(zones.area_km2, 1e-9), 100
    )
    before = curves["value"][:, today - CHANGE_DAYS]
    table["change"] = value - before
    table["change_percent"] = 100 * (value - before) / np.where(before > 0, before, np.nan)
    if percentile := issue.at_lead(subject, "percentile", 0):
        usual = curves["normal50"][:, today]
        table["percentile"] = zones.mean(issue.values(percentile))
        above = classes(issue.values(percentile), percentile.breaks[2:3]) - 1
        table["share_above_normal"] = 100 * zones.mean(above)
        table["standing"] = classes(table["percentile"].to_numpy(), percentile.breaks)
        table["ratio"] = value / np.where(usual > 0, usual, np.nan)
    ahead = [lead for lead in issue.leads(subject) if lead]
    leads = [lead for lead in ahead if lead in OUTLOOK_LEADS] or ahead[-1:]
    for lead in leads:
        table[f"value_{lead}"] = curves["value"][:, today + lead]
        table[f"class_{lead}"] = classes(curves["value"][:, today + lead], subject.breaks)
        if chance := issue.at_lead(subject, "chance_high", lead):
            table[f"chance_{lead}"] = zones.mean(issue.values(chance))
    if CENSUS_OF.get(subject.subject) in places:
        _exposure(table, places[CENSUS_OF[subject.subject]])
    return Summary(subject, table, curves, leads)


def summarise(issue: Issue, places: gpd.GeoDataFrame) -> list[Summary]:
    zones = Zones(list(places.geometry), issue.grid)
    return [_summary(issue, subject, places, zones) for subject in issue.subjects]


def well_covered(rows: pd.DataFrame) -> pd.DataFrame:
    """Those that are mostly modelled or, if none is, all that have a value."""
    mostly = rows[rows["coverage"] >= WELL_COVERED]
    return mostly if len(mostly) else rows.dropna(subset="value")
