"""Tabulate how far each uncertain parameter moves the maps."""

from collections.abc import Iterator

import numpy as np

from flows.cli.commands.validate.study import Study, markdown_table
from flows.service.steps.prepare import PreparedRun
from regionalsim.analysis.validation.sensitivity import AlternativeReading, MapChange, measure_sensitivity
from regionalsim.models.dotted_keys import value_at


def _describe_movement(movement: MapChange | None) -> str:
    """Return the percentage change in the maps' means, and the share of cells that change class."""
    if movement is None:
        return "not a valid value"
    means = ", ".join(f"{round(change):+d}%" for change in movement.mean_change.values())
    return means if np.isnan(movement.class_change) else f"{means}; {movement.class_change:.0f}% change class"


def sensitivity_section(study: Study, prepared: PreparedRun) -> Iterator[str]:
    """Yield a Markdown table of the effect of halving and doubling each uncertain parameter."""
    parameters, rows = study.parameters, list[tuple[str, ...]]()
    for one, movements in measure_sensitivity(
        parameters, prepared.weather.open().persist(), prepared.masks()
    ):
        if isinstance(one, AlternativeReading):
            keys = ", ".join(f"`{key}`" for key in one.values)
            change = f"neither, but this one alternative: {_describe_movement(movements[0])}"
            rows.append((keys, one.about, one.model, change, ""))
        else:
            value = one.about or f"{value_at(parameters, one.key):g}"
            rows.append((f"`{one.key}`", value, one.model, *map(_describe_movement, movements)))
    yield markdown_table(("parameter", "value", "model", "halved", "doubled"), rows)
