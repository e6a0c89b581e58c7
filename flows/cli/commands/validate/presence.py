"""Score the presence index against the records by cell, district and class, and refit it."""

from collections.abc import Iterator, Mapping

import numpy as np

from flows.cli.commands.validate.finds import TERRITORY, FieldRecords
from flows.cli.commands.validate.refit import (
    REFIT_FILE,
    TITLES,
    PresenceCells,
    Refit,
    exponents_table,
    meaning_of_classes,
    refit_as_toml,
    refit_index,
)
from flows.cli.commands.validate.study import Study, markdown_table
from flows.issue.notes import warnings_among
from flows.report.facts.place_facts import MOSTLY_PERCENT
from flows.report.figures.validation import presence_figure
from grids.space.grid import Array
from grids.space.regions import provinces
from grids.space.zonal import Zones
from regionalsim.analysis.validation.logistic import CannotFitError
from regionalsim.analysis.validation.presence_fit import (
    TERMS,
    WEATHER_ALONE,
    WITH_HOUSING,
    PresenceSample,
    cross_validated_log_odds,
    index_values,
    log_predictors,
    predictor_maps,
)
from regionalsim.analysis.validation.presence_scores import auc
from regionalsim.core.statistics import classes
from regionalsim.models.registry import territories, with_changes

TOP_DISTRICTS = 50
CLASSES = ("unlikely", "possible", "likely", "very likely")
TEMPERATURE, ABUNDANCE, NO_SCORE = "mean temperature", "house abundance", "–"
ScoreColumn = dict[str, str]  # by predictor


def _province_numbers(finds: FieldRecords) -> Array:
    """Return, for each land cell, the number of the region's province that covers most of it."""
    names, grid = finds.prepared.regions[TERRITORY].provinces, finds.prepared.weather.grid
    if not names:
        return np.zeros(finds.land.sum(), int)
    zones = Zones(list(provinces().set_index("name").geometry[names]), grid)
    shares = [zones.spread(is_own)[finds.land] for is_own in np.eye(len(names))]
    return np.nan_to_num(shares).argmax(axis=0)


def _presence_cells(study: Study, finds: FieldRecords) -> PresenceCells:
    """Return the predictors, finds and province of each land cell."""
    prepared, housing = finds.prepared, finds.prepared.district_shares().get("housing")
    # As in a run, the predictors are of the final years, and the later days count towards `least_years`.
    weather = prepared.weather.open().sel(time=slice(None, prepared.timeline.climate_end))
    parameters = with_changes(study.parameters, {"presence": {"least_years": 1}})
    maps = predictor_maps(parameters, weather, prepared.masks()[TERRITORY], housing)
    values = {
        str(name): one.transpose("lat", "lon").values[finds.land] for name, one in maps.compute().items()
    }
    recent, any_date = (
        finds.in_cells(rows, prepared.weather.grid, finds.land) for rows in (finds.recent, finds.records.rows)
    )
    return PresenceCells(
        values, recent, any_date, _province_numbers(finds), (WEATHER_ALONE,) if housing is None else (*TERMS,)
    )


def _has_both_outcomes(sample: PresenceSample) -> bool:
    """Return whether some of the counted places have a find and some have none."""
    return bool(sample.found[sample.counted].any() and not sample.found[sample.counted].all())


def _aucs(predictors: Mapping[str, Array], sample: PresenceSample) -> ScoreColumn:
    """Return each predictor's area under the ROC curve as text, or nothing if it is undefined."""
    if not _has_both_outcomes(sample):
        return {}
    counted, found = sample
    return {name: f"{auc(values[counted], found[counted]):.2f}" for name, values in predictors.items()}


def _cross_validated_aucs(cells: PresenceCells, result: Refit) -> ScoreColumn:
    """Return each predictor's AUC when every province is predicted by a fit to the others.

    A predictor that cannot be scored, or scores badly, adds to `result.warnings`.
    """
    columns = {
        TEMPERATURE: cells.values["temperature"][:, None],
        ABUNDANCE: log_predictors(cells.values, ("bugs",)),
    }
    columns |= {TITLES[formula]: log_predictors(cells.values, TERMS[formula]) for formula in result.fits}
    log_odds, failures = dict[str, Array](), dict[str, list[str]]()
    for name, predictors in columns.items():
        try:
            log_odds[name] = cross_validated_log_odds(predictors, cells.recent, cells.provinces)
        except CannotFitError as error:
            failures.setdefault(str(error), []).append(name)
    if {*TITLES.values()} <= log_odds.keys():  # as on the map, a cell without housing goes by its weather
        alone, housed = log_odds[TITLES[WEATHER_ALONE]], log_odds[TITLES[WITH_HOUSING]]
        log_odds[TITLES[WITH_HOUSING]] = np.where(np.isnan(housed), alone, housed)
    for reason, names in failures.items():
        result.warnings.append(f"Not tested with a province left out ({', '.join(names)}): {reason}.")
    scores = {
        name: auc(one[np.isfinite(one)], cells.recent.found[np.isfinite(one)])
        for name, one in log_odds.items()
    }
    for formula in result.fits:
        if scores.get(TITLES[formula], np.inf) <= max(scores.get(TEMPERATURE, 0), 0.5):
            result.warnings.append(
                f"In provinces left out, the refitted `{formula}` is no better than temperature or chance."
            )
    return {name: f"{score:.2f}" for name, score in scores.items()}


