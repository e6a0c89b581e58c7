"""Run the models on the prepared weather and write `risk.zarr`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from flows.config.settings import Config
from flows.issue.metadata import STORE, IssueMetadata
from flows.issue.notes import Note, departure_notes, normal_notes, timeline_notes
from flows.issue.published import issue_title
from flows.issue.skill import MEASURED, read_skill, with_skill_marks
from flows.report.facts.table import CHANGE_DAYS, WEEK
from flows.service.compute import computing
from flows.service.steps.cache import caching
from flows.service.steps.describe import common_metadata, described
from flows.service.steps.prepare import Prepared
from flows.service.steps.timing import monthly_benefits
from grids.errors import InputError
from grids.gis.zarr_store import write_store
from grids.storage.cache import Cache
from regionalsim.forecast.products import distributions, issue_products
from regionalsim.forecast.rounding import with_rounded_series
from regionalsim.models.base import Model
from regionalsim.models.registry import MODELS


def check_for_a_topic(models: Sequence[type[Model]]) -> None:
    """`models` are the chosen ones, or those of them that have weather."""
    if not any(model.topic for model in models):
        mapped = ", ".join(model.name for model in MODELS if model.topic)
        raise InputError(
            f"There would be no risk map from {', '.join(model.name for model in models)} alone: "
            f"models must include one of {mapped}, and the weather must reach its region."
        )


def distribution_warnings(config: Config, prepared: Prepared) -> Iterator[Note]:
    for distribution, model in distributions(prepared.models(config)).items():
        for reason in distribution.configured(config.baseline.parameters).warnings(
            prepared.survey(config, model)
        ):
            yield Note(*reason, warning=True)


def _write_issue(config: Config, prepared: Prepared, folder: Path, cache: Cache | None) -> None:
    timeline, models = prepared.timeline, prepared.models(config)
    check_for_a_topic(models)
    baseline, scenarios = prepared.settings(config)
    products = issue_products(
        prepared.weather.open(),
        prepared.open_forecast(),
        timeline,
        regions=prepared.masks(),
        baseline=baseline,
        scenarios=scenarios,
        models=config.models,
        district_shares=prepared.district_shares(),
        shelf=cache,
    )
    products = with_skill_marks(products, read_skill(Path(config.forecast.skill_table or MEASURED)))
    notes = [*prepared.notes, *departure_notes(models, config.baseline.recorded()), *timeline_notes(timeline)]
    notes += distribution_warnings(config, prepared)
    provinces = {}
    for model in models:
        if model.topic:
            provinces[model.topic.prefix] = prepared.regions[model.species.territory.name].provinces
            indicator = model.configured(baseline.parameters).indicator()
            notes += normal_notes(indicator, timeline.normal_years(model.warm_up_years)) if indicator else ()
    title = issue_title([model.species for model in models if model.topic])
    with computing(config.compute):
        benefits = monthly_benefits(config, prepared, baseline, products)
        metadata = IssueMetadata(
            **common_metadata(products, title, config, prepared, notes),
            horizon_days=timeline.horizon,
            members=timeline.members,
            spin_up_days=timeline.spin_up_days,
            scenarios={name: one.recorded() for name, one in config.scenarios.items()},
            provinces=provinces,
            advice_drug=config.planning.drug,
            monthly_benefit={topic: one.first_case for topic, one in benefits.items()},
            benefits=benefits,
        )
        products = described(with_rounded_series(products, timeline, (WEEK, CHANGE_DAYS)), metadata)
        write_store(products, prepared.weather.grid, folder / STORE)


def run_models(config: Config, prepared: Prepared, folder: Path) -> None:
    with caching(config) as cache:
        _write_issue(config, prepared, folder, cache)
