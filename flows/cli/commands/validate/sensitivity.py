"""The table of how far each uncertain number moves the maps."""

from collections.abc import Iterator

import numpy as np

from flows.cli.commands.validate.study import Study, markdown
from flows.service.steps.prepare import Prepared
from regionalsim.analysis.validation.sensitivity import Alternative, Movement, sensitivity
from regionalsim.models.keys import value_at


def _movement(movement: Movement | None) -> str:
    if movement is None:
        return "not a valid value"
    means = ", ".join(f"{round(change):+d}%" for change in movement.mean_change.values())
    return means if np.isnan(movement.class_change) else f"{means}; {movement.class_change:.0f}% change class"


def sensitivity_section(study: Study, prepared: Prepared) -> Iterator[str]:
    parameters, rows = study.parameters, list[tuple[str, ...]]()
    for one, movements in sensitivity(parameters, prepared.weather.open().persist(), prepared.masks()):
        if isinstance(one, Alternative):
            keys = ", ".join(f"`{key}`" for key in one.values)
            change = f"neither, but this one alternative: {_movement(movements[0])}"
            rows.append((keys, one.about, one.model, change, ""))
        else:
            value = one.about or f"{value_at(parameters, one.key):g}"
            rows.append((f"`{one.key}`", value, one.model, *map(_movement, movements)))
    yield markdown(("parameter", "value", "model", "halved", "doubled"), rows)
