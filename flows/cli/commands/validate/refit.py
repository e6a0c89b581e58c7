"""Fit new exponents for the presence index, warn of their weaknesses, and write them as TOML."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import tomli_w
from scipy.special import expit

from flows.cli.commands.validate.finds import FieldRecords
from flows.cli.commands.validate.study import Study, markdown_table
from grids.space.grid import Array
from regionalsim.analysis.validation.logistic import CannotFitError, LogisticFit
from regionalsim.analysis.validation.presence_fit import (
    LEAST_PROVINCES,
    TERMS,
    WEATHER_ALONE,
    WITH_HOUSING,
    Predictors,
    PresenceSample,
    fit_exponents,
    log_predictors,
    usable_cells,
    with_exponents,
)
from regionalsim.models.dotted_keys import table_differences, value_at
from regionalsim.models.registry import Parameters, merge_tables

REFIT_FILE = "presence.toml"
TITLES = {WEATHER_ALONE: "the index", WITH_HOUSING: "with housing"}
Z_95 = 1.96


@dataclass(frozen=True)
class PresenceCells:
    """The predictors and finds of the region's cells that have weather."""

    values: Predictors
    recent: PresenceSample
    any_date: PresenceSample
    provinces: Array  # a number for each
    formulas: tuple[str, ...]


@dataclass
class Refit:
    """The parameters after refitting, with each formula's fit and the warnings about them."""

    parameters: Parameters
    fits: dict[str, LogisticFit] = field(default_factory=dict)  # by formula
    warnings: list[str] = field(default_factory=list)


def _reason_not_to_fit(study: Study, finds: FieldRecords, cells: PresenceCells) -> str | None:
    """Return why any fit to these records would mislead, or None if there is no such reason."""
    if study.synthetic_warning:
        return "the weather is synthetic"
    with_finds, in_all = (
        len(np.unique(some)) for some in (cells.provinces[cells.recent.found], cells.provinces)
    )
    if not finds.has_absences and 0 < with_finds < min(LEAST_PROVINCES, in_all):
        return (
            f"the finds lie in {with_finds} of {in_all} provinces, and the rest would count as searched in "
            "vain; give absences, or the area that was searched as `--region`"
        )
    return finds.reason_to_distrust()


def _fit_warnings(cells: PresenceCells, formula: str, fit: LogisticFit) -> Iterator[str]:
    """Yield warnings of unused cells, exponents of uncertain sign, and references outside the data."""
    columns = log_predictors(cells.values, TERMS[formula])
    used = usable_cells(columns, cells.recent)
    if unused := cells.recent.counted.sum() - used.sum():
        yield f"Cells left out of `{formula}` for want of housing or of any bugs: {unused:,}."
    for term, slope, error, logs in zip(TERMS[formula], fit.slopes, fit.errors, columns[used].T, strict=True):
        if abs(slope) < Z_95 * error:
            yield f"The records do not settle even the sign of `{formula}.{term}`."
        if not logs.min() <= 0 <= logs.max():
            yield (
                f"`reference_{term}` is outside the range of the cells of `{formula}`, so its classes are "
                "relative to a place unlike any of them."
            )


def refit_index(study: Study, finds: FieldRecords, cells: PresenceCells) -> Refit:
    """Refit each formula of the index that the records allow, and return the result."""
    result = Refit(study.parameters)
    if reason := _reason_not_to_fit(study, finds, cells):
        return Refit(study.parameters, warnings=[f"Not refitted: {reason}."])
    for formula in cells.formulas:
        try:
            fit = fit_exponents(cells.values, formula, cells.recent)
            result.parameters = with_exponents(result.parameters, formula, fit)
        except CannotFitError as error:
            result.warnings.append(f"`{formula}` was not refitted: {error}.")
            continue
        result.fits[formula] = fit
        result.warnings += _fit_warnings(cells, formula, fit)
    if len(result.fits) == 1:
        kept, run = (WITH_HOUSING, "with") if WEATHER_ALONE in result.fits else (WEATHER_ALONE, "without")
        result.warnings.append(f"`{kept}` keeps its exponents, so a run {run} `--housing` ignores this fit.")
    return result


def exponents_table(study: Study, result: Refit) -> str:
    """Return a Markdown table of the exponents in use, beside the refitted ones."""
    rows = [
        (
            f"`{formula}.{term}`",
            f"{value_at(study.parameters, f'presence.{formula}.{term}'):g}",
            f"{slope:.2f} ± {Z_95 * error:.2f}",
        )
        for formula, fit in result.fits.items()
        for term, slope, error in zip(TERMS[formula], fit.slopes, fit.errors, strict=True)
    ]
    return markdown_table(("exponent", "in use", "refitted, with 95% interval"), rows)


def meaning_of_classes(finds: FieldRecords, result: Refit) -> Iterator[str]:
    """Yield sentences on the chance of a find at the limits of the refitted classes."""
    yield "The index is still the odds of a find relative to the reference place, with the same classes."
    thresholds, cell = (
        result.parameters.presence.thresholds,
        "surveyed cell" if finds.has_absences else "cell",
    )
    for formula, fit in result.fits.items():
        chances = ", ".join(f"{chance:.0%}" for chance in expit(fit.intercept + np.log(thresholds)))
        yield f"By `{formula}`, a {cell}'s chance of a find at the classes' limits is {chances}."
    yield "Those chances depend on how hard people searched; they are no share of infested houses."


def refit_as_toml(finds: FieldRecords, result: Refit) -> bytes:
    """Return a configuration file with the refitted exponents.

    It has the rest of the user's [presence] too, since the exponents were fitted under it.
    """
    usual, own = (one.presence.model_dump(mode="json") for one in (Parameters(), result.parameters))
    presence = merge_tables(table_differences(usual, own), {formula: own[formula] for formula in result.fits})
    lines = [
        f"Refitted on cells of {finds.prepared.weather.grid.resolution}.",
        " ".join(finds.summary_sentences()),
    ]
    lines += [*meaning_of_classes(finds, result), *(f"Warning: {one}" for one in result.warnings)]
    header = "".join(f"# {' '.join(line.replace('**', '').split())}\n" for line in lines)
    return f"{header}\n{tomli_w.dumps({'format_version': 1, 'presence': presence})}".encode()
