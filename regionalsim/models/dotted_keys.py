"""Read and change parameters by dotted key, such as `triatoma.nymphs.survival_b.0`.

A number in a key is an index into a list, counted from 0.
"""

from collections.abc import Mapping
from typing import Any

from regionalsim.models.registry import Parameters, merge_tables


def _locate_key(tables: dict[str, Any], key: str) -> tuple[Any, Any]:
    """Return the dict or list that holds the key's value, and its name or index there, or raise KeyError."""
    inner: Any = tables
    try:
        for part in key.split("."):
            holder, index = inner, int(part) if isinstance(inner, list) and part.isdigit() else part
            inner = holder[index]
    except (TypeError, IndexError):
        raise KeyError(key) from None
    return holder, index


def value_at(parameters: Parameters, key: str) -> Any:
    """Return the value of the parameter at a dotted key, as JSON would hold it."""
    holder, index = _locate_key(parameters.model_dump(mode="json"), key)
    return holder[index]


def with_values(parameters: Parameters, values: Mapping[str, Any]) -> Parameters:
    """Return validated parameters with new values at those dotted keys."""
    tables = parameters.model_dump(mode="json")
    for key, value in values.items():
        holder, index = _locate_key(tables, key)
        holder[index] = merge_tables(holder[index], value) if isinstance(value, dict) else value
    return Parameters.model_validate(tables)


def table_differences(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    """Return the changes that `merge_tables` must apply to `before` to give `after`."""
    changes = {key: value for key, value in after.items() if value != before[key]}
    return {
        key: table_differences(before[key], value) if isinstance(value, dict) else value
        for key, value in changes.items()
    }
