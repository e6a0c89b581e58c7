"""Run the models on the prepared weather and write `risk.zarr`."""

import json
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import xarray as xr

from flows.config.settings import Config, Variant
from flows.issue import notes as noting
from flows.issue.notes import LIMIT, SHORT_LIMIT, SYNTHETIC, Note
from flows.issue.skill import MEASURED, mark_skill, read_skill
from flows.service.compute import computing
from flows.service.steps.prepare import Prepared
from flows.service.steps.timing import monthly_benefit
from grids.gis.zarr_store import map_names, write_store
from regionalsim.core.variables import Variable
from regionalsim.forecast.products import issue_products
from regionalsim.models.registry import MODELS

FORMAT_VERSION = 1
STORE = "risk.zarr"
CLASS_MEANINGS = {"risk": "low moderate high very_high", "agreement": "same_standing one_apart opposite"}


def _recorded(variant: Variant) -> dict[str, object]:
    rasters = {key: Path(path).name for key, path in variant.rasters.items()}
    climate = variant.climate.model_dump()
    return {**variant.parameters.model_dump(mode="json"), "climate": climate, "rasters": rasters}


def described(
    products: xr.Dataset, title: str, config: Config, prepared: Prepared, notes: Sequence[Note]
) -> xr.Dataset:
    """With the attributes that every published store has."""
    warnings = [one.text.en for one in notes if one.warning]
    for values in products.data_vars.values():
        values.attrs["comment"] = " ".join([*warnings, SHORT_LIMIT.en + "."])
        if meanings := CLASS_MEANINGS.get(Variable.of(values).legend):
            values.attrs |= {
                "flag_values": list(range(1, len(meanings.split()) + 1)),
                "flag_meanings": meanings,
            }
            del values.attrs["units"]
    timeline, software = prepared.timeline, version("regionalsim")
    return products.assign_attrs(
        Conventions="CF-1.11",
        title=title + " (synthetic weather)" * (SYNTHETIC in notes),
        source=f"regionalsim {software}",
        history=f"Computed by regionalsim {software} for {timeline.issue_date:%Y-%m-%d}",
        comment=" ".join([*warnings, LIMIT.en]),
        format_version=FORMAT_VERSION,
        software_version=software,
        issue_date=f"{timeline.issue_date:%Y-%m-%d}",
        weather_from=f"{timeline.first_day:%Y-%m-%d}",
        weather_sources=json.dumps(prepared.credits, ensure_ascii=False),
        native_resolution=prepared.native_resolution,
        synthetic=str(SYNTHETIC in notes).lower(),
        region=Path(config.region or "").stem,
        maps=" ".join(map_names(products)),
        notes=noting.to_json(notes),
        parameters=json.dumps(_recorded(config.baseline)),
    )


def run_models(config: Config, prepared: Prepared, folder: Path) -> None:
    timeline, weather, masks = prepared.timeline, prepared.weather.open(), prepared.masks()
    baseline, scenarios = prepared.settings(config)
    products = issue_products(
        weather,
        prepared.open_forecast(),
        timeline,
        regions=masks,
        baseline=baseline,
        scenarios=scenarios,
        models=config.models,
    )
    mark_skill(products, read_skill(Path(config.forecast.skill_table or MEASURED)))
    notes = [*prepared.notes, *noting.timeline_notes(timeline)]
    provinces = {}
    for kind in MODELS:
        indicator = kind.configured(baseline.parameters).indicator()
        if indicator and indicator.series.name in products:
            provinces[indicator.prefix] = prepared.regions[kind.region]
            notes.append(noting.normal_note(indicator.title, timeline.normal_years(kind.warm_up_years)))
    products = described(products, "Ostertagia and vinchuca risk", config, prepared, notes)
    with computing(config.compute):
        products.attrs.update(
            horizon_days=timeline.horizon,
            members=timeline.members,
            spin_up_days=timeline.spin_up_days,
            scenarios=json.dumps({name: _recorded(one) for name, one in config.scenarios.items()}),
            provinces=json.dumps(provinces, ensure_ascii=False),
            advice_drug=config.planning.drug,
            monthly_benefit=json.dumps(monthly_benefit(config, prepared, baseline), ensure_ascii=False),
        )
        write_store(products, prepared.weather.grid, folder / STORE)
