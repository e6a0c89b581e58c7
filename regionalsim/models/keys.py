"""Parameters by dotted key. A number counts into a list from 0: `triatoma.nymphs.survival_b.0`."""

from collections.abc import Mapping
from typing import Any

from regionalsim.models.registry import Parameters, merged


def _place(tables: dict[str, Any], key: str) -> tuple[Any, Any]:
    """What holds the key's value, and its name or position there. Raises KeyError."""
    inner: Any = tables
    try:
        for part in key.split("."):
            holder, index = inner, int(part) if isinstance(inner, list) and part.isdigit() else part
            inner = holder[index]
    except (TypeError, IndexError):
        raise KeyError(key) from None
    return holder, index


def value_at(parameters: Parameters, key: str) -> Any:
    holder, index = _place(parameters.model_dump(mode="json"), key)
    return holder[index]


def with_values(parameters: Parameters, values: Mapping[str, Any]) -> Parameters:
    tables = parameters.model_dump(mode="json")
    for key, value in values.items():
        holder, index = _place(tables, key)
        holder[index] = merged(holder[index], value) if isinstance(value, dict) else value
    return Parameters.model_validate(tables)


def differences(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    """What `merged` must lay over `before` to give `after`."""
    changes = {key: value for key, value in after.items() if value != before[key]}
    return {
        key: differences(before[key], value) if isinstance(value, dict) else value
        for key, value in changes.items()
    }
