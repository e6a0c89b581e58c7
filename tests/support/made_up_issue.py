"""An issue whose values are chosen by the test, so that its reports can be worked out by hand."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from flows.config.loading import load_config
from flows.issue.censuses import load_districts
from flows.issue.metadata import Benefit, IssueMetadata
from flows.report.build import write_reports
from flows.service.steps.describe import with_metadata
from flows.service.steps.surveys import add_surveys
from flows.service.steps.treatment_benefits import BenefitMaps, write_benefits
from grids.gis.zarr_store import map_names, write_store
from grids.space.regions import find_region
from regionalsim import Parameters
from regionalsim.core.statistics import classes
from regionalsim.core.timeline import Ensemble, Timeline
from regionalsim.core.variables import Variable
from regionalsim.core.words import Text
from regionalsim.forecast.outlook import Outlook
from regionalsim.forecast.outlook_variables import outlook_variables
from regionalsim.forecast.products import tagged_with_model
from regionalsim.models.ostertagia.deworming import monthly_from
from regionalsim.models.registry import model_named, territories
from regionalsim.models.triatoma.presence import PresenceIndex
from tests.support.products import as_dataset

DATE = pd.Timestamp("2024-06-30")
FIRST_DAY = pd.Timestamp("2019-01-01")  # four past years for a normal, and five members


def write_districts(path, boxes, codes=None):
    """`boxes` are by name."""
    shapes = [shapely.box(*box) for box in boxes.values()]
    columns = {"id": codes or [f"d{n}" for n in range(len(boxes))], "name": list(boxes)}
    gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_file(path)
    return str(path)


def _distribution(model, in_range, presence):
    if model == "pasture":
        variable = Variable("pasture_in_range", Text("Range", "Área"), legend="range", breaks=(1,))
        return [variable.label(in_range)]
    odds = PresenceIndex().label(presence)
    variable = replace(Variable.from_labelled(odds), name="vinchuca_presence_class", legend="presence")
    return [odds, variable.label(odds.copy(data=classes(odds.values, variable.breaks)))]


def _by_cell(values):
    dims = [dim for dim in ("lat", "lon", "member", "time") if dim in values.dims]
    array = values.transpose(*dims).values
    return np.ascontiguousarray(array.reshape(-1, *array.shape[2:]), "f4")


def made_up_issue(
    folder,
    grid,
    *,
    now,
    before,
    usual,
    members,
    model="pasture",
    in_range=1,
    presence=1,
    has_weather=None,
    unsettled_days=0,
    region="Santa Fe",
    horizon=30,
    benefit=None,
    entry=None,
    **report,
):
    """English reports on the pasture's larvae or a house's vinchucas, given as maps.

    They are `usual` in past years, `before` for most of the last one, `now` in the last 20 days,
    and each of the five `members` from the next day on. `benefit` is by (month, lat, lon).
    """
    timeline = Timeline(FIRST_DAY, DATE, Ensemble(horizon=horizon))
    groups = {name: one.provinces for name, one in territories().items()}
    area, configured = find_region(region, groups), model_named(model, Parameters())
    indicator = configured.indicator()
    inside = xr.DataArray(area.mask(grid), grid.coords)

    def on_grid(values):
        return xr.DataArray(np.broadcast_to(values, grid.shape).astype("f4"), grid.coords).where(inside)

    age = xr.DataArray(np.arange(len(timeline.history))[::-1], {"time": timeline.history})
    history = xr.where(age < 20, on_grid(now), xr.where(age < 300, on_grid(before), on_grid(usual)))
    ahead = xr.concat(list(map(on_grid, members)), "member").expand_dims(time=horizon) if horizon else None
    statistics = Outlook(timeline, indicator, 1).statistics(
        _by_cell(history), ahead if ahead is None else _by_cell(ahead), _by_cell(on_grid(unsettled_days))
    )
    arrays = list(
        as_dataset(outlook_variables(indicator, timeline, statistics), inside, timeline.published).values()
    )
    has_weather = on_grid(now if has_weather is None else has_weather).notnull()
    arrays += _distribution(model, *(on_grid(one).where(has_weather) for one in (in_range, presence)))
    arrays = tagged_with_model(type(configured), arrays)
    products = xr.Dataset(
        {one.name: one.variable for one in arrays}, {**grid.coords, "time": timeline.published}
    )
    config = load_config(None, {"report": {"language": "en", **report}})
    benefits = {}
    if benefit is not None:
        cases, dates = ["clean", "grazed"] if entry else ["sprayed"], monthly_from(entry or "01-01")
        described = Benefit(treatment=Text("X", "X"), cases=cases, dates=dates, entry=entry, cuts={})
        maps = np.broadcast_to(benefit, (len(cases), 12, *grid.shape)).astype("f4")
        benefits[indicator.topic.prefix] = BenefitMaps(described, maps)
    metadata = IssueMetadata(
        software_version="0",
        title="Made up",
        issue_date=DATE.date(),
        weather_from=FIRST_DAY.date(),
        weather_sources=["none"],
        native_resolution=grid.resolution,
        synthetic=True,
        region=area.name,
        region_outline="" if area.members else area.shape.wkt,
        models=[model],
        maps=map_names(products.transpose(..., "lat", "lon")),
        notes=[],
        parameters=config.baseline.as_metadata(),
        horizon_days=horizon,
        members=len(members),
        spin_up_days=0,
        scenarios={},
        provinces={indicator.topic.prefix: area.provinces},
        advice_drug="ivermectin",
        monthly_benefit={},
        benefits={topic: one.described for topic, one in benefits.items()},
    )
    write_benefits(benefits, grid, folder / "issue" / "risk.zarr")
    write_store(with_metadata(products, metadata), grid, folder / "issue" / "risk.zarr")
    districts = load_districts(config, folder)
    add_surveys(config, folder / "issue", districts)
    write_reports(config.report, folder / "issue", districts)
    return folder / "issue"
