"""Compare the models with published results, grouped by how independent of the models each is."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from flows.cli.commands.site_weather import SiteRequest, read_site
from flows.cli.commands.validate.study import Study, markdown_table
from flows.report.figures.validation import agreement_figure, field_dates_figure, seasons_figure
from regionalsim.analysis.validation import ostertagia, pampas, triatoma
from regionalsim.analysis.validation.comparison import ValidationResult
from regionalsim.models.registry import with_changes

TANDIL_LAT, GENERAL_PICO_LAT = -37.23, -35.70
STANDINGS = {
    "independent": "Independent observations",
    "reproduced": "The sources' own model results",
    "fitted": "Results that something was fitted to",
}


@dataclass
class _StationResults:
    """The comparisons made with one station's weather, and the paragraphs to follow the tables."""

    comparisons: list[ValidationResult] = field(default_factory=list)
    paragraphs: list[str] = field(default_factory=list)


def _not_run(option: str, what: str) -> _StationResults:
    """Return results that only say which option was missing."""
    return _StationResults(paragraphs=[f"Not run, for want of `{option}`: {what}."])


def _weather(study: Study, file: str, lat: float) -> xr.Dataset:
    return read_site(SiteRequest(file, lat), study.config).weather


def _near_tandil(study: Study) -> _StationResults:
    """Compare development, field dates, arrest and dose months on the weather of `--station`."""
    if not study.options.station:
        return _not_run("--station", "field development, field dates, arrest and dose months")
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
    """Compare both pasture models with the western Pampas' seasons and summer pats."""
    if not study.options.general_pico:
        return _not_run("--general-pico", "the seasons of the western Pampas, and summer pats")
    station = _weather(study, study.options.general_pico, GENERAL_PICO_LAT)
    comparisons, larvae = list[ValidationResult](), {}
    for model, title in pampas.MODEL_TITLES.items():
        larvae[title] = pampas.larvae_in_tracer_years(study.parameters, station, model)
        comparisons += pampas.season_comparisons(larvae[title], model)
        comparisons.append(pampas.pat_comparison(study.parameters, station, model))
    return _StationResults(comparisons, [study.add_picture("seasons.png", seasons_figure(larvae))])


def _tandil(study: Study) -> _StationResults:
    """Compare both pasture models with the dates observed at Tandil, on its own weather."""
    if not study.options.tandil:
        return _not_run("--tandil", "both pasture models against the dates of 1995 to 1997")
    trials = list(pampas.tandil_trials(study.parameters, _weather(study, study.options.tandil, TANDIL_LAT)))
    rows: dict[str, list[str]] = {}
    for date in (date for trial in trials for date in trial.dates):
        row = rows.setdefault(date.event, [date.event, date.field])
        row.append(f"{date.ours} (met)" if date.agrees else date.ours)
    table = markdown_table(("eggs of the", "field", *pampas.MODEL_TITLES.values()), rows.values())
    return _StationResults(
        list(map(pampas.trial_comparison, trials)), ["### Tandil's dates, on its own weather", table]
    )


def published_section(study: Study) -> Iterator[str]:
    """Yield the Markdown paragraphs that compare the models with published results."""
    parts = [part(study) for part in (_near_tandil, _general_pico, _tandil)]
    comparisons = [
        *ostertagia.thesis_development_comparisons(study.parameters),
        *(one for part in parts for one in part.comparisons),
        *triatoma.colony_comparisons(study.parameters),
    ]
    study.files["comparisons.csv"] = pd.DataFrame(comparisons).to_csv(index=False).encode("utf-8-sig")
    yield study.add_picture("agreement.png", agreement_figure(comparisons))
    for standing, title in STANDINGS.items():
        rows = [
            (one.item, one.published, one.ours, "yes" if one.agrees else "**no**")
            for one in comparisons
            if one.evidence == standing
        ]
        yield f"### {title}"
        yield markdown_table(("item", "published", "ours", "agrees"), rows)
    for part in parts:
        yield from part.paragraphs
