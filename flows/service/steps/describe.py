"""The metadata and attributes that every published store has."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import shapely
import xarray as xr

from flows.config.settings import Config
from flows.issue.metadata import Metadata
from flows.issue.notes import SHORT_LIMIT, SYNTHETIC, Note, warnings_among
from flows.service.steps.prepare import Prepared
from grids.gis.zarr_store import map_names
from regionalsim.core.variables import Variable
from regionalsim.core.words import Text

CLASS_MEANINGS = {"risk": "low moderate high very_high", "agreement": "same_standing one_apart opposite"}
OUTLINE_TOLERANCE = 1e-4  # degrees: 11 m


def _outline(prepared: Prepared) -> str:
    region = next(iter(prepared.regions.values()))  # one from a file is every model's
    return "" if region.members else str(shapely.simplify(region.shape, OUTLINE_TOLERANCE).wkt)


def common_metadata(
    products: xr.Dataset, title: Text, config: Config, prepared: Prepared, notes: Sequence[Note]
) -> dict[str, Any]:
    """The fields of `Metadata`."""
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
        "region_outline": _outline(prepared),
        "models": [model.name for model in prepared.models(config)],
        "maps": map_names(products),
        "notes": notes,
        "parameters": config.baseline.recorded(),
    }


def described(products: xr.Dataset, metadata: Metadata) -> xr.Dataset:
    comment = " ".join([*(one.en for one in warnings_among(metadata.notes)), SHORT_LIMIT.en + "."])
    for values in products.data_vars.values():
        values.attrs["comment"] = comment
        if meanings := CLASS_MEANINGS.get(Variable.from_labelled(values).legend):
            numbers = list(range(1, len(meanings.split()) + 1))
            values.attrs |= {"flag_values": numbers, "flag_meanings": meanings}
            del values.attrs["units"]
    return products.assign_attrs(metadata.attributes())
