"""Build the metadata and attributes that every published store has."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import shapely
import xarray as xr

from flows.config.settings import Config
from flows.issue.licences import weather_notices
from flows.issue.metadata import Metadata
from flows.issue.notes import SHORT_LIMIT, SYNTHETIC, Note, warnings_among
from flows.issue.published import range_caveat
from flows.service.steps.prepare import PreparedRun
from grids.gis.zarr_store import map_names
from regionalsim.core.variables import Variable
from regionalsim.core.words import Text

CLASS_MEANINGS = {
    "risk": {1: "low", 2: "moderate", 3: "high", 4: "very_high"},
    "presence": {1: "unlikely", 2: "possible", 3: "likely", 4: "very_likely"},
    "agreement": {1: "same_standing", 2: "one_apart", 3: "opposite"},
    "range": {0: "beyond_range", 1: "in_range"},
}
OUTLINE_TOLERANCE = 1e-4  # degrees: 11 m


def _region_wkt(prepared: PreparedRun) -> str:
    """Return the region's outline as WKT if it came from a file, and "" if it is made of provinces."""
    region = next(iter(prepared.regions.values()))  # one from a file is every model's
    return "" if region.members else str(shapely.simplify(region.shape, OUTLINE_TOLERANCE).wkt)


def common_metadata(
    products: xr.Dataset, title: Text, config: Config, prepared: PreparedRun, notes: Sequence[Note]
) -> dict[str, Any]:
    """Return the values of the fields of `Metadata`, which issues, plans and the record share."""
    synthetic = SYNTHETIC in notes
    return {
        "software_version": version("regionalsim"),
        "title": f"{title.en} (synthetic weather)" if synthetic else title.en,
        "issue_date": prepared.timeline.issue_date.date(),
        "weather_from": prepared.timeline.first_day.date(),
        "weather_sources": prepared.credits,
        "native_resolution": prepared.native_resolution,
        "synthetic": synthetic,
        "region": Path(config.region or "").stem,
        "region_outline": _region_wkt(prepared),
        "models": [model.name for model in prepared.models(config)],
        "maps": map_names(products),
        "notes": [*notes, *weather_notices(prepared.credits, prepared.timeline.issue_date.year)],
        "parameters": config.baseline.as_metadata(),
    }


def with_metadata(products: xr.Dataset, metadata: Metadata) -> xr.Dataset:
    """Return the dataset with the metadata as attributes, and each variable's caveats and class names.

    The variables' attributes are changed in place, and a map of classes loses its `units`.
    """
    comment = " ".join([*(one.en for one in warnings_among(metadata.notes)), SHORT_LIMIT.en + "."])
    for values in products.data_vars.values():
        variable = Variable.from_labelled(values)
        values.attrs["comment"] = " ".join(filter(None, [comment, range_caveat(variable, products)]))
        if meanings := CLASS_MEANINGS.get(variable.legend):
            values.attrs |= {"flag_values": list(meanings), "flag_meanings": " ".join(meanings.values())}
            del values.attrs["units"]
    return products.assign_attrs(metadata.attributes())
