"""The house's abundance against records of any date, on each grid."""

from collections.abc import Iterator, Sequence

import numpy as np

from flows.cli.commands.validate.finds import RECENT_RECORDS, TERRITORY, Finds
from flows.cli.commands.validate.study import Study, markdown
from flows.report.figures.validation import records_figure
from flows.service.steps.prepare import Prepared
from grids.errors import InputError
from grids.space.regions import COUNTRY
from regionalsim.analysis.validation.presence_scores import RecordScore, long_run_maps, record_scores

CLASSES = ("low", "moderate", "high", "very high")


def _scored(study: Study, prepared: Prepared, finds: Finds) -> tuple[Sequence[RecordScore], int, float]:
    """The scores, the cells with a find, and the percentage of the recent ones where colonies grow."""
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


def _grids(study: Study, finds: Finds) -> Iterator[tuple[str, Prepared]]:
    yield "the weather's own cells", finds.prepared
    if elevation := study.evidence.elevation:
        region, step = study.config.region or COUNTRY, study.evidence.resolution
        yield f"{step:g}°", study.prepared(region, step)
        yield f"{step:g}°, corrected for elevation", study.prepared(region, step, elevation)


def abundance_section(study: Study, finds: Finds) -> Iterator[str]:
    scores, rows = {}, []
    for name, prepared in _grids(study, finds):
        scores[name], cells, growing = _scored(study, prepared, finds)
        for score, growth in zip(scores[name], (f"{growing:.0f}%", ""), strict=True):
            shares = [f"{share:.0f}%" for share in score.class_shares]
            rows.append((name, f"{cells:,}", score.predictor, f"{score.auc:.2f}", *shares, growth))
    growth_title = f"growth over 1, records since {RECENT_RECORDS}"
    yield markdown(("grid", "recorded cells", "predictor", "AUC", *CLASSES, growth_title), rows)
    yield study.picture("records.png", records_figure(scores, study.warning))
    if not study.evidence.elevation:
        yield "Not run, for want of `--elevation`: the elevation correction."
