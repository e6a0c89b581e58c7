"""`calibrate`: fit parameters to a site's counts, and write a configuration that `run` accepts."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from flows.cli.commands.site_weather import SiteRequest, SiteWeather, read_site
from flows.config.input_files import refuse_overwriting_inputs
from flows.config.loading import load_config, nearest_key, read_toml
from flows.config.settings import Config
from flows.issue.notes import warnings_among
from flows.progress import progress_step, say
from grids.errors import InputError
from grids.storage.location import Location
from grids.tables.counts import read_dated_counts
from regionalsim.analysis.calibration import (
    Calibration,
    FreeParameter,
    calibrate,
    free_parameter,
    model_of_series,
)
from regionalsim.core.days import YEAR
from regionalsim.models.dotted_keys import table_differences
from regionalsim.models.registry import merge_tables


@dataclass(frozen=True)
class FitRequest:
    """The options of `calibrate` that say what to fit, and to which counts."""

    counts: Path
    series: str
    fit: list[str]  # each KEY or KEY=LOW:HIGH
    count_column: str | None
    decimal: Any
    hold_out: float


def _free_parameters(config: Config, request: FitRequest) -> Iterator[FreeParameter]:
    """Yield the parameter that each `--fit` names, with the range to search."""
    limits_by_key = {key: limits for key, _, limits in (text.partition("=") for text in request.fit)}
    for key, limits in limits_by_key.items():
        if key in config.baseline.rasters:
            raise InputError(f"{key} comes from a file, so it cannot be fitted.")
        try:
            low, high = map(float, limits.split(":")) if limits else (0, 0)
        except ValueError:
            raise InputError(f"Write a range as --fit {key}=LOW:HIGH, not '{limits}'.") from None
        try:
            yield free_parameter(
                config.baseline.parameters,
                model_of_series(request.series),
                key,
                (low, high) if limits else None,
            )
        except KeyError:
            raise InputError(f"There is no parameter '{key}'. Did you mean '{nearest_key(key)}'?") from None


def _report_lines(result: Calibration, place: SiteWeather, series: str) -> Iterator[str]:
    """Yield the lines that report the estimates, the errors of the fit, and any warnings."""
    table, errors = result.table, result.errors()
    held_out = table[table["held_out"]]
    yield (
        f"Fitted to {len(table) - len(held_out)} counts of {series}; {len(held_out)} "
        f"from {held_out.index[0]:%F} on were held out."
    )
    for one in result.estimates:
        low, high = one.interval
        limit = "; AT THE LIMIT of its range, so do not trust it" if one.at_limit else ""
        yield f"  {one.key}: {one.before:.4g} -> {one.value:.4g} (about {low:.3g} to {high:.3g}{limit})"
    yield "Error (root mean square of log(1 + count)); `constant` is the mean of the fitted counts:"
    yield from errors.to_string(float_format="%.3f").splitlines()
    if errors.loc["held out", "after"] >= errors.loc["held out", ["before", "constant"]].min():
        yield "Warning: on the counts held out, the fit is no better than the defaults or a constant."
    if (table.index[0] - place.weather.indexes["time"][0]).days < model_of_series(
        series
    ).warm_up_years * YEAR:
        yield (
            "Warning: the first counts fall while the model still shows its "
            "standard start. Give earlier weather."
        )
    yield from (one.en for one in warnings_among(place.notes))


def _strings(value: Any) -> Iterator[str]:
    """Yield every string in nested dictionaries, lists and tuples."""
    if isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _strings(inner)
    elif isinstance(value, str):
        yield value


def _with_absolute_paths(value: Any, folder: Path, paths: set[str]) -> Any:
    """Return the TOML value with its relative paths made absolute, so that it can be saved elsewhere.

    A string counts as a path if joining it to `folder` gives one of `paths`.
    """
    if isinstance(value, dict):
        return {key: _with_absolute_paths(inner, folder, paths) for key, inner in value.items()}
    if isinstance(value, list):
        return [_with_absolute_paths(inner, folder, paths) for inner in value]
    return str(folder / value) if isinstance(value, str) and str(folder / value) in paths else value


def _calibrated_config(
    config: Config, config_file: Path | None, result: Calibration, out: Path
) -> dict[str, Any]:
    """Return the tables of the user's configuration file, with the fitted values merged in."""
    tables = read_toml(config_file) if config_file else {}
    if config_file and (folder := config_file.absolute().parent) != out.absolute().parent:
        tables = _with_absolute_paths(tables, folder, set(_strings(config.model_dump())))
    before, after = (
        one.model_dump(mode="json", exclude_none=True)
        for one in (config.baseline.parameters, result.parameters)
    )
    return merge_tables({"format_version": 1} | tables, table_differences(before, after))


def calibrate_site(
    site: SiteRequest, request: FitRequest, config_file: Path | None, options: dict[str, Any], out: Path
) -> None:
    """Fit the parameters, print a report, and write the calibrated configuration to `out`."""
    config = load_config(config_file, options)
    refuse_overwriting_inputs(config, [("--out", out)], site.file, request.counts)
    free = list(_free_parameters(config, request))
    counts = read_dated_counts(request.counts, request.count_column, site.date_order, request.decimal)
    say(str(counts.attrs.pop("receipt")))
    place = read_site(site, config)
    scenario = place.scenario_at_site(config.baseline)
    with progress_step("Fitting"):
        weather, maps = (
            scenario.climate.applied_to(place.weather),
            scenario.maps_for(model_of_series(request.series)),
        )
        result = calibrate(
            scenario.parameters,
            weather,
            request.series,
            counts,
            free,
            held_out_share=request.hold_out,
            maps=maps,
        )
    lines = list(_report_lines(result, place, request.series))
    print(*lines, sep="\n")
    header = "".join(f"# {line}\n" for line in lines)
    Location(str(out)).write(
        f"{header}\n{tomli_w.dumps(_calibrated_config(config, config_file, result, out))}".encode()
    )
    say(f"Wrote {out}. The fit is for this site; `run --config` applies it to every cell.")
