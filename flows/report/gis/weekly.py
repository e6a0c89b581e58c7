"""Write an issue's daily series at weekly steps, as files that follow QGIS's Temporal Controller."""

from dataclasses import dataclass, replace
from pathlib import Path

import xarray as xr

from flows.issue.metadata import WEEK
from flows.issue.published import Issue, range_caveat
from flows.report.common.legends import style_of, title_with_unit
from grids.gis.mesh import write_mesh
from grids.gis.style import MeshRenderer, Weeks, qml
from regionalsim.core.variables import Variable
from regionalsim.core.words import ENGLISH, Words

FOLDER = "weekly"


@dataclass(frozen=True)
class WeeklySeries:
    """A series at weekly steps, one of which falls on the issue date.

    Each step is one day's value, and not the week's mean.
    """

    issue: Issue
    series: Variable
    map: Variable  # of the same on the issue date, whose classes it takes

    @property
    def file(self) -> str:
        return f"{FOLDER}/{self.series.name}.nc"

    @property
    def values(self) -> xr.DataArray:
        """The lazy (time, lat, lon) values of every seventh day."""
        return self.issue.series(self.series.name).isel(time=slice(self.issue.today % WEEK, None, WEEK))

    def mesh(self, words: Words) -> MeshRenderer:
        """Return how QGIS shows it: its colours, its dates, and the step of the issue date."""
        days = self.values.indexes["time"]
        style = replace(style_of(self.map, words), breaks=self.map.breaks)
        # QGIS heads the legend with the long name.
        long_name = self.issue.mark_if_synthetic(self.title(words), words)
        return MeshRenderer(style, Weeks(days[0].date(), len(days)), days.get_loc(self.issue.date), long_name)

    def title(self, words: Words) -> str:
        """Return its title, which says where the outlook starts, for whoever opens the file alone."""
        title = words("gis.weekly_title", title=title_with_unit(self.series, words))
        if self.values.indexes["time"][-1] > self.issue.date:
            return words("gis.then_median", title=title, date=self.issue.date)
        return title

    def write(self, attributes: dict[str, str], words: Words, folder: Path) -> None:
        """Write its NetCDF file, and the QGIS style beside it, under `folder`."""
        caveat = range_caveat(self.map, self.issue.data)
        comment = " ".join(filter(None, [attributes["comment"], caveat]))
        values, mesh = self.values, self.mesh(words)
        values.attrs = {"long_name": mesh.long_name, "units": self.series.cf_units, "comment": comment}
        title = self.issue.mark_if_synthetic(self.title(ENGLISH), ENGLISH)
        path = folder / self.file
        path.parent.mkdir(exist_ok=True)
        write_mesh(values, self.issue.grid, attributes | {"title": title, "comment": comment}, path)
        path.with_suffix(".qml").write_bytes(qml(mesh))


def weekly_series(issue: Issue) -> list[WeeklySeries]:
    """Return a weekly series for each daily one whose map of the issue date has any value."""
    maps = {subject.risk.series: subject.risk for subject in issue.subjects}
    maps |= {name.removesuffix("_now"): one for name, one in issue.variables.items() if name.endswith("_now")}
    return [
        WeeklySeries(issue, Variable.from_labelled(issue.data[name]), variable)
        for name, variable in maps.items()
        if name in issue.data and issue.maps[variable.name].notnull().any()
    ]