def _district_columns(
    study: Study, finds: FieldRecords, predictors: Mapping[str, Array]
) -> tuple[dict[str, ScoreColumn], str]:
    """Return the table's columns of scores by district, and a sentence on how many have a find.

    Only districts that mostly have weather count. Unless a region was chosen, they must also lie in the
    provinces of the vinchuca maps.
    """
    table, grid = finds.districts.table, finds.prepared.weather.grid
    if table is None:
        return {}, "Not run, for want of `--districts`: the departamentos."
    zones = Zones(list(table.geometry), grid)
    judged = (zones.area_km2 > 0) & (100 * zones.area_of(finds.land) >= MOSTLY_PERCENT * zones.area_km2)
    if study.config.region is None:
        judged &= table["province"].isin(territories()[TERRITORY].provinces).to_numpy()
    visited, found = finds.in_shapes(finds.recent, list(table.geometry))
    counted, means = judged & visited, {}
    for name, values in predictors.items():
        spread = np.full(grid.shape, np.nan)
        spread[finds.land] = values
        means[name] = zones.mean(spread)
    columns = {"AUC, departamentos": _aucs(means, PresenceSample(counted, found))}
    if counted.sum() > TOP_DISTRICTS:
        columns[f"of the first {TOP_DISTRICTS}, with a record"] = {
            name: str(found[counted][np.argsort(-mean[counted], kind="stable")[:TOP_DISTRICTS]].sum())
            for name, mean in means.items()
        }
    return columns, f"Of {counted.sum():,} departamentos, {found[counted].sum():,} have one."


def _class_table(indices: Mapping[str, Array], sample: PresenceSample, thresholds: tuple[float, ...]) -> str:
    """Return a Markdown table of the share of cells with a find in each class of each index."""
    rows = []
    for name, values in indices.items():
        classed = classes(values, thresholds)
        members = [sample.found[sample.counted & (classed == number)] for number in (1, 2, 3, 4)]
        shares = (
            f"{one.mean():.0%} ({one.sum():,} of {one.size:,})" if one.size else NO_SCORE for one in members
        )
        rows.append((name, *shares))
    return markdown_table(("cells with a find, by class of", *CLASSES), rows)


def _roc_picture(study: Study, cells: PresenceCells, predictors: Mapping[str, Array]) -> Iterator[str]:
    """Yield the Markdown for a picture of the ROC curves, if there is any to draw."""
    samples = {"recent records": cells.recent, "records of any date": cells.any_date}
    panels = {
        title: ({name: values[one.counted] for name, values in predictors.items()}, one.found[one.counted])
        for title, one in samples.items()
        if _has_both_outcomes(one)
    }
    if panels:
        yield study.add_picture("presence.png", presence_figure(panels, study.synthetic_warning))


def presence_section(study: Study, finds: FieldRecords) -> Iterator[str]:
    """Yield the Markdown paragraphs on the presence index, and add its refit to the files to write."""
    index = study.parameters.presence
    yield " ".join(finds.summary_sentences())
    if not index.has_enough_years(len(finds.prepared.weather.days)):
        yield f"Not run: the index needs {index.least_years} years of weather."
        return
    cells = _presence_cells(study, finds)
    result = refit_index(study, finds, cells)
    indices = {TITLES[one]: index_values(study.parameters, cells.values, one) for one in cells.formulas}
    predictors = {TEMPERATURE: cells.values["temperature"], ABUNDANCE: cells.values["bugs"], **indices}
    by_district, districts = _district_columns(study, finds, predictors)
    columns = {
        "AUC, cells": _aucs(predictors, cells.recent),
        "the same, fitted without the cell's province": _cross_validated_aucs(cells, result)
        if result.fits
        else {},
        **by_district,
        "AUC, records of any date": _aucs(predictors, cells.any_date),
    }
    yield from (f"**Warning:** {one.en}" for one in warnings_among(finds.districts.notes))
    counted, found = cells.recent
    yield f"Of {counted.sum():,} cells, {found.sum():,} have a recent find. {districts}"
    rows = [(name, *(column.get(name, NO_SCORE) for column in columns.values())) for name in predictors]
    yield markdown_table(("predictor", *columns), rows)
    if WITH_HOUSING not in cells.formulas:
        yield "Not run, for want of `--housing`: the index with housing."
    yield from _roc_picture(study, cells, predictors)
    for formula in result.fits:
        indices[f"{TITLES[formula]}, refitted"] = index_values(result.parameters, cells.values, formula)
    yield _class_table(indices, cells.recent, index.thresholds)
    yield "### The refit"
    if result.fits:
        study.files[REFIT_FILE] = refit_as_toml(finds, result)
        yield exponents_table(study, result)
        yield " ".join([f"They are in `{REFIT_FILE}`.", *meaning_of_classes(finds, result)])
    yield from (f"**Warning:** {one}" for one in result.warnings)
