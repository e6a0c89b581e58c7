"""Compare the models with published results, grouped by how independent of the models each is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from flows.cli.commands.site_weather import SiteRequest, read_site
from flows.cli.commands.validate.study import Study, markdown_table, weather_at
from flows.report.figures.validation import agreement_figure, field_dates_figure, seasons_figure
from flows.service.steps.prepare import PreparedRun
from grids.errors import InputError
from regionalsim.analysis.validation import colony_score, herd, ostertagia, pampas, triatoma
from regionalsim.analysis.validation.comparison import ValidationResult
from regionalsim.core.errors import ModelInputError
from regionalsim.models.registry import Parameters, with_changes

TANDIL_LAT, GENERAL_PICO_LAT = -37.23, -35.70
TABLE_TITLES = {
    "independent": "Independent observations",
    "reproduced": "The sources' own model results",
    "held out": "The colony's score",
    "fitted": "Results that something was fitted to",
}


@dataclass
class _StationResults:
    """The comparisons made with one station's weather, and the paragraphs to follow the tables."""

    comparisons: list[ValidationResult] = field(default_factory=list)
    paragraphs: list[str] = field(default_factory=list)
    immunity_rows: list[tuple[str, ...]] = field(default_factory=list)

    def add_herd(
        self,
        compare: Callable[[Parameters, xr.Dataset], Iterator[ValidationResult]],
        parameters: Parameters,
        station: xr.Dataset,
    ) -> None:
        """Add comparisons of the reference herd, and rows that set them beside those of a slower immunity."""
        slower = with_changes(parameters, {"ostertagia": herd.SLOW_IMMUNITY})
        for ours, other in zip(compare(parameters, station), compare(slower, station), strict=True):
            self.comparisons.append(ours)
            marked = (_marked(one.ours, met=one.agrees) for one in (ours, other))
            self.immunity_rows.append((ours.item, ours.published, *marked))


def _marked(result: str, *, met: bool) -> str:
    return f"{result} (met)" if met else result


def _not_run(option: str, what: str) -> _StationResults:
    """Return results that only say which option was missing."""
    return _StationResults(paragraphs=[f"Not run, for want of `{option}`: {what}."])


def _weather(study: Study, file: str, lat: float) -> xr.Dataset:
    return read_site(SiteRequest(file, lat), study.config).weather


def _near_tandil(study: Study) -> _StationResults:
    """Compare development, field dates and arrest on the weather of `--station`."""
    if not study.options.station:
        return _not_run("--station", "field development, field dates and arrest")
    station = _weather(study, study.options.station, study.options.lat)
    presets = {
        name: with_changes(study.parameters, {"ostertagia": {"preset": name}})
        for name in ("field", "published")
    }
    courses = {
        one: {name: ostertagia.contamination_course(preset, station, one) for name, preset in presets.items()}
        for one in ostertagia.CONTAMINATIONS
    }
    comparisons = list(ostertagia.station_comparisons(study.parameters, station))
    return _StationResults(comparisons, [study.add_picture("field_dates.png", field_dates_figure(courses))])


def _general_pico(study: Study) -> _StationResults:
    """Compare both pasture models with the western Pampas' seasons and pats, and the herd with its trial."""
    if not study.options.general_pico:
        return _not_run(
            "--general-pico", "the seasons of the western Pampas, summer pats, and the herd's season"
        )
    station = _weather(study, study.options.general_pico, GENERAL_PICO_LAT)
    comparisons, larvae = list[ValidationResult](), {}
    for model, title in pampas.MODEL_TITLES.items():
        larvae[title] = pampas.larvae_in_tracer_years(study.parameters, station, model)
        comparisons += pampas.season_comparisons(larvae[title], model)
        comparisons.append(pampas.pat_comparison(study.parameters, station, model))
    results = _StationResults(comparisons, [study.add_picture("seasons.png", seasons_figure(larvae))])
    results.add_herd(herd.field_season_comparisons, study.parameters, station)
    return results


def _tandil(study: Study) -> _StationResults:
    """Compare both pasture models with the dates observed at Tandil, and the herd with the thesis's."""
    if not study.options.tandil:
        return _not_run("--tandil", "the dates of 1995 to 1997, the months for doses, and the run of 2006")
    station = _weather(study, study.options.tandil, TANDIL_LAT)
    trials = list(pampas.tandil_trials(study.parameters, station))
    rows: dict[str, list[str]] = {}
    for date in (date for trial in trials for date in trial.dates):
        row = rows.setdefault(date.event, [date.event, date.field])
        row.append(_marked(date.ours, met=date.agrees))
    table = markdown_table(("eggs of the", "field", *pampas.MODEL_TITLES.values()), rows.values())
    results = _StationResults(
        list(map(pampas.trial_comparison, trials)), ["### Tandil's dates, on its own weather", table]
    )
    results.add_herd(herd.reference_herd_comparisons, study.parameters, station)
    try:
        results.comparisons += herd.tandil_run_comparisons(study.parameters, station)
    except ModelInputError as error:
        results.paragraphs.append(f"Not run for the thesis's herd at Tandil. {error}")
    return results


def _reconquista(study: Study, prepared: PreparedRun | None) -> _StationResults:
    """Compare the herd with the thesis's run at Reconquista, on the grid's weather of other years."""
    if prepared is None:
        return _not_run("--weather", "the thesis's herd at Reconquista")
    try:
        weather = weather_at(prepared, herd.RECONQUISTA_LAT, herd.RECONQUISTA_LON)
        comparisons = list(herd.reconquista_run_comparisons(study.parameters, weather))
    except (InputError, ModelInputError) as error:
        return _StationResults(paragraphs=[f"Not run for the thesis's herd at Reconquista. {error}"])
    note = "Reconquista's rows use the grid's weather in the years shown. The thesis's run starts in 2006."
    return _StationResults(comparisons, [note])


def published_section(study: Study, prepared: PreparedRun | None) -> Iterator[str]:
    """Yield the Markdown paragraphs that compare the models with published results."""
    parts = [_near_tandil(study), _general_pico(study), _tandil(study), _reconquista(study, prepared)]
    comparisons = [
        *ostertagia.thesis_development_comparisons(study.parameters),
        *(one for part in parts for one in part.comparisons),
        *triatoma.colony_comparisons(study.parameters),
        *colony_score.held_out_comparisons(study.parameters),
    ]
    study.files["comparisons.csv"] = pd.DataFrame(comparisons).to_csv(index=False).encode("utf-8-sig")
    yield study.add_picture("agreement.png", agreement_figure(comparisons))
    for evidence, title in TABLE_TITLES.items():
        chosen = [one for one in comparisons if one.evidence == evidence]
        if not chosen:
            continue
        yield f"### {title}"
        if evidence == "held out":
            yield f"The colony meets {sum(one.agrees for one in chosen)} of {len(chosen)} held-out results."
        rows = [(one.item, one.published, one.ours, "yes" if one.agrees else "**no**") for one in chosen]
        yield markdown_table(("item", "published", "ours", "agrees"), rows)
    for part in parts:
        yield from part.paragraphs
    if immunity_rows := [row for part in parts for row in part.immunity_rows]:
        yield "### The herd's immunity"
        yield markdown_table(("item", "published", "ours", "with slower immunity"), immunity_rows)
