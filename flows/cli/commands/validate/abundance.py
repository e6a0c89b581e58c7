"""Score the modelled abundance in houses against vinchuca records of any date, on each grid."""

from collections.abc import Iterator, Sequence

import numpy as np

from flows.cli.commands.validate.finds import FIRST_RECENT_YEAR, TERRITORY, FieldRecords
from flows.cli.commands.validate.study import Study, markdown_table
from flows.report.figures.validation import records_figure
from flows.service.steps.prepare import PreparedRun
from grids.errors import InputError
from grids.space.regions import COUNTRY
from regionalsim.analysis.validation.presence_scores import RecordScore, long_run_maps, record_scores

CLASSES = ("low", "moderate", "high", "very high")


def _score_abundance(
    study: Study, prepared: PreparedRun, finds: FieldRecords
) -> tuple[Sequence[RecordScore], int, float]:
    """Return the scores, the number of cells with a find, and a percentage of growing colonies.

    The percentage is of the cells with a recent find, and counts those whose growth rate is over 1.
    """
    grid, region = prepared.weather.grid, prepared.masks()[TERRITORY]
    maps = long_run_maps(study.parameters, prepared.weather.open(), {"region": region}).compute()
    land = maps["abundance"].notnull().values
    counted, found = finds.in_cells(finds.records.rows, grid, land)
    if found[counted].all() or not found.any():
        cells = "surveyed cells" if finds.has_absences else "cells"
        raise InputError(
            f"The finds must fall in some of the weather's {cells} ({grid.box}), and not in all."
        )
    abundance, temperature, growth = (values.values[land] for values in maps.values())
    recent = finds.in_cells(finds.recent, grid, land).found
    growing = 100 * np.mean(growth[recent] > 1) if recent.any() else np.nan
    thresholds = study.parameters.house.risk_thresholds
    scores = record_scores(abundance[counted], temperature[counted], found[counted], thresholds)
    return scores, found.sum(), growing


def _grids(study: Study, finds: FieldRecords) -> Iterator[tuple[str, PreparedRun]]:
    """Yield the name and the prepared weather of each grid to score on."""
    yield "the weather's own cells", finds.prepared
    if elevation := study.options.elevation:
        region, step = study.config.region or COUNTRY, study.options.resolution
        yield f"{step:g}°", study.prepare_weather(region, step)
        yield f"{step:g}°, corrected for elevation", study.prepare_weather(region, step, elevation)


def abundance_section(study: Study, finds: FieldRecords) -> Iterator[str]:
    """Yield the Markdown paragraphs that compare abundance with the records."""
    scores, rows = {}, []
    for name, prepared in _grids(study, finds):
        scores[name], cells, growing = _score_abundance(study, prepared, finds)
        for score, growth in zip(scores[name], (f"{growing:.0f}%", ""), strict=True):
            shares = [f"{share:.0f}%" for share in score.class_shares]
            rows.append((name, f"{cells:,}", score.predictor, f"{score.auc:.2f}", *shares, growth))
    growth_title = f"growth over 1, records since {FIRST_RECENT_YEAR}"
    yield markdown_table(("grid", "recorded cells", "predictor", "AUC", *CLASSES, growth_title), rows)
    yield study.add_picture("records.png", records_figure(scores, study.synthetic_warning))
    if not study.options.elevation:
        yield "Not run, for want of `--elevation`: the elevation correction."
